"""Series by month and quarter, and paths by year that come from Python."""

import calendar

import numpy as np
import pandas as pd
import polars as pl
import pytest
from asking import completions, read_table, series
from helpers import notes, refused, written_out

from hstock_jax._dwelling.spec import Model
from hstock_jax._stock.series import PerUnit
from hstock_jax._stock.spec import Projection
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._studies.registry import KINDS
from hstock_jax._tables.reader import Reader

MONTHS = [(year, month) for year in (2020, 2021) for month in range(1, 13)]
SUMS = {2020: 78, 2021: 1278}
MONTH_LABELS = [
    "{y}-{m:02}", "{y}M{m:02}", "{y}MM{m:02}", "{name} {y}", "{y} {name}", "{m:02}/{y}",
    "{y}-{m:02}-01", "01/{m:02}/{y}", "{m}/1/{y}", "28.{m:02}.{y}",
]  # fmt: skip


def monthly(label, heading="date", months=MONTHS):
    rows = (
        f"{label.format(y=y, m=m, name=calendar.month_abbr[m])},{m + 100 * (y - 2020)}\n"
        for y, m in months
    )
    return f"{heading},dwellings\n{''.join(rows)}"


@pytest.mark.parametrize("label", MONTH_LABELS)
def test_a_flows_months_add_up_and_a_stock_is_taken_in_january(write, label):
    path = write("a.csv", monthly(label))
    with notes("parts-of-years", "completions", "months"):
        assert completions(path) == SUMS
    assert series(path) == {2020: 1, 2021: 101}


@pytest.mark.parametrize("label", ["{y},{m}", "{y},{name}", "{y},M{m:02}"])
def test_months_in_a_column_of_their_own(write, label):
    assert completions(write("a.csv", monthly(label, "year,month"))) == SUMS


@pytest.mark.parametrize(
    "label", ["2020Q{}", "2020-Q{}", "Q{} 2020", "2020KW0{}", "2020K{}", "{}. Quartal 2020"]
)
def test_quarters_down_or_across(write, label):
    labels = [label.format(n) for n in (1, 2, 3, 4)]
    down = "quarter,dwellings\n" + "".join(f"{q},{n}\n" for n, q in enumerate(labels, 5))
    across = f",{','.join(labels)}\nDwellings,5,6,7,8\n"
    for path in (write("a.csv", down), write("b.csv", across)):
        assert (completions(path), series(path)) == ({2020: 26}, {2020: 5})
    assert series("a.csv", yearly="last") == {2020: 8}


@pytest.mark.parametrize("dates", [(43831, 43862), (202001, 202002), ("Jan-20", "Feb-20")])
def test_months_in_short_forms(write, dates):
    with notes("short-dates", "date", str(dates[0])):
        assert series(write("a.csv", "date,stock\n{},5\n{},6\n".format(*dates))) == {2020: 5}


def test_years_down_and_their_parts_across(write):
    path = write("a.csv", "Year,Q1,Q2,Q3,Q4,Total\n2020,1,2,3,4,10\n2021,1,2,3,5,11\n")
    assert completions(path) == {2020: 10, 2021: 11}
    spans = "time,built\nJan - Mar 2020,1\nApr - Jun 2020,2\nJul - Sep 2020,3\nOct - Dec 2020,4\n"
    assert completions(write("b.csv", spans)) == {2020: 10}


def test_choosing_a_month_dates_a_stock_but_makes_no_flow(write):
    path = write("a.csv", "year,month,dwellings\n2020,Jan,1\n2020,Feb,2\n2020,Sep,3\n")
    assert series(path, where={"month": "Sep"}) == {2020: 3}
    for options in ({}, {"where": {"month": "Jan"}}):
        with refused("cannot stand for the whole"):
            completions(path, **options)


@pytest.mark.parametrize("labels", [["S1", "S2"], ["Q1", "Q2", "Q3", "Q4", "Q5"], ["May", "Ann"]])
def test_codes_that_look_like_parts_of_a_year_are_not(write, labels):
    with refused("duplicate"):
        completions(write("a.csv", "year,case,built\n" + "".join(f"2020,{x},5\n" for x in labels)))


def test_a_year_that_is_given_whole_is_not_added_to_its_quarters(write):
    quarters = "".join(f"{y} Q{q},10\n" for y in (2020, 2021) for q in (1, 2, 3, 4))
    assert completions(write("a.csv", f"time,built\n2020,41\n{quarters}")) == {2020: 41, 2021: 40}


def test_a_part_of_a_year_is_never_a_year(write):
    with notes("incomplete-year", "2021"):
        assert completions(write("a.csv", monthly("{name} {y}", months=MONTHS[:-1]))) == {2020: 78}
    for text in (monthly("{name} {y}", months=MONTHS[:5]), "date,built\n2020Q1,5\n2021Q1,6\n"):
        with refused("b.csv", "cannot stand for the whole"):
            completions(write("b.csv", text), add_up=True)
    with refused("row 3", "duplicate of row 2"):
        completions(write("c.csv", monthly("{name} {y}", months=[MONTHS[0], *MONTHS])))
    with notes("month-as-year", "Mar 2020"):
        assert completions(write("d.csv", "date,built\nMar 2020,5\nMar 2021,6\n"))[2020] == 5


def test_annual_rates_and_prices_are_averaged(write):
    path = write("a.csv", "Completions at an annual rate\n" + monthly("{y}-{m:02}"))
    with refused("annual rate", "yearly: mean"):
        completions(path)
    assert completions(path, yearly="mean") == {2020: 6.5, 2021: 106.5}
    prices = write("b.csv", "time,price\n2020-S1,0.25\n2020-S2,0.75\n")
    assert written_out(PerUnit, prices).by_year == {"2020": 0.5}


def test_a_stock_and_a_flow_each_have_their_own_rule(write):
    path = write("a.csv", "year,half,stock,losses\n2020,H1,100,2\n2020,H2,98,3\n")
    kinds = {"year": "year", "stock": "number", "losses": "number"}
    assert read_table(path, kinds).height == 2
    assert read_table(path, kinds, yearly={"stock": "first", "losses": "sum"}).rows() == [
        (2020, 100, 5)
    ]
    with refused('"lost", under "yearly"'):
        read_table(path, kinds, yearly={"lost": "sum"})


def test_regions_and_months_add_up_together(write):
    rows = "".join(f"2020Q{q},{region},{q}\n" for q in (1, 2, 3, 4) for region in "AB")
    path = write("a.csv", f"time,region,dwellings\n{rows}")
    assert completions(path, add_up="region") == {2020: 20}
    assert series(path, add_up="region") == {2020: 2}


def test_add_up_true_as_yaml_gives_it(write):
    write("built.csv", "year,kind,completions\n2020,house,120\n2020,flat,85\n")
    write("homes.csv", "year_built,region,dwellings\n1955,East,130\n1955,West,210\n1990,East,75\n")
    text = "years: 2020\nstock: {file: homes.csv, add_up: true}\ndriver: {completions: {file: built.csv, add_up: true}}"
    study = written_out(Projection, write("study.yaml", text))
    assert sum(row["dwellings"] for row in study.stock.rows) == 415
    assert study.driver.completions.values() == {2020: 205}


def ready(**keys):
    return written_out(Projection, {"years": [2020, 2021], "stock": 10, **keys})


@pytest.mark.parametrize(
    "path",
    [
        np.array([5, 6]),
        np.array([[2020, 5.0], [2021, 6.0]]),
        pl.Series([5, 6]),
        pd.Series([5, 6]),
        pd.Series([6, 5], [2021, 2020], name="NL"),
        pd.Series([5, 6], pd.date_range("2020", periods=2, freq="YS")),
        pd.DataFrame({"value": [5, 6]}, pd.Index([2020, 2021], name="year")).squeeze(),
        {"frame": np.array([0.5, 0.6]), "multiply": 10},
        {"frame": pd.Series([0.5, 0.6], [2020, 2021]), "multiply": 10},
    ],
)
def test_a_series_or_an_array_is_a_path_by_year(path):
    study = ready(
        driver={"completions": path},
        prices={"gas": path},
        model={"use": {"gas": 1}},
        scenarios={"a": {}},
    )
    assert study.driver.completions.values() == {2020: 5, 2021: 6}
    assert study.prices["gas"].by_year == {"2020": 5, "2021": 6}


def test_an_array_must_fit_the_years_and_a_series_may_be_monthly():
    with refused("5 values", "driver.stock", "2 years"):
        ready(driver={"stock": np.arange(5)})
    months = pd.Series(1, pd.period_range("2020-01", "2021-12", freq="M"))
    assert ready(driver={"completions": months}).driver.completions.values()[2020] == 12


class ArrowStream:
    def __init__(self, frame):
        self.__arrow_c_stream__ = frame.__arrow_c_stream__


LONG = {"geo": ["A", "A", "B"], "year": [2020, 2021, 2020], "homes": [1.5, None, 9]}


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(LONG),
        pd.DataFrame(LONG, index=[7, 3, 5]).convert_dtypes(),
        pd.DataFrame(LONG).set_index(["geo", "year"]),
        pd.DataFrame(LONG).pivot(index="geo", columns="year", values="homes"),
        pd.DataFrame([["Table 1", None, None], list(LONG), *zip(*LONG.values(), strict=True)]),
        pl.LazyFrame(LONG),
        ArrowStream(pl.DataFrame(LONG)),
    ],
)
def test_any_frame_takes_a_files_options(frame):
    kinds = {"year": "year", "homes": "number"}
    table = read_table(frame, kinds, where={"geo": "A"}, multiply=1000)
    assert table.rows() == [(2020, 1500), (2021, None)]


def test_scenarios_may_have_frames_of_their_own():
    one_dwelling, two_dwellings = (
        pd.DataFrame({"year_built": [2019], "dwellings": [n]}) for n in (1, 2)
    )
    study = ready(
        stock=one_dwelling,
        discount_rate=pd.Series({2020: 0.03}),
        scenarios={"same": {}, "other": {"stock": two_dwellings}},
    )
    assert [scenario.stock.rows[0]["dwellings"] for scenario in study.scenarios.values()] == [1, 2]


def test_a_part_with_no_row_at_one_date_is_pointed_out(write):
    path = write("a.csv", "year,region,built\n2020,A,5\n2020,B,100\n2021,A,6\n")
    with notes("partial-sum", "row 4"):
        completions(path, add_up="region")


@pytest.mark.parametrize("date", ["{}-12-31", "31.12.{}", "31 December {}", "12/31/{}"])
def test_a_stock_at_the_years_end_is_pointed_out(write, date):
    path = write("a.csv", f"date,stock\n{date.format(2020)},5\n{date.format(2021)},6\n")
    with notes("year-end-stock", date.format(2020)):
        assert series(path) == {2020: 5, 2021: 6}


def test_a_fits_series_takes_the_first_stock_and_the_sum_of_the_losses(write):
    rows = (f"{y}Q{q},{y + q},{q}\n" for y in range(2010, 2020) for q in (1, 2, 3, 4))
    path = write("a.csv", f"quarter,stock,losses\n{''.join(rows)}2020Q1,2021,1\n")
    (data,) = KINDS["fit"].resolve(FitStudy.load(path), Reader()).types.values()
    whole_years = [(year + 1, 10) for year in range(2010, 2020)]
    assert data.years["stock", "losses"].rows() == [*whole_years, (2021, None)]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_schedule_may_be_a_bare_frame(frame):
    table = frame({"age": [0, 1], "maintenance": [1, 2]})
    assert written_out(Model, {"maintenance": table}) == written_out(
        Model, {"maintenance": {"frame": table}}
    )
