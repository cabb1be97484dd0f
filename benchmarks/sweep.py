"""Sweeps: each kind once compiled, beside NumPy and numba; end to end; and counts for a GPU."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import jax
import numba
import numpy as np
from baselines import with_numba, with_numpy
from kinds import FIVE, HEADLINE, designs
from measuring import best_times, hardware, measured

from hstock_jax import HstockWarning
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.engine import Engine
from hstock_jax._sweep.reduction import Reduction

VALUES = Design.of(SweepFile.load(FIVE)).values(0, 2**20)


def kinds(scratch, options):
    runs, counts, compiling, engines = {}, {}, {}, {}

    def add(name, design, **settings):
        start = time.perf_counter()
        engine = engines[name] = Engine(design, device=options.device, **settings)
        compiling[name] = f"; compiles in {time.perf_counter() - start:.1f} s"
        values = design.values(0, design.count)
        runs[name], counts[name] = (lambda: all(engine.chunks(values))), design.count

    every = designs(scratch)
    for name, design in every.items():
        add(name, design)
    add("in float32", every[HEADLINE], precision="float32")
    few = VALUES[:, : 2**16]
    runs |= {"numba": lambda: with_numba(VALUES), "NumPy": lambda: with_numpy(few)}
    counts |= {"numba": VALUES.shape[1], "NumPy": few.shape[1]}

    rows, single = engines[HEADLINE].rows(VALUES), engines["in float32"].rows(VALUES)
    for spans, ratios in (with_numpy(few), with_numba(VALUES)):
        np.testing.assert_array_equal(spans, rows["optimum_span"][: len(spans)])
        np.testing.assert_allclose(ratios, rows["bcr"][: len(spans)], rtol=1e-9)
    rates = {name: counts[name] / took for name, took in best_times(runs, options.rounds).items()}
    for name, rate in rates.items():
        print(
            f"{name:26}{rate:12,.0f} a second, {rates[HEADLINE] / rate:6.2f} times the first's time"
            + compiling.get(name, "")
        )
    error = np.abs(single["bcr"] / rows["bcr"] - 1)
    print(
        f"float32: relative error in BCR has median {np.median(error):.1e}, 99.99th percentile "
        f"{np.quantile(error, 0.9999):.1e} and maximum {error.max():.1e}; the best span differs in "
        f"{np.mean(single['optimum_span'] != rows['optimum_span']):.4%} of draws"
    )


def cpu_seconds(run):
    """Of this process and its children. Unlike the clock, it is fair on a busy machine."""
    start = sum(os.times()[:4])
    run()
    return sum(os.times()[:4]) - start


def loop_cpu_seconds(rounds):
    """For one draw of the numba loop. It gets one thread, since idle ones would spin."""
    numba.set_num_threads(1)
    least = min(cpu_seconds(lambda: with_numba(VALUES)) for _ in range(rounds))
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    return least / VALUES.shape[1]


def end_to_end(scratch, options, keep, samples, state):
    """One `hstock sweep`, against the numba loop's least CPU time just before and after it."""
    out, cache = scratch / "out", scratch / f"cache-{keep}"
    shutil.rmtree(out, ignore_errors=True)
    command = ["sweep", FIVE, "--out", out, "--device", options.device, "--keep", keep]
    command = ["-m", "hstock_jax", *command, f"--set=samples={samples}"]
    before, found = loop_cpu_seconds(options.rounds), []
    cpu = cpu_seconds(lambda: found.extend(measured(command, cache)))
    ratio = samples * min(before, loop_cpu_seconds(options.rounds)) / cpu
    (seconds, peak), size = found, sum(file.stat().st_size for file in out.iterdir()) / 1e6
    print(
        f"keep: {keep}, {samples // 10**6} million, {state}: {seconds:.1f} s, {cpu:.1f} s of CPU, "
        f"{ratio:.2f} times numba's rate, {peak:.0f} MB of memory, {size:,.1f} MB of files"
    )

    def summarise(answer):
        seconds, _ = measured(["-m", "hstock_jax", "summarise", out, answer], cache)
        print(f"    summarise {answer}: {seconds:.1f} s")

    return summarise


def rows(scratch, options):
    end_to_end(scratch, options, "rows", 10**7, "first run")
    end_to_end(scratch, options, "rows", 10**7, "compilation cached")("quantiles")


def summary(scratch, options):
    end_to_end(scratch, options, "summary", 10**7, "first run")
    summarise = end_to_end(scratch, options, "summary", 10**8, "compilation cached")
    for answer in ("quantiles", "losses", "bands", "indices", "tornado", "map"):
        summarise(answer)


def stages(scratch, options):
    """Where the CPU time of a sweep with `keep: summary` goes, once it is compiled."""
    design = Design.of(SweepFile.load(FIVE))
    reduction, count = Reduction(design, chunk_size=2**17), 2**17
    plain, values = Engine(design, chunk_size=count), VALUES[:, :count]
    runs = {
        "the numba loop": lambda: with_numba(values),
        "every result at the best span": lambda: plain.from_host(values),
        "with the loss at each span": lambda: reduction.engine.from_host(values),
        "with the points and the tally": lambda: reduction.tally(range(count)),
    }
    numba.set_num_threads(1)
    times = {name: [] for name in runs}
    for _ in range(4 * options.rounds):
        for name, run in runs.items():
            start = time.process_time()
            jax.block_until_ready(run())
            times[name].append(time.process_time() - start)
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    for name, seconds in times.items():
        print(f"{name:32}{min(seconds) / count * 1e9:8,.0f} ns of CPU a draw")


def gpu(scratch, options):
    # It hides any real GPU from JAX, so it needs a process of its own.
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), options.cuda]))
    script = Path(__file__).with_name("gpu.py")
    subprocess.run([sys.executable, script], env=os.environ | {"PYTHONPATH": paths}, check=True)


PARTS = {part.__name__: part for part in (kinds, rows, summary, stages, gpu)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; the default is all")
parser.add_argument("--device", default="cpu")
parser.add_argument("--cuda", metavar="DIR", help="where JAX's CUDA plugin is, for the part gpu")
parser.add_argument("--rounds", type=int, default=6)
options = parser.parse_args()
if unknown := set(options.parts) - set(PARTS):
    parser.error(f"no such part: {', '.join(unknown)}")

warnings.simplefilter("ignore", HstockWarning)
sys.stdout.reconfigure(line_buffering=True)
print(hardware(), "on", options.device)
for name in options.parts or PARTS:
    with tempfile.TemporaryDirectory() as scratch:
        PARTS[name](Path(scratch), options)
