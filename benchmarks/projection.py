"""1,000 stock-driven scenarios of 200 years beside flodym, and time against the number of years.

Then the appraisal of a landlord's list.
"""

import json
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

SCENARIOS, YEARS = 1000, 200
SHAPE, SCALE, DRIFT = np.random.default_rng(1).uniform([2, 60, 0], [4, 140, 0.02], (SCENARIOS, 3)).T
VALUES = np.stack([SHAPE, SCALE, DRIFT])


def with_flodym():
    """Building and demolition by [year, scenario], from nothing toward a growing target."""
    import flodym

    years = flodym.Dimension(name="Time", letter="t", items=list(range(YEARS)))
    scenarios = flodym.Dimension(name="Scenario", letter="s", items=list(range(SCENARIOS)))
    dims = flodym.DimensionSet(dim_list=[years, scenarios])
    shape, scale = (
        flodym.FlodymArray(dims=dims[("s",)], values=values) for values in (SHAPE, SCALE)
    )
    stock = flodym.StockDrivenDSM(
        dims=dims,
        stock=flodym.StockArray(
            dims=dims, values=1e6 * np.exp(np.outer(np.arange(1, YEARS + 1), DRIFT))
        ),
        lifetime_model=flodym.WeibullLifetime(
            dims=dims, weibull_shape=shape, weibull_scale=scale, inflow_at="end"
        ),
    )
    stock.compute()
    return stock.inflow.values, stock.outflow.values


def problem(years=YEARS, stock=({"age": 0, "dwellings": 0},)):
    from hstock_jax._studies.sweep.spec import SweepFile
    from hstock_jax._sweep.designs import Design

    model = {"mortality": {"kind": "weibull", "shape": 3, "scale": 100}}
    study = {"years": [0, years - 1], "model": model, "stock": stock, "driver": {"stock": 1e6}}
    vary = {
        "model.mortality.shape": [2, 4],
        "model.mortality.scale": [60, 140],
        "driver.drift": [0, 0.02],
    }
    return Design.of(SweepFile.load({"study": study, "vary": vary}))


def yearly_totals(flows_alone=False, **options):
    """A compiled run of the sweep machinery. It also finds services, costs and value by default."""

    from hstock_jax._sweep.engine import Engine

    design = problem(**options)
    simulator = design.simulator()

    def flows(*arguments):
        found = simulator.function(*arguments)
        names = "stock", "new_build", "replacement", "demolition"
        return found._replace(row={}, curves={name: found.curves[name] for name in names})

    chosen = replace(simulator, function=flows) if flows_alone else simulator
    engine = Engine(design, "curves", simulator=chosen)

    def run():
        parts = [curves for _, curves in engine.chunks(VALUES)]
        curves = {name: np.concatenate([part[name] for part in parts]).T for name in parts[0]}
        return curves["new_build"] + curves["replacement"], curves["demolition"]

    return run


def cohort_tables():
    """The same kernel, keeping stock and losses by cohort, as flodym always does."""
    from concurrent.futures import ThreadPoolExecutor

    import jax

    from hstock_jax._dwelling.traced import CPU_OPTIONS
    from hstock_jax._stock.arrays import StockArrays
    from hstock_jax._stock.arrays.parameters import with_values
    from hstock_jax._stock.simulate import each_place

    jax.config.update("jax_enable_x64", True)
    design = problem()
    arrays = StockArrays.of(design.base.baseline, design.base, extremes=design.extremes())

    @partial(jax.jit, compiler_options=dict(CPU_OPTIONS))
    @jax.vmap
    def tables(values):
        varied = with_values(arrays, dict(zip(design.keys, values, strict=True)))
        return each_place(varied, lambda x: (x.ledger["stock"], x.ledger["demolition"]), True)

    def run():
        with ThreadPoolExecutor() as pool:
            return list(
                pool.map(
                    lambda values: jax.block_until_ready(tables(values)),
                    np.split(VALUES.T, SCENARIOS // 8),
                )
            )

    return run


def landlord(folder, dwellings=50_000, components=20):
    """Writes a study of a list with a row a dwelling, and a date for each of its components."""
    import polars as pl

    rng = np.random.default_rng(0)
    built = rng.integers(1900, 2021, dwellings)
    cycles = {f"Part {i}": int(z) for i, z in enumerate(rng.integers(8, 61, components))}
    dates = {
        f"{name} last renewed": np.maximum(built, 2025 - rng.integers(0, z + 5, dwellings))
        for name, z in cycles.items()
    }
    addresses = [f"{number} High Street" for number in range(dwellings)]
    listed = pl.DataFrame({"address": addresses, "type": "old", "year_built": built, **dates})
    listed.write_csv(folder / "list.csv")
    old = {
        "defaults": "none",
        "mortality": {"kind": "weibull", "shape": 4, "scale": 200},
        "floor_area": 75,
        "costs": {"construction": 200_000, "maintenance": 1200, "demolition": 10_000},
        "components": [{"component": k, "cost": 3000, "cycle_years": z} for k, z in cycles.items()],
        "use": {"gas": 160},
    }
    retrofit = {"kind": "retrofit", "to": "warm", "years": "2027-2046", "dwellings": 2000}
    study = {
        "years": [2026, 2085],
        "discount_rate": 0.035,
        "types": {"old": old, "warm": old | {"use_saved": {"gas": 0.6}}},
        "stock": "list.csv",
        "mix": {"warm": 1},
        "prices": {"gas": 0.07},
        "emissions": {"gas": 0.183},
        "scenarios": {"keep": {}, "retrofit": {"events": [retrofit | {"cost": 20_000}]}},
    }
    (folder / "study.yaml").write_text(json.dumps(study))
    return folder / "study.yaml"


if __name__ == "__main__" and sys.argv[1:]:
    {"flodym": with_flodym, "hstock": lambda: yearly_totals()()}[sys.argv[1]]()
elif __name__ == "__main__":
    from measuring import best_times, hardware, measured

    warnings.simplefilter("ignore")
    print(hardware())
    runs = {
        "flodym": with_flodym,
        "hstock, dwellings alone": yearly_totals(flows_alone=True),
        "hstock, with costs": yearly_totals(),
        "hstock, cohort tables": cohort_tables(),
    }
    for name in ("hstock, dwellings alone", "hstock, with costs"):
        np.testing.assert_allclose(runs[name](), with_flodym(), rtol=1e-9, atol=1e-6)
    times = best_times(runs, rounds=8)
    for name, seconds in times.items():
        print(
            f"{name:24}{SCENARIOS / seconds:9,.0f} a second, {times['flodym'] / seconds:.1f} "
            "times flodym"
        )
    with tempfile.TemporaryDirectory() as cache:
        for name in ("flodym", "hstock"):
            print(
                f"{name} alone in a process peaks at "
                f"{measured([__file__, name], Path(cache))[1]:,.0f} MB"
            )
    by_length = best_times(
        {years: yearly_totals(years=years, stock=1e6) for years in (100, 200, 400, 800)}, rounds=3
    )
    print(
        "From a standing stock:",
        ", ".join(f"{years} years {seconds:.2f} s" for years, seconds in by_length.items()),
    )
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "hstock_jax", "appraise", landlord(Path(folder))]
        for when in ("at first", "again"):
            seconds, peak = measured(command, Path(folder) / "cache")
            print(f"A list of 50,000 dwellings, appraised {when}: {seconds:.1f} s, {peak:,.0f} MB")
