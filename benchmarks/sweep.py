"""The five-parameter sweep beside NumPy and numba, then end to end, then in float32."""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
from baselines import with_numba, with_numpy
from measuring import ROOT, best_times, hardware, measured

from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.engine import Engine
from hstock_jax._studies.sweep.problems import Problem
from hstock_jax._studies.sweep.spec import SweepFile

SPEC = ROOT / "config/sweeps/five-parameters.yaml"
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--device", default="cpu")
parser.add_argument("--rounds", type=int, default=8)
options = parser.parse_args()

design = Design.of(SweepFile.ready(SPEC))
values, problem = design.values(0, design.count), Problem.of(design)
few = values[:, : 2**16]
engines = {
    precision: Engine(problem, device=options.device, precision=precision)
    for precision in ("float64", "float32")
}
print(hardware(), f"on {engines['float64'].devices}")

rows = engines["float64"].rows(values)
for spans, ratios in (with_numpy(few), with_numba(values)):
    np.testing.assert_array_equal(spans, rows["optimum_span"][: len(spans)])
    np.testing.assert_allclose(ratios, rows["bcr"][: len(spans)], rtol=1e-9)

single = engines["float32"].rows(values)
error = np.abs(single["bcr"] / rows["bcr"] - 1)
print(
    f"float32: relative error in BCR has median {np.median(error):.1e}, 99.99th percentile "
    f"{np.quantile(error, 0.9999):.1e} and maximum {error.max():.1e}; the best span differs in "
    f"{np.mean(single['optimum_span'] != rows['optimum_span']):.4%} of scenarios"
)

with tempfile.TemporaryDirectory() as scratch:
    out, cache = Path(scratch, "out"), Path(scratch, "cache")

    def end_to_end(samples):
        command = ["-m", "hstock_jax", "sweep", SPEC, "--out", out, "--device", options.device]
        seconds, megabytes = measured([*command, "--set", f"samples={samples}"], cache)
        shutil.rmtree(out)
        return seconds, megabytes

    first, later = end_to_end(10**7), []
    runs = {
        **{
            f"hstock {name}": lambda engine=engine: all(engine.chunks(values))
            for name, engine in engines.items()
        },
        "numba": lambda: with_numba(values),
        "NumPy": lambda: with_numpy(few),
        "end to end": lambda: later.append(end_to_end(10**7)),
    }
    times = best_times(runs, options.rounds)
    del times["end to end"]
    longer = end_to_end(3 * 10**7)

compiled = design.count / times["hstock float64"]
for name, seconds in times.items():
    rate = (few if name == "NumPy" else values).shape[1] / seconds
    print(f"{name:16}{rate:12,.0f} a second; hstock in float64 is {compiled / rate:.2f} times that")
for millions, state, (seconds, megabytes) in (
    (10, "first run", first),
    (10, "compilation cached", min(later)),
    (30, "compilation cached", longer),
):
    share = millions * 1e6 / seconds / compiled
    print(
        f"{millions} million end to end, {state}: {seconds:.1f} s, {share:.0%} of the compiled "
        f"rate, {megabytes:.0f} MB"
    )
