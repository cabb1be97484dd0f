"""Components whose lives vary around their cycle."""

import jax
import numpy as np
import polars as pl
import pytest
from helpers import only_row, weibull
from scipy import optimize, stats

from hstock_jax import compare, evaluate, life_table, plan, project, simulator, sweep

pytestmark = pytest.mark.slow

ROOF = {"component": "Roof", "cost": 9000, "cycle_years": 25}
PAINT = {"component": "Paint", "cost": 3000, "cycle_years": 3}
MODEL = {
    "mortality": weibull(3, 90),
    "growth_rate": 0.02,
    "costs": {"construction": 100_000, "escalation": 0.005},
    "components": [ROOF | {"cycle_spread": 0.3}, PAINT],
    "intensities": {"per_component": {"Roof": {"steel": 2}}},
}


@pytest.mark.parametrize(
    ("spread", "stationary", "growing", "peaks"),
    [
        (0, (71, 35.2307), (74, 26.6748), 32),
        (0.1, (70, 34.2735), (70, 26.1989), 2),
        (0.2, (70, 33.3352), (71, 25.7038), 1),
        (0.3, (71, 32.7057), (71, 25.3124), 1),
    ],
)
def test_a_spread_wears_the_teeth_off_the_papers_curve(spread, stationary, growing, peaks):
    for rate, expected in ((0, stationary), (0.015, growing)):
        found = evaluate({"cycle_spread": spread, "growth_rate": rate}).select("span", "bcr")
        assert found.row(0) == pytest.approx(expected, abs=5e-5)
    rises = np.diff(evaluate({"cycle_spread": spread}, curve=True)["bcr"]) > 0
    assert (rises[:-1] & ~rises[1:]).sum() == peaks


def test_the_range_within_1_percent():
    model = {"cycle_spread": 0.2, "growth_rate": 0.015, "renewal": "when_due"}
    for found in (evaluate(model), compare(model, {}).head(1)):
        assert found.select("span", "near_best_from", "near_best_to").row(0) == (98, 71, 149)


def chances(cycle, spread, count):
    def variation(shape):
        return stats.weibull_min(shape).std() / stats.weibull_min(shape).mean() - spread

    shape = optimize.brentq(variation, 0.5, 100)
    lives = stats.weibull_min(shape, scale=cycle / stats.weibull_min(shape).mean())
    return np.diff([0, 0, *lives.cdf(np.arange(1, count) + 0.5)])


@pytest.mark.parametrize("renewal", ["owners", "when_due"])
def test_each_components_cost_matches_a_plain_loop(renewal):
    span, model = 60, MODEL | {"cycle_spread": 1, "renewal": renewal}
    s = life_table({"mortality": MODEL["mortality"]})["survival"].to_numpy()
    expected = []
    for row, spread in ((ROOF, 0.3), (PAINT, 1)):
        f, u, cost = chances(row["cycle_years"], spread, span + 1), [1.0], 0.0
        for y in range(1, span):
            u.append(sum(f[k] * u[y - k] for k in range(1, y + 1)))
            outlasting = sum(f[k] * s[y + k] for k in range(1, span - y + 1))
            cost += u[y] * np.exp(-0.015 * y) * (s[y] if renewal == "when_due" else outlasting)
        expected.append(row["cost"] / 100_000 * cost)
    standing = s[:span] * np.exp(-0.02 * np.arange(span))
    stock = (standing + np.exp(0.02) * np.append(standing[1:], 0)).sum() / 2
    found = evaluate(model, span=span, by_component=True)["refurbishment_cost"]
    assert found.to_list() == pytest.approx(np.array(expected) / stock, rel=1e-9)
    assert evaluate(model, span=span)["refurbishment_cost"].item() == pytest.approx(found.sum())


def test_a_component_with_no_spread_keeps_its_exact_cycle():
    exact = evaluate(MODEL | {"components": [ROOF, PAINT]}, curve=True, by_component=True)
    mixed = evaluate(MODEL, curve=True, by_component=True)
    for name in ("renewals", "refurbishment_cost"):
        ours, theirs = (rows.filter(component="Paint")[name].to_list() for rows in (mixed, exact))
        assert ours == pytest.approx(theirs)


def test_a_spread_can_be_swept(tmp_path):
    vary = {"cycle_spread": [0, 0.2], "components.Roof.cycle_spread": [0, 0.4]}
    rows = sweep({"model": MODEL, "design": "grid", "vary": vary}, tmp_path).read()
    assert rows.select(pl.col("bcr").n_unique()).item() == 4
    for row in rows.to_dicts()[1:]:
        alone = only_row(evaluate(MODEL, overrides={key: row[key] for key in vary}))
        for name in ("bcr", "steel_per_sye"):
            assert row[name] == pytest.approx(alone[name], rel=1e-9)


ROOFED = {"defaults": "none", "costs.construction": 100_000, "cycle_spread": 0.2}
DATED = {
    "years": [2025, 2034],
    "money": True,
    "model": ROOFED | {"components": [ROOF]},
    "stock": [{"year_built": 1900, "dwellings": 1, "Roof last renewed": 2000}],
}


def renewals_from(age, count):
    """The roofs that are renewed in each of `count` years, for one that is so old in the first."""
    f = chances(ROOF["cycle_years"], 0.2, 200)
    due = []
    for year in range(count):
        again = sum(f[k] * due[year - k] for k in range(1, year + 1))
        due.append(f[age + year] / f[age:].sum() + again)
    return np.array(due)


def test_in_a_projection_a_component_at_its_mean_life_goes_soon_but_is_no_backlog():
    years = project(DATED)
    assert years["refurbishment_cost"].to_numpy() == pytest.approx(9000 * renewals_from(25, 10))
    assert years["backlog_cost"].sum() == 0


def test_what_is_overdue_does_not_depend_on_the_other_components():
    stock = [DATED["stock"][0] | {"Roof last renewed": 1965}]
    walls = {"component": "Walls", "cost": 0, "cycle_years": 100}
    changes = {"model.components": [ROOF, walls], "backlog_years": 3}
    years = project(DATED | {"stock": stock}, overrides=changes)
    assert years["backlog_cost"][:4].to_list() == pytest.approx([3000, 3000, 3000, 0])


def test_a_projection_has_a_gradient_in_the_spread():
    key = "model.cycle_spread"
    simulate = simulator("project", DATED, vary=[key])
    with jax.enable_x64(True):
        both = jax.jit(jax.value_and_grad(lambda at: simulate({key: at})["refurbishment_cost"][0]))
        (low, _), (cost, slope), (high, _) = (both(0.2 + step) for step in (-1e-6, 0, 1e-6))
        assert float(cost) == pytest.approx(9000 * renewals_from(25, 1)[0])
        assert float(slope) == pytest.approx(float(high - low) / 2e-6, rel=1e-6)


def test_a_plan_keeps_its_budget_on_the_spread_renewals():
    """Exact cycles would put both roofs in the first year, far over the budget."""
    stock = [DATED["stock"][0] | {"Block": name} for name in "AB"]
    clear = {"kind": "demolition", "years": 2025, "share": 1}
    limits = [{"of": "refurbishment_cost", "at_most": 4000}]
    spec = DATED | {"stock": {"rows": stock, "places": "Block"}, "discount_rate": 0.03}
    spec |= {"scenarios": {"keep": {}, "clear": {"events": [clear]}}, "limits": limits}
    amounts = plan(spec, by="limit")["amount"].to_numpy()
    assert amounts == pytest.approx(2 * 9000 * renewals_from(25, 10)) and amounts.max() < 4000
