"""What a study read is in sight, each file is opened once, and each note is given once."""

import gc
import json
import sys
from collections import Counter
from pathlib import Path

import openpyxl
import pytest
from helpers import ROOT, refused, weibull

import hstock_jax as hstock
from hstock_jax._tables.table import Table

HOME = {"defaults": "none", "mortality": weibull(3, 100), "costs": {"construction": 1000}}
STUDY = {
    "years": [2026, 2028],
    "discount_rate": 0.03,
    "types": {"file": "types.csv", **HOME, "components": "parts.csv"},
    "stock": {"file": "homes.xlsx", "sheet": "Homes", "places": "Block"},
    "prices": {"gas": "gas.csv"},
    "scenarios": {"keep": {}, "dear": {"prices.gas.scale": 2}, "late": {"delay": 1}},
}


@pytest.fixture
def study(write):
    book = openpyxl.Workbook()
    book.active.title = "Homes"
    rows = [("Ash", "flat", 1960, 6000), ("Oak", "house", 1985, 12), ("Total", None, None, 6012)]
    for row in [("Our homes",), (), ("Block", "Type", "Year built", "Dwellings"), *rows]:
        book.active.append(row)
    book.save("homes.xlsx")
    write("types.csv", "type,Gas (kWh/m2)\nflat,120\nhouse,180\n")
    write("parts.csv", "component,cost,cycle_years\nRoof,90,30\nPaint,10,5\n")
    write("gas.csv", "year,price\n2026,0.07\n2028,0.08\n")
    return write("study.yaml", json.dumps(STUDY))


def test_a_study_lists_each_table_once_with_its_total(study):
    inputs = hstock.study("appraise", study).tables["inputs"]
    assert inputs.columns == ["key", "file", "sheet", "range", "rows", "unit", "total"]
    rows = {row["file"]: row for row in inputs.to_dicts()}
    assert sorted(inputs["file"]) == ["gas.csv", "homes.xlsx", "parts.csv", "types.csv"]
    stock = rows["homes.xlsx"]
    assert (stock["key"], stock["sheet"], stock["rows"]) == ("stock", "Homes", 2)
    assert (stock["unit"], stock["total"]) == ("dwellings", 6012)
    assert rows["parts.csv"]["key"] == "types.flat.components, types.house.components"
    assert rows["parts.csv"]["total"] == 100


def test_the_page_the_workbook_and_inspect_show_them(study, cli):
    answer = hstock.study("appraise", study)
    answer.save("page.html"), answer.save("book.xlsx")
    page = Path("page.html").read_text()
    assert "What was read" in page and ">6,012<" in page
    assert 6012 in [row[-1] for row in openpyxl.load_workbook("book.xlsx")["study inputs"].values]
    inspected = hstock.inspect(study).summary()
    assert inspected.columns[:5] == ["place", "range", "rows", "columns", "yaml"]
    assert inspected.select(answer.tables["inputs"].columns).equals(answer.tables["inputs"])
    assert "6,012" in cli("inspect", study).out


def test_a_count_of_dwellings_is_not_headed_as_money(study):
    hstock.study("project", study, overrides={"types.currency": "GBP"}).save("book.xlsx")
    rows = openpyxl.load_workbook("book.xlsx")["study inputs"].values
    assert next(row for row in rows if row[0] == "Key")[-1] == "Total"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("discount_rate=abc", '--set: "discount_rate": abc: no such file.'),
        ("stock.sheet=Home", '--set: "stock.sheet": homes.xlsx: no sheet "Home"'),
        ("prices.gaz=0.1", '--set: "prices.gaz": unknown use "gaz"; did you mean "gas"?'),
        ("scenarios.late.prices.gaz=0.1", '--set: "scenarios.late.prices.gaz": unknown use'),
        ("types.sheet=Types", '--set: "types.sheet": types.csv: no sheet "Types"'),
        ("types.structual_life=90", '--set: "types": unknown key "structual_life"'),
    ],
)
def test_a_fault_names_its_key_and_where_that_was_stated(study, cli, setting, message):
    assert message in cli("appraise", study, "--set", setting).err


def test_inspect_gives_the_fault_of_the_kind_that_a_file_could_be(write):
    write("homes.csv", "Block,Colour\nAsh,red\n")
    with refused("homes.csv", "no column"):
        hstock.inspect(write("town.yaml", "years: [2026, 2028]\nstock: homes.csv"))


def test_a_change_to_an_item_past_the_end_of_a_list_says_so(study):
    hazard = {"events": [{"kind": "hazard", "rate": 0.001}]}
    with refused("no item 1 in a list of 1"):
        hstock.project(STUDY | hazard, overrides={"events.1.rate": 0.002})


@pytest.mark.slow
def test_a_finished_sweep_remembers_what_it_read(study):
    done = hstock.sweep({"study": study, "table": [{"stock.scale": 2}]}, "out")
    Path("homes.xlsx").unlink()
    inputs = hstock.study("sweep", done).tables["inputs"]
    assert inputs.filter(file="homes.xlsx").select("key", "total").rows() == [("study.stock", 6012)]
    assert inputs.filter(file="types.csv")["key"].item() == "study.types"


def test_only_a_terminal_is_told_of_the_stock(study, cli, monkeypatch):
    line = "Read 6,012 dwellings in 2 places from homes.xlsx\n"
    assert line not in cli("project", study).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    printed = cli("project", study, "--set", "scenarios.late.stock.multiply=2").err
    assert printed.count(line) == printed.count("Read ") == 1


@pytest.mark.parametrize("kind", ["project", "appraise", "plan"])
def test_each_file_is_opened_once_and_each_note_given_once(study, monkeypatch, recwarn, kind):
    opened, plain_open = Counter(), Path.open

    def counted(path, *arguments, **options):
        opened[path.name] += 1
        return plain_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", counted)
    # A plan cannot offer one place a price of its own.
    scenarios = {"keep": {}, "late": {"delay": 1}} if kind == "plan" else STUDY["scenarios"]
    answer = hstock.study(kind, STUDY | {"scenarios": scenarios})
    assert dict(answer.tables) and answer.findings
    assert [opened[name] for name in ("homes.xlsx", "types.csv", "parts.csv", "gas.csv")] == [1] * 4
    warned = [
        str(warning.message) for warning in recwarn if warning.category is hstock.HstockWarning
    ]
    assert warned and sorted(warned) == sorted(set(answer.notes))


def test_a_tables_memory_is_freed_without_waiting_for_the_collector(study):
    def tables():
        return sum(type(thing) is Table for thing in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = tables()
        hstock.read_table("parts.csv", {"cost": "number"})
        hstock.value(ROOT / "data/examples/illustrative-regions.csv")
        assert tables() == before
    finally:
        gc.enable()
