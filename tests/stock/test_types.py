"""Types from a table, `types.*`, floor areas by year built, costs per m2 and scales."""

import pytest
from helpers import notes, refused, weibull, written_out
from polars.testing import assert_frame_equal

from hstock_jax import evaluate, project, sweep
from hstock_jax._dwelling.spec import Model
from hstock_jax._stock.spec import Projection

pytestmark = pytest.mark.filterwarnings("ignore::hstock_jax.HstockWarning")
TYPES = """Type,Floor area (m2),Weekly rent,Build cost (£),Gas (kWh/m2),Gas saved,Steel (kg/m2)
old,70,100,"£200,000",170,,20
warm,,110,210000,170,60%,22
"""
PARTS = """Component,Type,Cost,Cost per m2,Cycle
Roof,,,80,40
Boiler,old,2500,,15
Heat pump,warm,9000,10,18
"""
STOCK = [
    {"type": "old", "year_built": 1960, "dwellings": 10},
    {"type": "warm", "year_built": 2000, "dwellings": 5},
]


@pytest.fixture
def study(write):
    types = {"file": write("types.csv", TYPES), "components": write("parts.csv", PARTS)}
    types |= {"defaults": "none", "floor_area": 60, "mortality": weibull(3, 90)}
    return {"years": [2026, 2035], "types": types, "stock": STOCK, "money": True}


def test_a_row_is_a_type_and_the_keys_beside_the_table_are_shared(study):
    old, warm = written_out(Projection, study).types.values()
    assert (old.floor_area, old.rent, old.costs.construction) == (70, 5200, 200_000)
    assert (warm.floor_area, warm.use, warm.use_saved) == (60, {"gas": 170}, {"gas": 0.6})
    assert warm.intensities.per_m2 == {"steel": 22}
    assert old.component_names() == ["Roof", "Boiler"]
    assert warm.component_names() == ["Roof", "Heat pump"]
    assert warm.numbers()["components.Roof.cost_per_m2"][0] == 80


def test_faults_in_the_tables_of_types_name_their_row(study, write):
    write("parts.csv", PARTS.replace("warm", "wram"))
    with refused("parts.csv, row 4", '"wram"', 'did you mean "warm"'):
        written_out(Projection, study)
    with refused('"floor_aera"', 'did you mean "floor_area"'):
        written_out(Projection, study, {"types.floor_aera": 3})
    write("types.csv", TYPES.replace("old,70", "old,0"))
    with refused("types.csv, row 2", "Floor area"):
        written_out(Projection, study)
    write("types.csv", "Type,Gas use (kWh)\nold,12000\n")
    with refused("Gas use (kWh)", "whole dwelling"):
        written_out(Projection, study)


@pytest.mark.parametrize("is_table", [True, False])
def test_of_a_change_to_every_type_and_to_one_the_later_holds(study, is_table):
    study |= {} if is_table else {"types": {"old": {"rent": 9}, "warm": {}}}

    def rents(changes):
        read = Projection.load(study, changes)
        return [model.rent for model in read.scenarios.get("b", read).types.values()]

    assert rents({"types.*.rent": 1}) == [1, 1]
    assert rents({"types.*.rent": 1, "types.old.rent": 2}) == [2, 1]
    assert rents({"types.*.rent": 1, "types.old.rent": 2, "types": {"*": {"rent": 3}}}) == [3, 3]
    added = {"types": {"warm": {"rent": 5}, "deep": {"defaults": "none"}}}
    assert rents({"types.*.rent": 1, "scenarios": {"a": {}, "b": added}}) == [1, 5, 1]


def test_a_type_may_be_called_frame():
    types = {"frame": {"rent": 1}, "rows": {"rent": 2}}
    assert list(Projection.load({"years": 2026, "types": types, "stock": STOCK}).types) == [*types]


@pytest.mark.slow
def test_a_scale_is_the_same_as_changing_the_amounts_in_a_file_or_in_a_sweep(study, tmp_path):
    scales = {"use.scale": 2, "use.gas.scale": 1.5, "intensities.per_m2.steel.scale": 0.5}
    scales = {f"types.*.{key}": n for key, n in (scales | {"scale.lifetimes": 0.8}).items()}
    stated = {"types.*.use.gas": 510, "types.*.mortality.scale": 72}
    stated |= {"types.old.intensities.per_m2.steel": 10, "types.warm.intensities.per_m2.steel": 11}
    expected = project(study, overrides=stated)
    assert_frame_equal(project(study, overrides=scales), expected, rel_tol=1e-12)
    vary = {key: [1, scale] for key, scale in scales.items()}
    swept = sweep(
        {"analysis": "projection", "study": study, "design": "grid", "vary": vary},
        tmp_path / "draws",
    ).read()[-1]
    for name in ("gas_use", "steel_inflow", "demolition"):
        assert swept[name].item() == pytest.approx(expected[name].sum(), rel=1e-9)


def test_a_scale_needs_something_to_scale(write):
    use = {"file": write("use.csv", "gas\n100\n"), "gsa": {"scale": 2}}
    with refused('"use.gsa": it has a scale', 'did you mean "use.gas"'):
        written_out(Model, {"use": use})
    with refused("scale.lifetimes", "weibull"):
        written_out(Model, {"scale.lifetimes": 2})


def test_floor_area_by_year_built(study):
    areas = {"Before 1980": 50, "1980 onwards": 90}
    years = project(study, overrides={"types.*.floor_area": areas, "types.*.mortality": "none"})
    assert years["steel_stock"][0] == pytest.approx(10 * 50 * 20 + 5 * 90 * 22)
    stock = [{"year_built": 1960, "floor_area": 500}, {"year_built": 2000, "floor_area": 900}]
    read = written_out(Projection, {"years": 2026, "model": {"floor_area": areas}, "stock": stock})
    assert [row["dwellings"] for row in read.stock.rows] == [10, 10]


def test_a_stable_stock_prices_its_newest_floor_area():
    roof = {"component": "Roof", "cycle_years": 40}
    model = {"floor_area": {"Before 1980": 50, "1980 onwards": 90}}
    with notes("newest-period-taken", "floor_area.1980 onwards"):
        by_area = evaluate(model | {"components": [roof | {"cost": 100, "cost_per_m2": 80}]})
    assert_frame_equal(by_area, evaluate({"components": [roof | {"cost": 7300}]}), rel_tol=1e-12)
