import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
import pytest
import reference
from helpers import notes, only_row, published, python, refused, weibull
from hypothesis import given
from hypothesis import strategies as st

from hstock_jax import elasticities, evaluate, life_table, rehabilitate
from hstock_jax._model.dwelling import Cycle, scaled_cycles

NO_UPKEEP = {"costs": {"maintenance": 0, "demolition": 0}, "components": [], "depreciation": "none"}


@pytest.mark.parametrize(("growth", "span", "bcr"), [(0, 71, 35.2307), ("1.5%", 74, 26.6748)])
def test_the_base_case(growth, span, bcr):
    row = only_row(evaluate(overrides={"growth_rate": growth}))
    assert (row["span"], row["bcr"]) == (span, pytest.approx(bcr, abs=5e-5))


@pytest.mark.parametrize("seed", range(16))
def test_matches_a_plain_simulation(seed):
    model = reference.random_model(seed)
    curve = evaluate(model, curve=True)
    for row in curve.sample(3, seed=seed).to_dicts():
        expected = reference.stable_stock(model, row["span"])
        assert {name: row[name] for name in expected} == pytest.approx(
            expected, rel=1e-9, abs=1e-14
        )
    assert evaluate(model)["span"].item() == curve["span"][curve["bcr"].arg_max()]


@pytest.mark.parametrize(
    "changes",
    [
        {"renewal": "when_due"},
        {"mortality": {"kind": "loglogistic", "shape": 2.5, "median": 88}},
        {"mortality": {"kind": "normal", "mean": 50, "std": 30, "never_lost": 0.2}},
    ],
    ids=str,
)
def test_other_rules_and_families_match_a_plain_simulation(changes):
    model = reference.random_model(1) | changes
    for row in evaluate(model, curve=True).gather_every(37).to_dicts():
        expected = reference.stable_stock(model, row["span"])
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_renewal_when_due_counts_as_life_cycle_standards_do():
    lives = [50, 40, 25, 20, 1]
    model = {
        "renewal": "when_due",
        "mortality": "none",
        "costs.construction": 1000,
        "components": [{"component": str(n), "cost": 1000, "cycle_years": n} for n in lives],
    }
    parts = evaluate(model, span=50, by_component=True)
    assert parts["renewals"].to_list() == [0, 1, 1, 2, 49]
    # With no losses a dwelling lives 49.5 years, and each renewal costs 1 cu.
    np.testing.assert_allclose(parts["refurbishment_cost"] * 49.5, [0, 1, 1, 2, 49])
    assert evaluate(model, curve=True).filter(span=41)["components_due"].item() == "40; 20; 1"


def test_many_components_match_a_plain_simulation():
    parts = [{"component": f"part {n}", "cost": 40.0 * n, "cycle_years": n} for n in range(1, 50)]
    model = reference.random_model(0) | {"components": parts}
    assert evaluate(model, span=90)["bcr"].item() == pytest.approx(
        reference.stable_stock(model, 90)["bcr"], rel=1e-9
    )


def test_with_nothing_to_pay_but_building_bcr_is_life_expectancy():
    expectancy = life_table()["life_expectancy"][0]
    assert evaluate(NO_UPKEEP, span=1000)["bcr"].item() == pytest.approx(expectancy, rel=1e-12)
    curve = evaluate(NO_UPKEEP, curve=True)
    np.testing.assert_allclose(curve["bcr"], curve["average_service_life"], rtol=1e-12)


def test_the_curve_ends_at_the_natural_span_or_the_structural_life():
    assert evaluate({"growth_rate": 0.015}, curve=True)["span"].to_list() == list(range(30, 150))
    assert evaluate({"structural_life": 50}, curve=True)["span"].max() == 50
    assert evaluate({"structural_life": 20})["span"].item() == 20
    with refused("span 60", "structural life of 50"):
        evaluate({"structural_life": 50}, span=60)


@pytest.mark.parametrize(
    "changes",
    [
        {"growth_rate": -0.2},
        {"growth_rate": 0.2},
        {"growth_rate": 1e-300},
        {"components": []},
        {"components": [{"component": "a", "cost": 1, "cycle_years": 1000}], "scale.cycles": 10},
        {"mortality": [{"age": 0, "q": 1}]},
        {"mortality": [{"age": 0, "q": 0}]},
        {"mortality": weibull(100, 5)},
        {"mortality": {"kind": "normal", "mean": 10, "std": 0.1}},
        {"depreciation": {"kind": "logistic", "threshold": 1}},
        {"depreciation": {"kind": "straight_line", "rate": 1}},
    ],
    ids=str,
)
def test_edges_stay_finite(changes):
    frames = [
        evaluate(changes, span=1),
        evaluate(changes),
        evaluate(changes, curve=True),
        rehabilitate(changes),
    ]
    for frame in frames:
        numbers = frame.select(pl.selectors.float()).to_numpy()
        assert frame.height and np.isfinite(numbers).all()


def test_a_new_value_does_not_recompile(caplog):
    evaluate()
    changes = {"growth_rate": 0.013, "scale.cycles": 1.17, "components.Roofing.cycle_years": 33}
    with jax.log_compiles():
        assert evaluate(changes | {"structural_life": 99})["span"].item() <= 99
        assert "Compiling" not in caplog.text
        evaluate({"intensities": {"per_m2": {"a quantity of its own": 1}}})
        assert "Compiling" in caplog.text


@given(st.integers(1, 1000), st.integers(10, 1000))
def test_scaled_cycles_round_ties_toward_the_unscaled(years, percent):
    with jax.enable_x64(True):
        scaled = scaled_cycles(jnp.array([25.0, years]), jnp.array(percent / 100))
    assert scaled.tolist() == [reference.scaled_cycle(n, percent / 100) for n in (25, years)]


def test_cycles_divide_exactly_their_multiples():
    years, ages = np.arange(1, 10_001)[:, None], np.arange(1001)[None]
    for least in (1, 2):
        np.testing.assert_array_equal(
            Cycle.of(jnp.array(years, float)).divides(jnp.array(ages), least),
            (ages % years == 0) & (ages >= least * years),
        )


def test_components_add_up_and_name_the_teeth():
    curve = evaluate(curve=True)
    parts = evaluate(curve=True, by_component=True)
    totals = parts.group_by("span", maintain_order=True).agg(pl.col("refurbishment_cost").sum())
    np.testing.assert_allclose(
        totals["refurbishment_cost"], curve["refurbishment_cost"], rtol=1e-12
    )
    due = dict(curve.select("span", "components_due").rows())
    table = published("2004-table1-components")
    assert set(due[80].split("; ")) == set(
        table.filter(80 % pl.col("cycle_years") == 0)["component"]
    )
    assert due[71] is None


def test_rent_turns_the_ratio_into_money():
    row = only_row(evaluate(rent=8000))
    assert row["money_ratio"] == pytest.approx(row["bcr"] * 8000 / 95155.40)
    assert row["money_ratio"] == pytest.approx(row["yearly_benefit"] / row["yearly_cost"])


def test_a_quantity_has_its_own_best_span():
    model = {
        "mortality": [{"age": 0, "q": 0}],
        "depreciation": "none",
        "components": [{"component": "Roof", "cost": 60000, "cycle_years": 50}],
        "intensities": {
            "per_m2": {"carbon": 3},
            "per_component": {"Roof": {"carbon": 20}},
            "recycled": {"carbon": 0.25},
        },
    }
    row = only_row(evaluate(model, span=120))
    assert row["carbon_per_sye"] == pytest.approx(0.75 * (320 + 20) / 119.5)
    best = only_row(evaluate(model))
    assert (best["span"], best["carbon_best_span"]) == (99, 180)


def test_says_when_the_best_span_is_at_an_end_or_a_key_is_idle():
    with notes("span-at-edge", "180"):
        evaluate(NO_UPKEEP)
    with notes("unused-keys", "discount_rate"):
        evaluate({"discount_rate": 0.08})


@pytest.mark.parametrize("analysis", ["refurbishment", "rehabilitation"])
@pytest.mark.slow
def test_gradients_match_finite_differences(analysis):
    model = {
        "growth_rate": 0.01,
        "costs.escalation": 0.002,
        "mortality": weibull(3, 120) | {"growth_effect": True},
    }

    def best(changes):
        if analysis == "refurbishment":
            return evaluate(model, overrides=changes)["bcr"].item()
        return rehabilitate(model, step=1, overrides=changes)["bcr_lower"].max()

    table = elasticities(model, analysis=analysis)
    gradients = table.filter(pl.col("method").str.starts_with("gradient"))
    assert {"growth_rate", "mortality.shape", "costs.maintenance"} <= set(gradients["parameter"])
    for key, value, elasticity, *_ in gradients.rows():
        step = (best({key: value}) / best({key: value * (1 - 1e-7)}) - 1) / 1e-7
        assert elasticity == pytest.approx(step, rel=1e-4, abs=1e-7), key


def test_whole_years_are_differenced_and_zero_growth_has_no_slope():
    rows = {row["parameter"]: row for row in elasticities().to_dicts()}
    key = "components.Prep & painting interior.cycle_years"
    low, high = (evaluate({key: years})["bcr"].item() for years in (7, 9))
    assert rows[key]["derivative"] == pytest.approx((high - low) / 2)
    assert "difference" in rows[key]["method"] and "difference" in rows["scale.cycles"]["method"]
    assert (rows["growth_rate"]["elasticity"], rows["growth_rate"]["derivative"]) == (0, None)


@pytest.mark.slow
def test_jax_settings_are_left_alone_and_jax_is_loaded_only_when_needed():
    python(
        "-c",
        "import sys, hstock_jax as h\n"
        "h.value([dict(K1=1, K2=1, K4=1, K7=0, service_life=60, growth_rate=0)]); h.schema()\n"
        "assert 'jax' not in sys.modules\n"
        "assert str(h.evaluate()['bcr'].dtype) == 'Float64'\n"
        "import jax\n"
        "assert jax.numpy.ones(1).dtype == 'float32' and not jax.config.jax_compilation_cache_dir",
    )
