import flodym
import numpy as np
import polars as pl
import pytest
import reference
from helpers import ROOT, notes, only_row, refused, weibull
from numpy.testing import assert_allclose

from hstock_jax import evaluate, life_table, project, rehabilitate

DURABLE = ROOT / "config/models/durable.yaml"
EVERLASTING = {"mortality": [{"age": 0, "q": 0}], "components": []}
TOWN = {
    "file": ROOT / "config/projections/illustrative-town.yaml",
    "types.timber.mortality": weibull(2.8, 125),
}
COSTS = [
    f"{kind}_cost"
    for kind in ("new_build", "replacement", "demolition", "maintenance", "refurbishment")
]


def built(**cohorts):
    return [
        {"year_built": year.removeprefix("y").replace("_", "-"), "dwellings": count}
        for year, count in cohorts.items()
    ]


@pytest.fixture(scope="module")
def town():
    study = TOWN | {"surplus": "demolish", "driver.population.2100": 20000}
    return {by: project(study, by=by) for by in ("year", "type", "cohort", "component")}


def test_dwellings_and_quantities_balance(town):
    assert town["year"]["surplus_demolition"].sum() > 0 and town["year"]["rehabilitation"].sum() > 0
    for rows in [town["year"], *town["type"].partition_by("type")]:
        change = rows["new_build"] + rows["replacement"] - rows["demolition"]
        assert_allclose(rows["stock"][1:], (rows["stock"] + change)[:-1], rtol=1e-12)
        for name in ("concrete", "timber", "steel"):
            held = rows[f"{name}_stock"] + rows[f"{name}_inflow"] - rows[f"{name}_outflow"]
            assert_allclose(rows[f"{name}_stock"][1:], held[:-1], rtol=1e-12)
        assert_allclose(rows["concrete_recycled"], 0.6 * rows["concrete_outflow"])
        assert_allclose(
            rows["total_cost"], rows.select(*COSTS, "rehabilitation_cost").sum_horizontal()
        )


@pytest.mark.parametrize("by", ["type", "cohort", "component"])
def test_parts_add_up_to_totals(town, by):
    names = [
        name
        for name in town[by].columns
        if name in town["year"].columns
        and name not in ("year", "mean_age", "bcr", "operating_emissions")
    ]
    totals = town[by].group_by("year", maintain_order=True).agg(pl.col(names).sum())
    assert_allclose(totals.select(names), town["year"].select(names), rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_stable_stock_stays_the_stable_model(seed):
    model = reference.random_model(seed) | {"structural_life": 80}
    model["intensities"] = {
        "per_m2": {"steel": 3},
        "per_component": {"part 1": {"steel": 50}},
        "recycled": {"steel": 0.4},
    }
    stable, last = (
        only_row(evaluate(model, span=80)),
        project({"years": [2000, 2100], "stock": 1000, "model": model}).row(-1, named=True),
    )
    assert {name: last[name] / last["dwelling_years"] for name in COSTS} == pytest.approx(
        {name: stable[name] for name in COSTS}, rel=1e-9, abs=1e-14
    )
    assert (last["bcr"], last["mean_age"]) == pytest.approx(
        (stable["bcr"], stable["mean_age"]), rel=1e-9
    )
    assert (last["steel_inflow"] - last["steel_recycled"]) / last["services"] == pytest.approx(
        stable["steel_per_sye"], rel=1e-9
    )


@pytest.mark.slow
def test_any_stock_converges_to_the_stable_model():
    model = {"mortality": weibull(2, 50), "structural_life": 120}
    years = project(
        {
            "years": [2000, 2999],
            "stock": built(y1990=1),
            "model": model,
            "driver": {"growth_rate": 0.01},
        }
    )
    stable = evaluate(model | {"growth_rate": 0.01}, span=120)["bcr"].item()
    assert abs(years["bcr"][20] / stable - 1) > 0.01
    assert years["bcr"][-1] == pytest.approx(stable, rel=1e-9)


@pytest.mark.parametrize("driver", ["stock", "completions"])
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.slow
def test_matches_flodym(driver, family):
    years = list(range(2000, 2120))
    dims = flodym.DimensionSet(dim_list=[flodym.Dimension(name="Time", letter="t", items=years)])
    amounts = 1000 + np.cumsum(np.random.default_rng(0).uniform(0, 30, len(years)))
    if family == "weibull":
        mortality, lifetime = (
            weibull(2.5, 60),
            flodym.WeibullLifetime(dims=dims, weibull_shape=2.5, weibull_scale=60, inflow_at="end"),
        )
    else:
        mortality, lifetime = (
            {"kind": family, "mean": 60, "std": 25},
            flodym.LogNormalLifetime(dims=dims, mean=60, std=25, inflow_at="end"),
        )
    kind, given = (
        (flodym.StockDrivenDSM, "stock")
        if driver == "stock"
        else (flodym.InflowDrivenDSM, "inflow")
    )
    theirs = kind(
        dims=dims, lifetime_model=lifetime, **{given: flodym.StockArray(dims=dims, values=amounts)}
    )
    theirs.compute()
    # flodym's stock is at the end of a year, which is the start of the next.
    series = {
        year + (driver == "stock"): amount for year, amount in zip(years, amounts, strict=True)
    }
    ours = project(
        {
            "years": [2000, 2119],
            "model": {"mortality": mortality},
            "stock": 0,
            "driver": {driver: series},
        }
    )
    assert_allclose(ours["closing_stock"], theirs.stock.values, rtol=1e-9)
    assert_allclose(ours["new_build"] + ours["replacement"], theirs.inflow.values, rtol=1e-9)
    assert_allclose(ours["demolition"], theirs.outflow.values, rtol=1e-9, atol=1e-9)


def test_a_falling_target_never_builds_less_than_nothing():
    study = {
        "years": [2020, 2030],
        "model": EVERLASTING | {"depreciation": "none"},
        "stock": built(y2000=1000),
        "driver": {"stock": {2025: 500, 2030: 1500}},
    }
    with notes("above-target", "500", "vacant"):
        empty = project(study)
    assert empty["vacant"].to_list() == pytest.approx(
        [0, 100, 200, 300, 400, 500, 300, 100, 0, 0, 0]
    )
    assert empty["new_build"].to_list() == pytest.approx([0] * 7 + [100, 200, 200, 200])
    assert empty["services"][5] == pytest.approx(500)
    with notes("above-target", "surplus_demolition"):
        cleared = project(study | {"surplus": "demolish"})
    assert cleared["surplus_demolition"].to_list() == pytest.approx([100] * 5 + [0] * 6)
    assert (cleared["stock"][5], cleared["vacant"].sum()) == (pytest.approx(500), 0)


def test_a_level_stock_shows_no_rounding_noise():
    for model in ({}, EVERLASTING):
        years = project({"years": [2020, 2100], "model": model, "stock": built(y1950_2000=5000.1)})
        assert years["new_build"].max() == years["vacant"].max() == 0


def test_population_and_a_changing_mix():
    study = {
        "years": [2020, 2030],
        "types": {"house": EVERLASTING, "flat": EVERLASTING | {"costs.construction": 95155.40 / 2}},
        "stock": 1000,
        "driver": {
            "population": {2020: 1800, 2030: 3600},
            "household_size": 2,
            "vacancy_rate": "10%",
        },
        "mix": {2020: {"house": 1}, 2030: {"flat": 1}},
    }
    flats = project(study, by="type").filter(type="flat")
    assert flats["new_build"].to_list() == pytest.approx([10 * n for n in range(11)])
    assert_allclose(flats["new_build_cost"], flats["new_build"] / 2)


def test_standing_cohorts_age_from_where_they_are():
    model = {"mortality": weibull(3, 100)}
    years = project(
        {
            "years": [2020, 2030],
            "model": model,
            "stock": built(y1919=100),
            "driver": {"completions": 0},
        }
    )
    assert years["stock"][10] == pytest.approx(100 * np.exp(1 - 1.1**3))


def test_a_cohort_older_than_the_life_table_is_lost_at_once():
    with notes("past-their-life", "40"):
        years = project({"years": [2020, 2022], "stock": built(y1500=40, y2019=60)})
    assert years["demolition"][0] == pytest.approx(40) and np.isfinite(years.to_numpy()).all()


@pytest.mark.slow
def test_periods_are_spread_evenly(write):
    write(
        "stock.csv", "Period,Dwellings\nBefore 1945,450\n1945 - 1969,250\nPost 2010,90\nTotal,790\n"
    )
    study = {"years": 2020, "stock": {"file": "stock.csv", "earliest_year": 1900}}
    cohorts = project(study, by="cohort").filter(pl.col("stock") > 0).sort("year_built")
    assert cohorts["year_built"].to_list() == [*range(1900, 1970), *range(2011, 2020)]
    assert_allclose(cohorts["stock"], 10)
    with notes("open-period", "50"):
        assert project(study | {"stock": "stock.csv"}, by="cohort")["year_built"].min() == 1895


def test_a_huge_table_by_cohort_is_refused():
    types = {name: {"components": []} for name in "abcdefghi"}
    with refused("by cohort", "limit"):
        project({"years": [2000, 2999], "types": types, "mix": {"a": 1}, "stock": 1}, by="cohort")


def test_one_type_spelled_two_ways_is_one_type():
    stock = [
        {"type": name, "age": age, "dwellings": 5}
        for age, name in enumerate(["Flat", "FLAT.", "house"])
    ]
    with notes("respelled-label", '"FLAT."', '"Flat"'):
        types = project({"years": 2020, "stock": stock}, by="type")
    assert types.select("type", "stock").rows() == [("Flat", 10), ("house", 5)]


def test_demolitions_and_hazards_touch_only_their_cohorts():
    events = [
        {"kind": "demolition", "years": 2021, "built": "Before 1960", "dwellings": 30},
        {"kind": "hazard", "years": "2022-23", "built": [1994, 2004], "rate": "10%"},
        {"kind": "demolition", "years": 2024, "built": "Before 1960", "dwellings": 500},
    ]
    with notes("event-runs-out", "2024"):
        years = project(
            {
                "years": [2020, 2025],
                "model": EVERLASTING,
                "stock": built(y1950=100, y2000=100),
                "events": events,
            }
        )
    assert years["event_demolition"].to_list() == pytest.approx([0, 30, 10, 9, 70, 0])


@pytest.mark.slow
def test_rehabilitation_resets_the_effective_age():
    model = {
        "depreciation": "diminishing_value",
        "costs": {"construction": 90000, "maintenance": 900},
    }
    event = {"kind": "rehabilitation", "years": 2020, "share": 1}
    study = {
        "years": [2020, 2150],
        "model": model,
        "stock": built(y1969=100),
        "driver": {"completions": 0},
    }
    renewed, new = (
        project(study | {"events": [event]}),
        project(study | {"stock": built(y2019=100)}),
    )
    for name in ("stock", "services", "refurbishment_cost", "net_value"):
        assert_allclose(renewed[name], new[name], rtol=1e-12)
    assert_allclose(renewed["mean_age"], new["mean_age"] + 50)
    assert renewed["rehabilitation_cost"].sum() == pytest.approx(
        100 * rehabilitate()["max_cost_ratio"][5]
    )
    priced = project(
        study | {"events": [event | {"share": 0.5, "years": [2020, 2021], "cost": 45000}]}
    )
    assert priced["rehabilitation_cost"][:3].to_list() == pytest.approx([25, 12.5, 0], rel=1e-3)


def test_net_value_from_ages_is_the_worksheets_where_its_assumptions_hold():
    model = {"mortality": [{"age": age, "q": float(age == 60)} for age in range(61)]}
    life = life_table(model)["life_expectancy"][0]
    row = project(
        {"years": [2020, 2021], "model": model, "stock": 1000, "driver": {"growth_rate": 0.01}}
    ).row(0, named=True)
    assert row["net_value"] == pytest.approx(row["worksheet_value"], rel=0.01)
    single = only_row(project({"years": 2020, "model": model, "stock": built(y2000=1)}))
    assert single["net_value"] == pytest.approx(95155.40 * (1 - 20 / life))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"years": [2100, 2020]}, ["ends before it starts"]),
        ({"years": [2020, 9000]}, ["more years than the limit"]),
        ({"driver": {"growth_rate": 0, "completions": 5}}, ["exactly one"]),
        ({"driver": {"population": 5}}, ["household_size"]),
        ({"stock": {"dwellings": 8.2, "multiply": 1e6}}, ['"multiply" is for a table']),
        (
            {"types": {"a": {"growth_rate": 0.01}, "b": {}}, "mix": {"a": 1}},
            ["different growth rates"],
        ),
        ({"stock": built(y2050=1)}, ["built after 2020"]),
        ({"stock": built(y1950=-1)}, ['"-1"']),
        ({"stock": built(y1950_1990=1, y1960_1970=1)}, ["overlaps"]),
        ({"types": {"a": {}, "b": {}}, "mix": {"a": 0.5, "c": 0.5}}, ["add up to 50%", '"a", "b"']),
        (
            {"types": {"house": {}}, "stock": [{"type": "hose", "age": 1, "dwellings": 1}]},
            ['did you mean "house"'],
        ),
        ({"events": [{"kind": "hazard", "years": 1999, "rate": 0.1}]}, ["outside the years"]),
        ({"events": [{"rate": 0.1}]}, ['"events.0.kind" is needed']),
    ],
)
def test_bad_studies(changes, words):
    with refused(*words):
        project({"years": [2020, 2030], "stock": 100} | changes)
