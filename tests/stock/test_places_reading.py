"""How places, their own amounts and tables by place are read, and what is refused."""

import pytest
import xlsxwriter
from helpers import inputs_of, notes, refused, written_out

from hstock_jax import _limits
from hstock_jax._stock.read.cohorts import with_open_period
from hstock_jax._stock.spec import Projection

pytestmark = pytest.mark.filterwarnings("ignore::hstock_jax.HstockWarning")
MODEL = {"defaults": "none", "floor_area": 70, "use": {"gas": 150}}
HOMES = """Estate,Block,Year built,Flats
North,Alder,1960,24
North,Birch,1970,12
South,Alder,1980,40
"""


@pytest.fixture
def read(write):
    def ready(homes=HOMES, places=("Estate", "Block"), options=None, **study):
        stock = {"file": write("homes.csv", homes), "places": places} | (options or {})
        model = {} if "types" in study else {"model": MODEL}
        return written_out(Projection, {"years": [2026, 2030], "stock": stock} | model | study)

    return ready


def with_column(heading, *cells):
    lines = zip(HOMES.splitlines(), (heading, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


@pytest.mark.parametrize("heading", ["Floor area", "floor_area", "Total floor area (m2)"])
def test_a_places_only_figures_may_be_its_floor_area(read, heading):
    with notes("dwellings-from-area", "70"):
        study = read(f"Block,Year built,{heading}\nAsh,1962,1400\nElm,1965,700\n", "Block")
    assert [row["dwellings"] for row in study.stock.rows] == [20, 10]


@pytest.mark.parametrize("heading", ["Rent", "Total gas (kWh)"])
def test_a_places_only_figures_are_no_count_if_they_are_another_amount(read, heading):
    with refused("homes.csv", 'no column "dwellings"'):
        read(f"Block,Year built,{heading}\nAsh,1962,5400\nElm,1965,6700\n", "Block")


def test_a_long_programme_may_spell_every_place_in_capitals(read):
    names = [f"Block {number}" for number in range(120)]
    homes = "Block,Year built,Flats\n" + "".join(f"{name},1960,5\n" for name in names)
    programme = [{"place": name.upper(), "scenario": "keep", "year": None} for name in names]
    with notes("respelled-label", '"BLOCK 0"', "119 more"):
        study = read(homes, "Block", scenarios={"keep": {}, "late": {}}, programme=programme)
    assert [row["place"] for row in study.programme.rows] == names


def test_a_name_that_two_estates_use_is_qualified(read):
    with notes("respelled-label", "birch"):
        study = read(HOMES + "North,birch,1990,3\n")
    assert study.stock.place_names == ["Alder (North)", "Birch", "Alder (South)"]
    assert study.stock.groupings == {"Estate": ["North", "North", "South"]}
    assert [row["place"] for row in study.stock.rows] == [0, 1, 2, 1]


@pytest.mark.parametrize(
    ("heading", "cells", "key", "expected"),
    [
        ("Floor area (m2)", (1440, 840, ""), "floor_area", [60, 70, None]),
        ("GIA", (60, 70, 80), "floor_area", [60, 70, 80]),
        ("Average size (sq ft)", (1000, "", ""), "floor_area", [92.90304, None, None]),
        ("Weekly rent (£)", (100, 110, 0), "rent", [5200, 5720, 0]),
        ("Net rent p/w", (100, 110, 120), "rent", [5200, 5720, 6240]),
        ("Floor area / m2", (60, 70, 80), "floor_area", [60, 70, 80]),
        ("Gas / kWh", (240000, 132000, ""), "use.gas.metered", [10000, 11000, None]),
        ("Rent pcm", (500, 600, 700), "rent", [6000, 7200, 8400]),
        ("Annual rent roll", (120000, 72000, ""), "rent", [5000, 6000, None]),
        ("Monthly rent per m2", (10, "", ""), "rent", [8400, None, None]),
        ("Gas (kWh)", (240000, 132000, ""), "use.gas.metered", [10000, 11000, None]),
        ("Gas use (kWh/m2)", (100, "", 200), "use.gas.metered", [7000, None, 14000]),
    ],
)
def test_own_amounts_are_per_dwelling_and_year(read, heading, cells, key, expected):
    rows = read(with_column(heading, *cells)).stock.rows
    assert [row[key] for row in rows] == pytest.approx(expected)


def test_an_amount_that_is_in_doubt_is_refused_until_it_is_named(read):
    with refused('"Rent" gives 100 a dwelling a year', "weekly"):
        read(homes := with_column("Rent", 100, 110, 120))
    named = {"columns": {"weekly rent per dwelling": "Rent"}}
    assert read(homes, options=named).stock.rows[0]["rent"] == 5200
    with refused('"Floor area" could be for each dwelling or for the whole row'):
        read("Block,Built,Flats,Floor area\nA,1960,2,140\nB,1960,3,210\n", "Block")
    with notes("unlikely-amount", "row 4", "8,000"):
        read(with_column("Floor area", 60, 70, 8000))
    with refused("row 2", "has no", "gas"):
        read(
            "Block,Type,Built,Flats,Gas kWh\nA,cold,1960,20,200000\nB,old,1960,9,90000\n",
            "Block",
            types={"old": MODEL, "cold": {"defaults": "none"}},
        )


def test_a_rent_that_is_missing_or_far_from_the_others_gets_a_note(read):
    with notes("no-rent", "row 3"):
        read(with_column("Average weekly rent", 100, "", 120))
    with notes("unlikely-amount", "row 4", "270,400"):
        read(with_column("Average weekly rent", 100, 110, 5200))


@pytest.mark.parametrize("heading", ["Floor area (m2)", "Storeys"])
def test_other_headings_do_not_stand_in_for_a_missing_column_of_places(read, heading):
    homes = with_column(heading, 1440, 840, 2800).replace("Block", "Block name")
    with refused('no column "Block"', '"Block name"'):
        read(homes)


def test_places_may_run_along_the_top(read):
    homes = "Year built,North,South\n1960,24,30\n1970,12,8\n"
    assert read(homes, "Region").stock.place_names == ["North", "South"]


def test_dates_and_open_periods_keep_their_place(read):
    homes = "Block,Built,Flats,Roof renewed\nA,Before 1950,50,\nB,1970,12,2001\n"
    roof = [{"component": "Roof", "cost": 1, "cycle_years": 30}]
    study = read(homes, "Block", model=MODEL | {"components": roof})
    stock = study.stock
    assert stock.last_renewed == {"Roof": [("dwelling", 55, 2001, 12, 1)]}
    assert stock.open_period == [("dwelling", 76, 50, 0)]
    shorter = [
        row
        for row in with_open_period(inputs_of(study).base.stock, 25, 100).cohorts.to_dicts()
        if row["dwellings"] > 1e-9
    ]
    assert [row["place"] for row in shorter].count(0) == 25
    assert sum(row["dwellings"] for row in shorter if row["place"] == 1) == 12


def test_a_sheet_may_be_a_place_or_a_group_and_a_total_is_neither(tmp_path):
    sheets = {"East": (10, 20), "West": (5, 7), "England": (15, 27)}
    with xlsxwriter.Workbook(tmp_path / "homes.xlsx") as book:
        for name, (old, new) in sheets.items():
            sheet = book.add_worksheet(name)
            rows = ("Town", "Built", "Dwellings"), ("Ash", 1950, old), ("Elm", 1990, new)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
    stock = {"file": tmp_path / "homes.xlsx", "places": "sheet"}
    with notes("total-left-out", "England"):
        assert written_out(Projection, {"years": 2026, "stock": stock}).stock.place_names == [
            "East",
            "West",
        ]
    stock |= {"places": ["sheet", "Town"], "where": {"sheet": ["East", "West"]}}
    study = written_out(Projection, {"years": 2026, "stock": stock})
    assert study.stock.groupings == {"sheet": ["East", "East", "West", "West"]}


def test_a_block_that_happens_to_equal_the_others_is_kept(read):
    homes = "Block,Built,Flats\nA,1960,24\nB,1960,12\nC,1960,12\n"
    assert read(homes, "Block").stock.place_names == ["A", "B", "C"]


def test_places_that_cannot_be_used_are_refused(read, monkeypatch, write):
    with refused('"Year"', "another column"):
        read(places=["Year", "Block"])
    with refused("row 3", "has no value"):
        read("Built,Flats,Block\n1960,2,A\n1970,3,\n", "Block")
    with refused("events.0.places", '"Brich"', 'did you mean "Birch"'):
        read(events=[{"kind": "spending", "years": 2026, "cost": 1, "places": "Brich"}])
    with refused("scenarios.b.stock", "share one set of places", "Cedar"):
        more = write("more.csv", HOMES + "South,Cedar,1990,4\n")
        read(scenarios={"a": {}, "b": {"stock.file": more}})
    monkeypatch.setattr(_limits, "PLACES", 2)
    with refused("more places than the limit of 2"):
        read()


def test_a_scenario_may_list_the_places_in_another_order(read, write):
    heading, *rows = HOMES.splitlines()
    other = write("other.csv", "\n".join([heading, *reversed(rows)]))
    study = read(scenarios={"a": {}, "b": {"stock.file": other}})
    assert [row["place"] for row in study.scenarios["b"].stock.rows] == [2, 1, 0]


@pytest.mark.parametrize(
    "text",
    [
        "Estate,year,stock\nNorth,2030,50\nSouth,2030,60\n",
        "place,year,stock\nsouth,2030,60\nNorth,2030,50\nEU27,2030,110\n",
        "Area,year,stock\nNorth,2030,50\nSouth,2030,60\n",
        "year,North,South\n2030,50,60\n2040,50,60\n",
        "Estate,2030,2040\nNorth,50,50\nSouth,60,60\n",
    ],
)
def test_a_table_by_group_in_any_layout(read, write, text):
    with notes("driver-shared", "driver.stock"):
        (found,) = read(driver={"stock": write("targets.csv", text)}).by_place
    assert [found.each[i]["by_year"]["2030"] for i in found.index] == [50, 50, 60]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["Alder (North)", "Alder (South)", "Brich"], ["row 4", 'mean "Birch"', "where: {Block"]),
        (["Alder (North)", "Birch"], ['no row for "Alder (South)"']),
        (["Alder", "Birch"], ['"Alder" could be any of']),
    ],
)
def test_a_table_must_name_the_stocks_places(read, write, rows, words):
    prices = "Block,year,price\n" + "".join(f"{name},2030,0.1\n" for name in rows)
    with refused("prices.csv", *words):
        read(prices={"gas": write("prices.csv", prices)})


def test_uses_and_components_are_those_of_any_place(read, write):
    parts = "Estate,Block,component,cost,cycle\nNorth,Alder,Roof,1,9\nNorth,Birch,Roof,2,9\n"
    model = MODEL | {
        "use": write("use.csv", "Estate,gas,oil\nNorth,100,\nSouth,,90\n"),
        "components": write("parts.csv", parts + "South,Alder,Lift,3,9\n"),
    }
    study = read(with_column("Lift renewed", "", "", 2020), model=model)
    assert (inputs_of(study).uses, inputs_of(study).components) == (
        ["gas", "oil"],
        ["Roof", "Lift"],
    )
    assert study.stock.last_renewed == {"Lift": [("dwelling", 45, 2020, 40, 2)]}


def test_a_scenario_is_told_when_the_stock_table_overrules_it(read):
    with notes("own-amount-overrules", "rent"):
        read(with_column("Weekly rent", 90, 95, 99), scenarios={"a": {}, "b": {"model.rent": 1}})
