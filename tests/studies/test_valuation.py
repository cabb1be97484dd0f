import numpy as np
import polars as pl
import pytest
from helpers import notes, only_row, published, refused
from hypothesis import given
from hypothesis import strategies as st

from hstock_jax import value

ROW = {"K1": 1000, "K2": 1.1, "K4": 200, "K7": 0.5, "service_life": 60, "growth_rate": 0}


def test_table_2a_to_the_printed_digit():
    printed = published("icp-table2a-net-value")
    found = value(printed.drop("net_value_factor").with_columns(K1=1, K2=1, K4=1, K7=0))
    np.testing.assert_allclose(found["K5"], printed["net_value_factor"], rtol=0, atol=0.0005)


def test_a_worked_row():
    row, price = only_row(value([ROW])), 200 * (1 - 30.5 / 60)
    expected = {
        "K3": 1100,
        "K5": price,
        "K6": 1100 * price,
        "K8": 550 * price,
        "total_value": 1650 * price,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


@given(st.integers(1, 1000), st.floats(-0.2, 0.2))
def test_average_age_is_the_worksheets_sum(life, growth):
    ages = np.arange(1, life + 1)
    expected = np.average(ages, weights=(1 + growth) ** (life - ages))
    assert value([ROW | {"service_life": life, "growth_rate": growth}])[
        "average_age"
    ].item() == pytest.approx(expected, rel=1e-9)


def test_plain_names_and_dates_stand_in(write):
    table = write(
        "rows.csv",
        "Country,Dwellings,Census date,Current date,Price,Land ratio,Service life "
        "(years),Growth rate\nNA,1000,2020-01-01,2024-01-01,200,0.5,60,2%\n",
    )
    row = only_row(value(table))
    assert (row["country"], row["K2"]) == ("NA", pytest.approx(1.02**4))


@pytest.mark.parametrize(
    ("census", "current"),
    [
        ("21/03/2021", "01/07/2026"),
        ("3/21/2021", "7/1/2026"),
        ("21.03.2021", "1.7.2026"),
        ("44276", "46204"),
    ],
)
def test_a_tables_dates_tell_their_own_order(census, current):
    def factor(census, current):
        row = ROW | {
            "K2": None,
            "growth_rate": 0.02,
            "census_date": census,
            "current_date": current,
        }
        return value([row])["K2"].item()

    assert factor(census, current) == factor("2021-03-21", "2026-07-01")
    with refused("day-first or month-first"):
        factor("01/02/2021", "01/07/2026")


@pytest.mark.parametrize("rate", [0.02, "2%", -0.01])
def test_a_rate_typed_for_the_factor_is_refused(rate):
    with refused("K2", "growth rate", "factor"):
        value([ROW | {"K2": rate}])


def test_a_stated_value_replaces_a_column():
    assert value(pl.DataFrame([ROW]).drop("K7"), overrides={"K7": 0})["K8"].item() == 0
    with refused("no column K7"):
        value(pl.DataFrame([ROW]).drop("K7"))


def test_user_cost():
    row = {"K1": 1000, "K2": 1, "K4": 200, "K7": 0.5, "service_life": 80, "growth_rate": 0}
    net = 1000 * 200 * (1 - 40.5 / 80)
    with notes("running-costs-left-out", "insurance"):
        found = value(pl.DataFrame([row | {"upkeep": 700, "taxes": 50}]), user_cost=True)
    with notes("assumed-rates", "1.6", "0.025"):
        value(pl.DataFrame([row]), user_cost=True)
    parts = net * 1.6 / 80, 1.5 * net * 0.025
    assert found.row(0)[-3:] == pytest.approx((*parts, sum(parts) + 750))
    rates = {"declining_balance": 2, "rate_of_return": "4%"}
    own = value(pl.DataFrame([row]), user_cost=True, overrides=rates)
    assert own["imputed_rent"].item() == pytest.approx(net * (2 / 80 + 1.5 * 0.04))
    with notes("no-effect", "rate_of_return"):
        assert "imputed_rent" not in value(pl.DataFrame([row]), overrides=rates).columns
