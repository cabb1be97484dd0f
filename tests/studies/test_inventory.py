"""The perpetual inventory, against BEA's accounts, plain loops and its own balances."""

import numpy as np
import polars as pl
import pytest
from helpers import ROOT, notes, refused, weibull
from scipy import special, stats

from hstock_jax import HstockWarning, inventory, life_table, study, sweep

YEARS = np.arange(1950, 2021)
ROWS = pl.DataFrame({"year": YEARS, "investment": 100 * 1.03 ** (YEARS - 1950)})
GEOMETRIC = {"investment": ROWS, "depreciation": {"kind": "geometric", "rate": 0.02}}
LIVES = weibull(3, 80 / special.gamma(4 / 3))
BEA_RATES = {
    "additions_1_4": 0.0227,
    "additions_5plus": 0.0284,
    "replacements_1_4": 0.0364,
    "replacements_5plus": 0.0455,
    "other_structures": 0.0227,
    "acquisition_costs": 0.1375,
}


def test_beas_six_series_are_met_to_their_rounding(real_data):
    bea = pl.read_csv(path := real_data / "us-dwelling-assets.csv", infer_schema_length=None)
    opening = dict(bea.filter(year=1925).select("type", "net_stock_2012").rows())
    spec = {
        "investment": {
            "file": path,
            "where": {"type": list(BEA_RATES)},
            "columns": {"investment": "investment_2012"},
        },
        "years": [1926, 2017],
        "types": {
            name: {"depreciation": {"rate": rate}, "opening_stock": opening[name]}
            for name, rate in BEA_RATES.items()
        },
    }
    both = inventory(spec, by="type").join(bea, on=["type", "year"])
    assert both.height == 6 * 92
    assert (both["net_stock"] - both["net_stock_2012"]).abs().max() < 7
    assert (both["capital_consumption"] - both["depreciation_2012"]).abs().max() < 2
    assert inventory(spec)["net_stock"][-1] == pytest.approx(
        both.filter(year=2017)["net_stock"].sum()
    )


def test_the_other_profiles_match_a_plain_loop_on_us_investment(real_data):
    source = {
        "file": real_data / "us-dwelling-assets.csv",
        "where": {"type": "new_1_4_units"},
        "columns": {"investment": "investment_2012"},
    }
    line, curve = (
        inventory({"investment": source, "depreciation": {"kind": kind, "mortality": LIVES}})[-1]
        for kind in ("straight_line", "hyperbolic")
    )
    found = line["gross_stock"], line["net_stock"], curve["productive_stock"], curve["net_stock"]
    expected = 13_073_905, 7_995_544, 10_627_434, 8_642_740
    assert [one.item() for one in found] == pytest.approx(expected, rel=1e-3)


def test_one_years_investment_follows_the_profiles_integrals():
    once = ROWS.with_columns(investment=(pl.col("year") == 1950).cast(float))
    age, density = 40.5, stats.weibull_min(3, scale=LIVES["scale"]).pdf

    def value(age, life):
        ages = np.arange(age, life)
        return ((life - ages) / (life - 0.75 * ages) * 1.04 ** (age - ages)).sum()

    for kind, column, profile in (
        ("straight_line", "gross_stock", lambda life: 1),
        ("straight_line", "net_stock", lambda life: 1 - age / life),
        ("straight_line", "productive_stock", lambda life: 1 - 0.04 * age / (1 + 0.04 * life)),
        ("hyperbolic", "productive_stock", lambda life: (life - age) / (life - 0.75 * age)),
        ("hyperbolic", "net_stock", lambda life: value(age, life) / value(0, life)),
    ):
        found = inventory({"investment": once, "depreciation": kind, "mortality": LIVES})
        lives = np.arange(age + 0.05, 300, 0.1)
        expected = 0.1 * density(lives) @ [profile(life) for life in lives]
        assert found[column][40] == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("kind", ["geometric", "straight_line", "hyperbolic"])
def test_the_accounts_balance_every_year(kind):
    rng = np.random.default_rng(0)
    prices = np.exp(rng.normal(0.03, 0.05, len(YEARS)).cumsum())
    rows = ROWS.with_columns(other_losses=rng.uniform(0, 30, len(YEARS)), price=7 * prices)
    spec = {"investment": rows, "depreciation": kind, "mortality": LIVES, "opening_stock": 2500}
    found = inventory(spec | {"base_year": 2000, "years": [1951, 2019]})
    column = {one.name: one.to_numpy() for one in found}
    added = column["investment"] - column["capital_consumption"] - column["other_losses"]
    assert 2500 + added.cumsum() == pytest.approx(column["net_stock"])
    prices /= prices[50]
    at_ends = (prices[:-1] + prices[1:]) / 2
    assert column["net_stock_current"] == pytest.approx(column["net_stock"] * at_ends[1:])
    added = column["investment_current"] - column["capital_consumption_current"]
    added += column["revaluation"] - column["other_losses_current"]
    assert 2500 * at_ends[0] + added.cumsum() == pytest.approx(column["net_stock_current"])
    steady = inventory(spec | {"investment": rows.with_columns(price=100)})
    assert steady["revaluation"].abs().max() < 1e-8


def test_the_opening_stock_and_what_is_left_of_it():
    with notes("opening-stock", "1950"):
        bare = inventory(GEOMETRIC)
    assert bare["gross_stock"].count() == 0 and bare["net_stock"][0] == pytest.approx(99)
    with notes("opening-stock", "7.1%", "2020"):
        stated = inventory(GEOMETRIC | {"opening_stock": 5000})
    assert (stated["opening_share"] * stated["net_stock"])[-1] == pytest.approx(5000 * 0.98**71)
    steady = inventory(GEOMETRIC | {"opening_stock": "steady_state", "opening_growth": 0.03})
    assert (steady["net_stock"] / steady["investment"]).to_numpy() == pytest.approx(
        0.99 * 1.03 / 0.05
    )


def test_assumptions_that_do_not_fit_together_are_noted():
    slow = GEOMETRIC | {"depreciation": {"rate": 0.002}}
    with notes("net-above-gross"):
        inventory(slow | {"mortality": weibull(3, 40)})
    with notes("steady-state-cut-off", "929"):
        inventory(slow | {"opening_stock": "steady_state", "opening_growth": 0})
    sound = GEOMETRIC | {"mortality": LIVES, "opening_stock": "steady_state", "opening_growth": 0}
    with pytest.warns(HstockWarning) as caught:
        inventory(sound)
    assert [one.message.code for one in caught] == ["opening-stock"]


def test_the_page_of_a_sweep_draws_consumption_against_the_life():
    spec = GEOMETRIC | {"depreciation": "straight_line", "mortality": LIVES}
    found = study("sweep", {"study": spec, "samples": 8, "vary": {"mortality.scale": [50, 90]}})
    chart = found.charts["map"].to_dict()["vconcat"][0]
    assert chart["mark"]["type"] == "line"
    assert "capital consumption" in chart["encoding"]["y"]["title"]


def test_a_fitted_mortality_sets_the_geometric_rate():
    mortality = ROOT / "tests/stored/version-1/fit.json"
    rate = 1.6 / life_table({"mortality": mortality})["life_expectancy"][0]
    found = inventory({"investment": ROWS, "depreciation": "geometric", "mortality": mortality})
    assert found["net_stock"][0] == pytest.approx(100 * (1 - rate / 2))
    assert (ROWS["investment"] - found["retirements"]).sum() == pytest.approx(
        found["gross_stock"][-1]
    )


def test_the_worksheet_is_close_where_its_own_assumptions_hold():
    """Steady growth, one life for all, and a straight line."""
    lives = {"kind": "normal", "mean": 60, "std": 0.5}
    spec = {"investment": ROWS, "depreciation": "straight_line", "mortality": lives}
    steady = {"opening_stock": "steady_state", "opening_growth": 0.03}
    row = study("inventory", spec | steady).tables["shortcut"].row(0, named=True)
    assert row["growth_rate"] == pytest.approx(0.03)
    # The worksheet counts ages from 1, and so half a year more than the inventory.
    assert row["worksheet_net_stock"] == pytest.approx(row["net_stock"], rel=0.02)


def test_a_sweep_varies_shared_and_own_keys(tmp_path):
    rows = pl.concat(ROWS.with_columns(type=pl.lit(name)) for name in ("houses", "roofs"))
    spec = {
        "investment": rows.to_dicts(),
        "depreciation": "hyperbolic",
        "mortality": LIVES,
        "types": {"roofs": {"depreciation": {"rate": 0.05}, "opening_stock": 900}},
    }
    vary = {"mortality.scale": [50, 90], "types.roofs.depreciation.rate": [0.03, 0.08]}
    for row in sweep({"study": spec, "design": "grid", "vary": vary}, tmp_path).read().to_dicts():
        alone = inventory(spec, overrides={key: row[key] for key in vary})
        for name in ("capital_consumption", "gross_stock", "opening_share"):
            assert row[f"last_{name}"] == pytest.approx(alone[name][-1], rel=1e-9)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"investment": ROWS.filter(pl.col("year") != 1980)}, ["gap", "1980"]),
        ({"years": [1949, 2020]}, ["gap", "1949"]),
        ({"investment": ROWS.with_columns(price=-1)}, ["price", "above 0"]),
        ({"investment": ROWS.with_columns(price=3)}, ["base_year"]),
        ({"investment": ROWS.with_columns(other_losses=500)}, ["exceed the stock", "1950"]),
        ({"depreciation": "straight_line"}, ['"mortality": it is needed']),
        (
            {"investment": ROWS.rename({"investment": "Investment (current prices)"})},
            ['"Investment (current prices)"', "constant prices"],
        ),
        ({"types": {"flats": {}}}, ['no type "flats"']),
        ({"opening_stock": "steady"}, ["opening_stock", "steady_state"]),
    ],
)
def test_bad_inventories(changes, words):
    with refused(*words):
        inventory(GEOMETRIC | changes)
