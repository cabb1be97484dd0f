"""Where a default, or the model's own shape, decides the answer, a note says so."""

import re
import warnings

import pytest
from helpers import ROOT, notes, refused, weibull

from hstock_jax import HstockWarning, compare, evaluate, project, study
from hstock_jax._specs.documents import parse_settings

TOWN = ROOT / "tests/stored/version-1/fit.json"


def roof(name, cost, cycle, construction=200_000, **more):
    costs = {"construction": construction, "maintenance": 500, "demolition": 5000}
    parts = [{"component": "Roof", "cost": cost, "cycle_years": cycle}]
    return {"name": name, "costs": costs, "components": parts, **more}


def test_a_component_that_is_never_paid_for_is_named():
    with notes("first-cost-unpriced", "iron", "gold"):
        compare(roof("iron", 10_000, 30), roof("gold", 1_000_000, 80))
    with notes("components-overdue", "Roof", "gold"):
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


def test_prices_whose_years_all_lie_outside_the_study_are_noted():
    stock = {"years": [2026, 2028], "stock": 100, "model": {"use": {"gas": 100}}}
    with notes("years-outside", "prices.gas", "3", "5"):
        project(stock | {"prices": {"gas": {3: 0.1, 5: 0.2}}})


def test_a_negative_intensity_is_noted():
    with notes("negative-intensity", "intensities.per_m2.carbon"):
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
    with notes("papers-money", '"papers"'):
        compare({"name": "papers"}, roof("mine", 1, 30))


BARE = {"defaults": "none", "mortality": weibull(3, 90), "depreciation": "logistic"}


@pytest.mark.parametrize(
    ("kind", "spec", "table"),
    [
        ("evaluate", BARE | {"rent": 9000}, "best"),
        ("rehabilitate", BARE, "ages"),
        ("compare", [BARE, {"name": "papers"}], "types"),
    ],
)
def test_with_no_costs_there_is_no_money(kind, spec, table, tmp_path):
    with notes("no-costs"):
        found = study(kind, spec)
    filled = [column.name for column in found.tables[table] if column.count()]
    assert filled and not [name for name in filled if re.search("cost|bcr|money", name)]
    found.save(tmp_path / "page.html")
    assert not found.charts and "sye per cu" not in " ".join(found.findings)


def test_a_type_with_no_costs_is_not_the_cheapest():
    found = study("compare", [{"name": "papers"}, BARE], overrides={"shares": [0.5, 0.5]})
    assert found.tables["types"]["bcr"].is_null().to_list() == [False, True, True]
    assert found.charts and found.findings


@pytest.mark.parametrize(
    "values", ["[4,500, 6,000]", "[1,000]", "[1,5%, 2,5%]", "{low: 4,500, high: 9000}"]
)
def test_a_comma_inside_a_number_does_not_split_it(write, values):
    with refused("a.yaml, line 2", "comma"):
        study("sweep", write("a.yaml", f"vary:\n  components.Roofing.cost: {values}\n"))


@pytest.mark.parametrize("values", ["[100,200,300]", "[0.125,250]", '["4,500", 6]', "[60,70, 80]"])
def test_a_list_may_have_no_spaces(values):
    assert len(parse_settings([f"key={values}"])["key"]) > 1


@pytest.mark.parametrize("price", [0.07, "0.07", "£0.07"])
def test_a_price_that_is_a_bare_number_can_drift(price):
    stock = {"years": [2020, 2022], "stock": 10, "model": {"use": {"gas": 100}}}
    drifting = project(stock | {"prices": {"gas": price}}, overrides={"prices.gas.drift": "2%"})
    assert drifting.equals(project(stock | {"prices": {"gas": {"constant": 0.07, "drift": 0.02}}}))


@pytest.mark.parametrize(
    ("kind", "spec"),
    [
        ("fit", ROOT / "config/fits/illustrative-town.yaml"),
        (
            "compare",
            [
                ROOT / f"config/models/{one}.yaml"
                for one in ("new-zealand", "fifty-year", "durable")
            ],
        ),
    ],
)
@pytest.mark.slow
def test_the_shipped_examples_need_no_note(kind, spec):
    assert study(kind, spec).notes == []
