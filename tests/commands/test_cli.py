import csv
import io
import json
from pathlib import Path

import polars as pl
import pytest
from helpers import FIVE, ROOT, python

import hstock_jax

NAMES = "component,cost,cycle_years\n=1+1,100,10\n[bold]<b>Roof</b>\x1b[31m,200,20\n"


def test_formats_carry_the_same_unrounded_numbers(cli):
    expected = hstock_jax.evaluate({"growth_rate": 0.015})
    arguments = "evaluate", "--set", "growth_rate=1.5%", "--format"
    assert pl.read_csv(io.StringIO(cli(*arguments, "csv").out)).equals(expected)
    assert json.loads(cli(*arguments, "json").out) == expected.to_dicts()
    assert [line.split() for line in cli(*arguments, "table").out.splitlines()[:2]] == [
        ["span", "74"],
        ["bcr", "26.67"],
    ]


def test_notes_go_to_standard_error(cli):
    outcome = cli(
        "evaluate", "--components", ROOT / "data/raw/2004-table1-components.csv", "--format", "csv"
    )
    assert (
        outcome.out.count("\n") == 2
        and outcome.err.startswith("note: ")
        and "proportion" in outcome.err
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["evaluate", "absent.yaml"], "absent.yaml: no such file"),
        (["evaluate", "."], "this is a folder"),
        (["evaluate", "--set", "growth_rate"], "write KEY=VALUE"),
        (["evaluate", "--set", "costs.constrution=1"], 'did you mean "construction"'),
        (["evaluate", "--set", "costs.construction="], "costs.construction"),
        (["evaluate", "--span", "0"], "from 1 to 1,000"),
        (["evaluate", "--span", "50", "--curve"], "not both"),
        (["evaluate", "--rent", "nan"], "rent"),
        (["rehabilitate", "--step", "0"], "step"),
        (["value", FIVE], "unknown key"),
        (["compare", "absent.yaml"], "no such file"),
        (["project", FIVE], "unknown key"),
        (["fit", ROOT / "data/raw/claims.csv"], "fit no kind of data"),
        (["sweep", FIVE, "--out", FIVE], "cannot be used as a folder"),
        (["sweep", FIVE, "--out", "out", "--cores", "0"], "cores"),
        (["summarise", "."], "not a sweep's folder"),
        (["run"], "hstock init"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, write, arguments, cause):
    status, out, err = cli(*arguments)
    assert (status, out) == (2, "") and cause in err
    assert not list(Path().iterdir())


def test_the_installed_command_shows_no_traceback():
    done = python("-m", "hstock_jax", "value", "absent.csv", check=False)
    assert (done.returncode, done.stdout, done.stderr) == (2, "", "absent.csv: no such file.\n")


def test_names_stay_text(cli, write):
    arguments = "evaluate", "--components", write("parts.csv", NAMES), "--by-component"
    names = [
        row["component"]
        for row in csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv").out))
    ]
    assert names[0] == "'=1+1"
    table = cli(*arguments).out
    assert "[bold]<b>Roof</b>" in table and "\x1b" not in table


def test_figures_from_the_command_line(cli, write):
    write("a.yaml", f"components: {write('parts.csv', NAMES)}")
    assert (
        cli("compare", "a.yaml", write("b.yaml", "components: []"), "--figures", "out").status == 0
    )
    svg = Path("out/teeth.svg").read_text()
    assert "&lt;b&gt;Roof" in svg and "<b>" not in svg
    assert cli("compare", "b.yaml", "--figures", "bare").status == 0


def test_figures_of_an_empty_stock(cli, write):
    assert (
        cli("project", write("a.yaml", "{years: 2020, stock: 0}"), "--figures", "out").status == 0
    )
    assert "No dwellings stand" in Path("out/ages.svg").read_text()


def test_init_overwrites_nothing(cli, write):
    mine = write("study/config/config.yaml", "mine")
    outcome = cli("init", "study")
    assert outcome.status == 2 and "nothing was written" in outcome.err
    assert [path for path in Path("study").rglob("*") if path.is_file()] == [
        mine
    ] and mine.read_text() == "mine"
