"""`hstock inspect` shows what is in a file, and what a study makes of it."""

import yaml
from asking import series
from workbooks import save_xlsx

from hstock_jax import inspect

ROWS = [
    *(["Table 1: East"], ["", "Homes"], ["year", "stock"], [2020, 5], ["Source: ours"], []),
    *(["Table 2: West"], ["", 2020, 2021], ["stock", 7, 8]),
]


def test_each_block_comes_with_the_yaml_that_selects_it(tmp_path, cli):
    save_xlsx(path := tmp_path / "a b.xlsx", {"Cover": [["Our survey"]], "2024": ROWS})
    cover, east, west = inspect(path).tables
    assert (cover.range, east.range, west.range) == ("", "A2:B4", "A8:C9")
    assert series(yaml.safe_load(east.yaml)) == {2020: 5}
    assert series(yaml.safe_load(west.yaml)) == {2020: 7, 2021: 8}
    printed = cli("inspect", path).out
    assert all(words in printed for words in ("Table 2: West", "Homes / stock", west.yaml))
    assert cli("inspect", path, "--format", "csv").out.count("\n") == 4


def test_a_study_shows_its_tables_as_understood(write):
    write("stock.csv", "type,Before 1945,1945-1999\nhouse,1,2\n")
    write("homes.csv", ",2020,2021\nDwellings (x 1000),5,6\n")
    stock, homes = sorted(
        inspect(
            write("a.yaml", "{years: 2020, stock: stock.csv, driver: {stock: homes.csv}}")
        ).tables,
        key=lambda table: table.place != "stock.csv",
    )
    assert stock.frame.select("year_built", "dwellings").rows() == [
        ("up to 1944", 1),
        ("1945 to 1999", 2),
    ]
    assert homes.frame.rows() == [(2020, 5000), (2021, 6000)]
    assert 'stock: from "Dwellings (x 1000)"' in homes.about


def test_a_faulty_table_is_shown_with_its_fault(write, cli):
    write("parts.csv", "component,cost,cycle_years\nRoof,900,often\n")
    outcome = cli("inspect", write("model.yaml", "components: parts.csv"))
    assert outcome.status == 2 and "Roof" in outcome.out and '"often" is not' in outcome.err


def test_an_error_points_to_it(write, cli):
    assert "hstock inspect a.csv" in cli("value", write("a.csv", "town,people\nAsh,5\n")).err
