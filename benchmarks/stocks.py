"""Stock studies as users run them: sweeps, cold starts, many places, and plans.

With `--against CHECKOUT`, the sweeps and cold starts of another version take turns with this one's.
Both then read that checkout's examples.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import studies
from measuring import ROOT, best_times, hardware, measured

# The time of a small sweep is taken from that of a large one, which leaves out the compiling.
_RATE = """
import sys, tempfile, time, warnings, hstock_jax
warnings.simplefilter("ignore")
def seconds(samples):
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        hstock_jax.sweep({"file": sys.argv[1], "samples": samples}, folder + "/out")
    return time.perf_counter() - start
seconds(256)
small, many = seconds(256), 1024
while (more := seconds(many) - small) < 4:
    many *= 2
print((many - 256) / more)
"""


def saved(study, folder):
    path = Path(tempfile.mkdtemp(dir=folder), "study.yaml")
    path.write_text(json.dumps(study, default=str))
    return path


def cold(folder, *command, tree=ROOT):
    """The seconds and megabytes of a command, with nothing compiled beforehand."""
    cache = Path(tempfile.mkdtemp(dir=folder))
    return measured(["-m", "hstock_jax", *command], cache, tree=tree)


def estate_sweep(examples):
    vary = {"prices.gas": [0.05, 0.12], "scenarios.retrofit.delay": {"values": [0, 4, 8, 12]}}
    study = examples / "config/appraisals/illustrative-estate.yaml"
    return {"study": study, "samples": 256, "vary": vary}


def sweeps(folder, trees):
    from kinds import TOWN, fitted_town

    town = fitted_town(Path(folder), trees[-1])
    for name, sweep in {
        "the estate, with a year varied": estate_sweep(trees[-1]),
        "the town": {"study": town, "vary": TOWN},
        "a flat use": studies.heated(by_period=False),
        "use by period built": studies.heated(by_period=True),
    }.items():
        rates = []
        for tree in trees:
            environment = {"PYTHONPATH": str(tree / "src"), "JAX_COMPILATION_CACHE_DIR": folder}
            command = [sys.executable, "-c", _RATE, saved(sweep, folder)]
            rates.append(float(subprocess.check_output(command, env=os.environ | environment)))
        print(f"{name:34}", *(f"{rate:9,.0f}" for rate in rates), "draws a second", flush=True)


def starts(folder, trees):
    sweep = estate_sweep(trees[-1])
    for name, command in {
        "the estate": ["appraise", sweep["study"]],
        "100 events": ["appraise", saved(studies.crowded(events=100), folder)],
        "50 types": ["appraise", saved(studies.crowded(types=50), folder)],
        "the estate's sweep and its report": ["sweep", saved(sweep, folder), "--out"],
    }.items():
        results = []
        for tree in trees:
            out = Path(tempfile.mkdtemp(dir=folder))
            more = [out / "sweep", "--report", out / "page.html"] if "--out" in command else []
            results.append(
                "{:6.1f} s {:6,.0f} MB".format(*cold(folder, *command, *more, tree=tree))
            )
        print(f"{name:34}", *results, flush=True)


def with_table(study, folder):
    """The study, saved with its stock as a file of its own, since a YAML file's size is limited."""
    import polars as pl

    table = Path(tempfile.mkdtemp(dir=folder), "blocks.csv")
    pl.DataFrame(study["stock"]["rows"]).write_csv(table)
    return saved(study | {"stock": {"file": table, "places": "Block"}}, folder)


def places(folder, trees):
    import jax

    import hstock_jax

    for blocks in (150, 1500, 10_000):
        study = with_table(studies.landlord(blocks), folder)
        seconds, peak = cold(folder, "appraise", study, "--by", "place")
        print(f"{blocks:6,} blocks, 4 options: {seconds:.1f} s, {peak:,.0f} MB", flush=True)
    jax.config.update("jax_enable_x64", True)
    for count in (27, 270):
        study = studies.countries(count)
        whole = hstock_jax.simulator("project", study, vary=["types.*.mortality.scale"])
        losses = jax.jit(lambda x, whole=whole: whole({"types.*.mortality.scale": x})["demolition"])
        runs = {
            "flodym": lambda count=count: studies.countries_in_flodym(count).sum(axis=(1, 2)),
            "simulator": lambda losses=losses: np.asarray(losses(80.0)),
            "project": lambda study=study: hstock_jax.project(study, by=["place", "type"]),
        }
        np.testing.assert_allclose(runs["simulator"](), runs["flodym"](), rtol=1e-9, atol=1e-6)
        times = best_times(runs, rounds=6)
        print(f"{count} countries:", *(f"{k} {1000 * s:,.1f} ms;" for k, s in times.items()))


def plans(folder, trees):
    import polars as pl

    first_columns = {"header_row": 2, "use_columns": "A:D"}
    for blocks, gap in ((150, 0.01), (2000, 0.005)):
        study = with_table(studies.with_limits(studies.landlord(blocks), gap), folder)
        book = study.with_name("plan.xlsx")
        seconds, peak = cold(folder, "plan", study, "--report", book)
        total = pl.read_excel(book, sheet_name="study total", read_options=first_columns)
        met, _, _, reached = total.row(0)
        print(f"{blocks:6,} blocks: {seconds:.1f} s, {peak:,.0f} MB; met: {met}, gap {reached:.2%}")


PARTS = {part.__name__: part for part in (sweeps, starts, places, plans)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
parser.add_argument("--against", type=Path, metavar="CHECKOUT")
options = parser.parse_args()
warnings.simplefilter("ignore")
print(hardware())
with tempfile.TemporaryDirectory() as scratch:
    for part in options.parts:
        PARTS[part](scratch, [ROOT, *([options.against.resolve()] if options.against else [])])
