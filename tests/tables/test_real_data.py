"""Public files, unedited, give their publishers' check values."""

import pytest
from helpers import only_row

from hstock_jax import fit, life_table, project, read_table


def test_statistics_netherlands(real_data):
    columns = {"year": "Perioden", "stock": "Beginstand voorraad", "demolitions": "Sloop"}
    kinds = {"year": "year", "stock": "number", "demolitions": "number"}
    table = read_table(real_data / "netherlands-1921-2025.csv", kinds, columns=columns)
    assert only_row(table.filter(year=1950)) == {
        "year": 1950,
        "stock": 2_178_000,
        "demolitions": 2157,
    }
    assert table["demolitions"].sum() == 867_205


@pytest.mark.parametrize("where", [{}, {"subsector": "Total"}])
def test_eu27_totals_and_parts_give_the_same_stock(real_data, where):
    stock = {
        "file": real_data / "eu27-stock-2020.xlsx",
        "sheet": "Netherlands",
        "columns": {"year_built": "bage", "dwellings": "dwellings_M", "type": "subsector"},
        "where": {"sector": "Residential sector", **where},
        "multiply": 1e6,
    }
    assert project({"years": 2020, "stock": stock})["stock"].item() == pytest.approx(
        8_219_201, abs=0.5
    )


def test_norwegian_floor_area_by_building_code(real_data):
    stock = {
        "file": real_data / "norway-floor-area.csv",
        "columns": {"year_built": "building_code", "dwellings": "area"},
        "where": {"building_category": "house"},
        "periods": {
            "file": real_data / "norway-building-codes.csv",
            "columns": {"period": "building_code"},
        },
        "earliest_year": 1900,
    }
    cohorts = project({"years": 2020, "stock": stock}, by="cohort")
    assert cohorts["stock"].sum() == pytest.approx(273_023_995, abs=0.01)
    assert cohorts["year_built"].min() == 1900


def test_buma_lifetimes_and_materials(real_data):
    mortality = {
        "kind": "weibull",
        "file": real_data / "buma-lifetimes.csv",
        "where": {"Region": 1},
    }
    by_parameters = life_table({"mortality": {"shape": 1.968, "scale": 57.53}})
    assert life_table({"mortality": mortality})["survival"][60] == pytest.approx(
        by_parameters["survival"][60], rel=1e-3
    )
    per_m2 = {"file": real_data / "buma-materials.csv", "where": {"Region": 1, "Building_type": 1}}
    model = {"floor_area": 1, "intensities": {"per_m2": per_m2}}
    assert project({"years": 2020, "stock": 1, "model": model})[
        "Concrete_stock"
    ].item() == pytest.approx(876.71)


def test_englands_stock_and_demolitions_from_two_workbooks(real_data):
    losses = {"file": real_data / "england-supply.ods", "sheet": "LT120_unrounded"}
    fitted = fit(
        {"file": real_data / "england-stock.ods", "columns": {"losses": losses}}, family="weibull"
    )
    assert only_row(fitted.observed.filter(year=1951))["stock"] == 11_678_000
    assert only_row(fitted.observed.filter(year=2006))["observed"] == 22_290
