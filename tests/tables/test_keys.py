"""Every key in the manual's page on tables works, as typed in a YAML file."""

import re

import pytest
from helpers import ROOT, inputs_of, written_out
from workbooks import save_xlsx

from hstock_jax._specs.years import parse_period
from hstock_jax._stock.spec import Projection

PAGE = (ROOT / "docs/tables.md").read_text("utf-8")
REGIONS = "region,built,dwellings\nEast,1950,3\nWest,1950,4\n"
# The file, the options, and the dwellings that it then has of each age.
STOCKS = {
    "sheet": (None, "sheet: B", {69: 4}),
    "columns": ("when,a,b\n1950,3,4\n", "columns: {year_built: when, dwellings: [a, b]}", {69: 7}),
    "where": (REGIONS, "where: {region: West}", {69: 4}),
    "add_up": (REGIONS, "add_up: true", {69: 7}),
    "multiply": ("built,dwellings\n1950,3\n", "multiply: 1e3", {69: 3000}),
    "range": (REGIONS, "range: B1:C2", {69: 3}),
    "header_rows": ("1950,3\n", "header_rows: 0, columns: {year_built: column A, dwellings: column B}", {69: 3}),
    "decimal": ("built;dwellings\n1950;1.326\n", 'decimal: ","', {69: 1326}),
    "encoding": ("built,жильё\n1950,3\n".encode("cp1251"), "encoding: cp1251, columns: {dwellings: жильё}", {69: 3}),
    "periods": ("built,dwellings\nOld,4\n", "periods: [{period: Old, first_year: 1950, last_year: 1951}]", {68: 2, 69: 2}),
    "earliest_year": ("built,dwellings\nBefore 1952,4\n", "earliest_year: 1950", {68: 2, 69: 2}),
    "count_rows": ("estate,built\nA,1950\nA,1950\n", "count_rows: true", {69: 2}),
}  # fmt: skip


def rows_of(heading):
    """The rows of the page's table that has a heading."""
    table = PAGE[PAGE.index(f"| {heading} |") :].split("\n\n")[0]
    return [row.split("|")[1:-1] for row in table.splitlines()[2:]]


def test_the_page_has_no_key_that_is_not_run_here():
    keys = {key for row in rows_of("key") for key in re.findall(r"`(\w+)`", row[0])}
    assert keys == {*STOCKS, "yearly"}


@pytest.mark.parametrize("key", STOCKS)
def test_a_key_of_a_stock(write, key):
    content, options, by_age = STOCKS[key]
    path = write("homes", content or "")
    if content is None:
        save_xlsx(
            path, {name: [["built", "dwellings"], [1950, n]] for name, n in (("A", 3), ("B", 4))}
        )
    study = written_out(
        Projection, write("a.yaml", f"years: 2020\nstock: {{file: homes, {options}}}")
    )
    assert {row["age"]: row["dwellings"] for row in study.stock.rows} == by_age


@pytest.mark.parametrize(("rule", "built"), [("sum", 12), ("mean", 3), ("first", 1), ("last", 6)])
def test_yearly(write, rule, built):
    write("built.csv", "quarter,built\n2020Q1,1\n2020Q2,2\n2020Q3,3\n2020Q4,6\n")
    text = f"years: 2020\nstock: 9\ndriver: {{completions: {{file: built.csv, yearly: {rule}}}}}"
    driver = inputs_of(write("a.yaml", text)).base.driver_series
    assert driver["completions"].first.values() == {2020: built}


def test_the_pages_periods_mean_what_it_says():
    periods = [{parse_period(x) for x in re.findall("`(.*?)`", row[1])} for row in rows_of("means")]
    assert periods == [{(None, 1918)}, {(1919, 1945)}, {(2016, None)}]
