"""A clean build and a no-op of the shipped workflow, and a fit to a million rows."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from measuring import hardware, measured

import hstock_jax

print(hardware())
with tempfile.TemporaryDirectory() as scratch:
    study, cache = Path(scratch, "study"), Path(scratch, "cache")
    hstock_jax.init(study)
    build = ["-m", "hstock_jax", "run", "--cores", "8"]
    bare = min(measured(["-c", "import jax"], cache)[0] for _ in range(3))
    print(f"importing JAX, for scale: {bare:.1f} s")
    clean = measured(build, cache, study)[0]
    nothing = min(measured(build, cache, study)[0] for _ in range(3))
    for name, seconds in (("clean build, nothing compiled yet", clean), ("no-op", nothing)):
        print(f"{name}: {seconds:.1f} s, {seconds / bare:.1f} times that")

    rng = np.random.default_rng(0)
    built = rng.integers(1880, 2020, 1_400_000)
    gone = (built + 0.5 + 110 * rng.weibull(2.5, len(built))).astype(int)
    rows = pl.DataFrame({"year_built": built, "year_demolished": gone})
    demolished = pl.col("year_demolished")
    rows = rows.filter(demolished >= 2000).with_columns(
        pl.when(demolished <= 2020).then(demolished)
    )
    rows.head(1_000_000).write_csv(study / "register.csv")
    seconds, megabytes = measured(
        ["-m", "hstock_jax", "fit", "register.csv", "--window", 2000, 2020], cache, study
    )
    print(
        f"four families fitted to a million rows of CSV: {seconds:.1f} s, {seconds / bare:.1f} "
        f"times that, {megabytes:.0f} MB"
    )
