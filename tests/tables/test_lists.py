"""An owner's list adds up. Measures, dates, and totals with their parts never do."""

import pytest
from asking import cohorts, dwellings, series
from helpers import noted, refused


def test_estates_of_one_year_add_up_and_stay_rows_of_their_own(write):
    path = write("a.csv", "estate,year_built,dwellings\nA,1960,100\nB,1960,50\nC,1958-1963,50\n")
    with noted('differ only by "estate"', "added up"):
        assert cohorts(path)["dwellings"].to_list() == [100, 50, 50]


def test_a_row_for_each_dwelling(write):
    with noted("each of its 3 rows", "one dwelling"):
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
    with noted("dwellings of 80 m2"):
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
    with noted("row 4", "the total is 50", "do not add up"):
        assert dwellings(write("a.csv", "year_built,dwellings\n1970,24\n1980,12\nTotal,50\n")) == 36
