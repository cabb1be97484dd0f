"""An owner's list adds up. Measures, dates, and totals with their parts never do."""

import pytest
from asking import advised, cohorts, dwellings, series
from helpers import notes, refused, written_out

from hstock_jax._dwelling.spec import Model
from hstock_jax._stock.read.cohorts import opening_stock
from hstock_jax._stock.spec import Stock
from hstock_jax._tables.reader import Reader


def test_estates_of_one_year_add_up_and_stay_rows_of_their_own(write):
    path = write("a.csv", "estate,year_built,dwellings\nA,1960,100\nB,1960,50\nC,1958-1963,50\n")
    with notes("rows-added", "estate"):
        assert cohorts(path)["dwellings"].to_list() == [100, 50, 50]


def test_a_row_for_each_dwelling(write):
    with notes("one-dwelling-a-row", "3"):
        assert (
            dwellings(write("a.csv", "address,year_built\n1 A St,1960\n2 A St,1960\n3 A St,1980\n"))
            == 3
        )
    with refused("row 3", '"1 A St" is a duplicate'):
        dwellings(write("b.csv", "address,year_built\n1 A St,1960\n1 A St,1980\n"))
    with refused("as many as", '"flats"'):
        dwellings(write("c.csv", "address,year_built,flats\n1 A St,1960,12\n"))
    unnamed = write("d.csv", "estate,year_built\nA,1960\nA,1960\n")
    with refused('no column "dwellings"', "count_rows: true"):
        dwellings(unnamed)
    assert dwellings(unnamed, count_rows=True) == 2


def test_floor_area_is_counted_in_dwellings(write):
    with notes("dwellings-from-area", "80"):
        assert dwellings(write("a.csv", "year_built,Floor area (m2)\n1960,8000\n1970,400\n")) == 105


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("estate,date,year_built,dwellings\nA,2020,1960,9\nB,2021,1960,8\n", 'choose by "date"'),
        ("id,kind,year_built,number\n1,homes,1960,9\n2,people,1960,20\n", "add_up"),
        ("region,year_built,dwellings\nEast,1960,9\nWest,1960,8\n", "add_up: [region]"),
        ("estate,year_built,dwellings\nA,1960,9\nA,1960,9\n", "add_up: true"),
        ("estate,year_built,dwellings\nA,1960,9\nof which flats,1960,4\n", "part of another row"),
        ("estate,year_built,dwellings\nA,1950-1999,9\nA,1960-1969,4\n", "overlaps"),
    ],
)
def test_rows_that_may_not_be_parts_are_refused(write, text, words):
    with refused(words):
        dwellings(write("a.csv", text))


def test_a_total_under_another_name_is_not_added_to_its_parts(write):
    path = write("a.csv", "region,2020,2021\nEngland,30,33\nNorth,10,11\nSouth,20,22\n")
    with refused('"England" equals the sum of the other rows'):
        series(path, add_up="region")
    assert series(path, add_up="region", where={"region": ["North", "South"]}) == {
        2020: 30,
        2021: 33,
    }


@pytest.mark.parametrize(
    ("row", "after", "total"),
    [
        ("All Saints Court,1960,36", "Mill Lane,1990,10", 82),
        ("All Saints Court,1960,36", "", 72),
        ("Total Fitness House,1960,36", "", 72),
        ("All estates,,36", "", 36),
        ("All our homes,1970-1980,36", "", 36),
    ],
)
def test_a_name_that_happens_to_equal_a_sum_is_no_total(write, row, after, total):
    text = f"estate,year_built,dwellings\nElm Road,1970,24\nOak Road,1980,12\n{row}\n{after}"
    assert dwellings(write("a.csv", text)) == total


def test_a_total_that_its_parts_do_not_reach_is_pointed_out(write):
    with notes("total-differs", "row 4", "50"):
        assert dwellings(write("a.csv", "year_built,dwellings\n1970,24\n1980,12\nTotal,50\n")) == 36


def test_a_count_is_used_before_a_floor_area_and_never_passed_over(write):
    text = "Block,{},Build Year,Floor Area\nA,10,1960,1200\nB,20,1970,2400\n"
    assert dwellings(write("a.csv", text.format("No. of Properties"))) == 30
    with refused("floor area", '"Lets"', "columns: {dwellings: Lets}"):
        dwellings(write("b.csv", text.format("Lets")))
    assert dwellings("b.csv", columns={"floor_area": "Floor Area"}) == 45
    assert dwellings(write("c.csv", text.format("Storeys"))) == 45


@advised
def dated(path, components=("Roof", "Boiler"), **options):
    """The years of each component's last renewal and next due, with their dwellings."""
    parts = [{"component": name, "cost": 1, "cycle_years": 10} for name in components]
    models = {"": [Model(floor_area=60, components=parts)]}
    dates = opening_stock(Stock.load(path, options), Reader(), 2026, models).dates
    return [
        {
            name: dict(rows["year", "dwellings"].rows())
            for (name,), rows in dates.filter(is_next_due=is_due).group_by("component")
        }
        for is_due in (False, True)
    ]


def test_components_that_differ_only_in_brackets_keep_their_own_dates(write):
    roofs = "Roof (flat)", "Roof (pitched)"
    text = "year_built,dwellings,{}\n1962,10,1990\n"
    for heading in ("Roof (flat) last renewed", "Roof renewed (flat) (year)", "Roof flat renewed"):
        assert dated(write("a.csv", text.format(heading)), roofs) == [{roofs[0]: {1990: 10}}, {}]
    with refused("could date any of", *roofs):
        dated(write("a.csv", text.format("Roof last renewed")), roofs)
    with notes("dates-of-no-component"):
        assert dated(write("a.csv", text.format("Roof (flat) renewed")), roofs[1:]) == [{}, {}]
    with refused('no column "Homes (rented)"'):
        dwellings(
            write("b.csv", "built,Homes (owned)\n1962,10\n"),
            columns={"dwellings": "Homes (rented)"},
        )


@pytest.mark.parametrize(
    ("typed", "year"),
    [
        ("03/2020", 2020), ("2020-03", 2020), ("2005-11", 2005), ("Mar-20", 2020), ("Mar-98", 1998),
        ("14/03/00", 2000), ("43891", 2020), ("2020-03-01 00:00:00", 2020), ("Original", 1962),
    ],
)  # fmt: skip
def test_dates_as_owners_type_them(write, typed, year):
    path = write("a.csv", f"year_built,dwellings,Roof renewed\n1962,10,{typed}\n")
    assert dated(path) == [{"Roof": {year: 10}}, {}]


def test_a_surveys_due_years(write):
    text = "UPRN,Build Year,Roof Renewal Year,Boiler next due,Boiler fitted\n1,1960,2028,Mar-29,2001\n2,1960,2028,,2011\n3,1960,2020,2024,\n"
    with notes("due-years", "Roof Renewal Year"):
        last, due = dated(write("a.csv", text))
    assert last == {"Boiler": {2011: 1}}
    assert due == {"Roof": {2028: 2, 2020: 1}, "Boiler": {2029: 1, 2024: 1}}


def test_one_mistyped_renewal_does_not_make_the_others_due_years(write):
    path = write("a.csv", "UPRN,built,Roof renewal\n1,1960,1990\n2,1960,2091\n3,1960,1992\n")
    with refused("row 3", "after 2026", "columns: {Roof next due: Roof renewal}"):
        dated(path)
    assert dated(path, columns={"Roof next due": "Roof renewal"})[1]["Roof"][2091] == 1
    with refused("row 2", '"soon" is not a date'):
        dated(write("b.csv", "UPRN,built,Roof due\n1,1960,soon\n"))


@pytest.mark.parametrize("name", ["Thousand Oaks", "1000 Broadway"])
def test_a_name_is_no_unit(write, name):
    assert dwellings(write("a.csv", f"estate,year_built,dwellings\n{name},1970,24\n")) == 24


def by_region(shares):
    rows = (
        f"{labels},{built},{n * size}\n"
        for labels, n in shares.items()
        for built, size in ((1950, 7), (1980, 11))
    )
    return "".join(rows)


@pytest.mark.parametrize(
    ("headings", "shares"),
    [
        ("region", {"Land": 30, "East": 10, "West": 20}),
        ("region", {"Land": 30, "East": 10, "a": 4, "b": 6, "West": 20, "c": 9, "d": 11}),
        ("region,tenure", {f"{r},{t}": a * b for r, a in (("Land", 3), ("East", 1), ("West", 2)) for t, b in (("Any", 7), ("own", 4), ("rent", 3))}),
    ],
)  # fmt: skip
def test_adding_every_row_adds_no_total_to_its_parts(write, headings, shares):
    path = write("a.csv", f"{headings},year_built,dwellings\n{by_region(shares)}")
    for add_up in (True, headings.split(",")):
        with refused('"Land" equals the sum', "list it there"):
            dwellings(path, add_up=add_up)


def test_a_label_that_only_equals_a_sum_is_added_once_it_is_listed(write):
    shares = {"North": 30, "East": 10, "West": 20}
    path = write("a.csv", f"region,year_built,dwellings\n{by_region(shares)}")
    with notes("part-equals-sum", "row 2"):
        assert dwellings(path, add_up="region", where={"region": list(shares)}) == 60 * 18
    estates = write("b.csv", f"estate,year_built,dwellings\n{by_region(shares)}")
    with refused("add_up: true"):
        dwellings(estates)
    assert dwellings(estates, add_up=True) == 60 * 18


def test_adding_every_row_adds_no_census_to_another(write):
    path = write("a.csv", "year_built,taken,dwellings\n1960,2011,10\n1960,2021,9\n")
    with refused("row 3", '"taken"', "different dates"):
        dwellings(path, add_up=True)
    assert dwellings(path, add_up="taken") == 19
    surveyed = write("b.csv", "built,surveyed,Floor area\n1960,2011,50\n1960,2021,60\n")
    assert dwellings(surveyed, count_rows=True) == 2


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Wohnungen in 1000", 1e3), ("Wohnungen in Tsd.", 1e3), ("Viviendas (miles)", 1e3),
        ("Homes, thousands", 1e3), ("Woningen x 1 000", 1e3), ("Logements en millions", 1e6),
        ("Homes under 1000", 1), ("Homes within 5 miles", 1), ("Homes in Thousand Oaks", 1),
    ],
)  # fmt: skip
def test_a_unit_at_the_end_of_a_heading(write, heading, factor):
    path = write("a.csv", f"built;{heading}\n1950;2\n1960;3\n")
    assert dwellings(path, columns={"dwellings": heading}) == 5 * factor


def test_a_dash_among_a_stocks_counts_is_none(write):
    with notes("dash-as-zero", "row 2"):
        assert dwellings(write("a.csv", "built,dwellings\n1900-1949,-\n1950-1979,200\n")) == 200
    with refused("row 2", "no value"):
        dwellings(write("b.csv", "built,dwellings\n1900-1949,..\n1950-1979,200\n"))


def test_a_period_that_sums_those_within_it_is_never_added_to_them(write):
    text = "year_built,dwellings\n1950-1979,200\n1980-2010,300\n1950-2010,{}\n"
    with refused("row 4", "sum of the periods within it"):
        dwellings(write("a.csv", text.format(500)), add_up=True)
    assert dwellings(write("a.csv", text.format(40)), add_up=True) == 540


def test_a_declared_component_called_total_keeps_its_contents(write):
    parts = [{"component": name, "cost": 1, "cycle_years": 9} for name in ("Roof", "total")]
    held = {"per_component": write("held.csv", "component,steel\nRoof,1\ntotal,5\n")}
    model = written_out(Model, {"components": parts, "intensities": held})
    assert model.intensities.per_component == {"Roof": {"steel": 1}, "total": {"steel": 5}}
