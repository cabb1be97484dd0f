"""Where a default, or the model's own shape, decides the answer, a note says so."""

import warnings

import pytest
from helpers import ROOT, noted, refused, weibull

from hstock_jax import HstockWarning, compare, evaluate

TOWN = ROOT / "tests/stored/version-1/fit.json"


def roof(name, cost, cycle, construction=200_000, **more):
    costs = {"construction": construction, "maintenance": 500, "demolition": 5000}
    parts = [{"component": "Roof", "cost": cost, "cycle_years": cycle}]
    return {"name": name, "costs": costs, "components": parts, **more}


def test_a_component_that_is_never_paid_for_is_named():
    with noted("differ in components, but cost the same to build"):
        compare(roof("iron", 10_000, 30), roof("gold", 1_000_000, 80))
    with noted("past their cycle unrenewed", '"Roof" in "gold"'):
        compare(roof("iron", 10_000, 30), roof("gold", 1_000_000, 80, 1_190_000))
    with warnings.catch_warnings():
        warnings.simplefilter("error", HstockWarning)
        compare(
            roof("iron", 10_000, 30, renewal="when_due", structural_life=100),
            roof("slate", 30_000, 80, 220_000, renewal="when_due", structural_life=100),
        )


def test_two_currencies_or_units_are_not_compared():
    with refused("GBP", "EUR"):
        compare(roof("a", 1, 30, currency="GBP"), roof("b", 1, 30, currency="EUR"))
    held = [{"per_m2": {"steel": 1}, "units": {"steel": unit}} for unit in ("t", "kg")]
    with refused("steel", "kg"):
        compare(roof("a", 1, 30, intensities=held[0]), roof("b", 1, 30, intensities=held[1]))


@pytest.mark.parametrize("key", ["costs.inflation", "inflation", "costs.inflation_rate"])
def test_inflation_is_explained_and_not_taken_for_escalation(key):
    with refused(key, "constant prices") as error:
        evaluate(overrides={key: 0.03})
    assert "did you mean" not in str(error.value)


def test_a_negative_intensity_is_noted():
    with noted("intensities.per_m2.carbon", "shortest span"):
        evaluate({"intensities": {"per_m2": {"carbon": -0.2}}})


@pytest.mark.parametrize("former", ["q.csv", str(TOWN), {"file": "q.csv"}])
@pytest.mark.parametrize(
    "changes",
    [
        {"mortality.kind": "weibull", "mortality.shape": 3, "mortality.scale": 90},
        {"mortality.shape": 3, "mortality.scale": 90, "mortality.kind": "weibull"},
        {"mortality": {"shape": 3, "scale": 90}},
    ],
)
def test_another_family_drops_the_former_file(former, changes):
    expected = evaluate({"mortality": weibull(3, 90)})
    assert evaluate({"mortality": former}, overrides=changes).equals(expected)


def test_a_family_that_needs_the_former_file_keeps_it(write):
    model = {"mortality": write("lives.csv", "shape,scale\n3,90\n")}
    expected = evaluate({"mortality": weibull(3, 90)})
    assert evaluate(model, overrides={"mortality.kind": "weibull"}).equals(expected)


def test_an_empty_file_and_a_repeated_option_are_noted(cli, write):
    err = cli("life-table", write("a.yaml", "# nothing"), "--format", "csv", "--format=json").err
    assert "a.yaml: is empty" in err and "--format is given 2 times" in err


def test_the_papers_dollars_are_named_beside_a_users_own_money():
    with noted('"papers"', "New Zealand dollars"):
        compare({"name": "papers"}, roof("mine", 1, 30))
