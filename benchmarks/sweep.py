"""The five-parameter sweep beside NumPy and numba, then end to end, then in float32."""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
from baselines import with_numba, with_numpy
from measuring import ROOT, best_times, hardware, measured

from hstock_jax._analyses.sweeps.designs import Design
from hstock_jax._analyses.sweeps.engine import Engine
from hstock_jax._analyses.sweeps.problems import Problem
from hstock_jax._inputs.sweep import SweepFile

SPEC = ROOT / "config/sweeps/five-parameters.yaml"
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--device", default="cpu")
parser.add_argument("--rounds", type=int, default=5)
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

runs = {
    f"hstock {precision}": lambda engine=engine: all(engine.chunks(values))
    for precision, engine in engines.items()
}
runs |= {"numba": lambda: with_numba(values), "NumPy": lambda: with_numpy(few)}
rates = {
    name: (few if name == "NumPy" else values).shape[1] / seconds
    for name, seconds in best_times(runs, options.rounds).items()
}
compiled = rates["hstock float64"]
for name, rate in rates.items():
    print(f"{name:16}{rate:12,.0f} a second; hstock in float64 is {compiled / rate:.2f} times that")

single = engines["float32"].rows(values)
error = np.abs(single["bcr"] / rows["bcr"] - 1)
print(
    f"float32: relative error in BCR has median {np.median(error):.1e}, 99.99th percentile "
    f"{np.quantile(error, 0.9999):.1e} and maximum {error.max():.1e}; the best span differs in "
    f"{np.mean(single['optimum_span'] != rows['optimum_span']):.4%} of scenarios"
)

with tempfile.TemporaryDirectory() as scratch:
    out, cache = Path(scratch, "out"), Path(scratch, "cache")
    for samples, state in (
        (10**7, "first run"),
        *[(10**7, "compilation cached")] * 3,
        (3 * 10**7, "compilation cached"),
    ):
        command = [
            "-m",
            "hstock_jax",
            "sweep",
            SPEC,
            "--out",
            out,
            "--device",
            options.device,
            "--set",
            f"samples={samples}",
        ]
        seconds, megabytes = measured(command, cache)
        shutil.rmtree(out)
        print(
            f"{samples:,} end to end, {state}: {seconds:.1f} s, "
            f"{samples / seconds / compiled:.0%} of the compiled rate, {megabytes:.0f} MB"
        )
