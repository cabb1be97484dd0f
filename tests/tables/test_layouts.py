"""Tables as statistics offices lay them out."""

import pytest
from asking import advice, by_type, cohorts, completions, dwellings, read_table, series
from helpers import notes, refused, written_out

from hstock_jax import InputError
from hstock_jax._dwelling.amounts import Intensities
from hstock_jax._dwelling.schedules import MortalityTable, Weibull
from hstock_jax._errors import collected_notes
from hstock_jax._studies.fit.data.series import read_series
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.reader import Reader

STOCK = {2020: 1000, 2021: 1010, 2022: 1020}
BY_YEAR = "year,stock\n2020,1000\n2021,1010\n2022,1020\n"
LAID_OUT = {
    "no heading over the years": (",stock\n2020,1000\n2021,1010\n2022,1020\n", {}),
    "falling": (",2022,2021,2020\nDwellings,1020,1010,1000\n", {}),
    "years with words": ("area,Stock 2020,Stock 2021,Stock 2022\nEast,1000,1010,1020\n", {}),
    "a heading above the years": ("Area,Year to June,,\n,2020,2021,2022\nEast,1000,1010,1020\nWest,4,4,4\n", {"where": {"Area": "East"}}),
    "notes and a change after the years": ("Item,2020,2021,2022,Change (%),Notes\nHomes,1000,1010,1020,1,a\nLost,5,6,7,17,\n", {"columns": {"stock": "Homes"}}),
    "several rows of headings": (",Homes,,\n,Cottages,Flats,All homes\nCode,A1,A2,A9\nYear to June,,,\n2020,600,400,1000\n2021,610,400,1010\n2022,620,400,1020\nChange on a year before (%),,,\n2021,1.7,0,1\n2022,1.6,0,1\n", {"columns": {"stock": "All homes"}}),
    "named by two headings": (",East,,West,\nyear,stock,lost,stock,lost\n2020,1,1,1000,1\n2021,1,1,1010,1\n2022,1,1,1020,1\n", {"columns": {"stock": "West / stock"}}),
    "regions across": ("region,East,West\n2020,1000,5\n2021,1010,6\n2022,1020,7\n", {"where": {"region": "East"}}),
    "a table below another": (",2020,2021,2022,,\nCottages,6,6,6,,\n,,,,,\n,2018,2019,2020,2021,2022\nHomes,,,1000,1010,1020\n", {}),
    "the same with no gap": (",2020,2021,2022\nCottages,6,6,6\n,2019,2020,2021,2022\nHomes,,1000,1010,1020\n", {}),
    "side by side": ("year,lost,,year,stock\n2019,1,,2020,1000\n2020,1,,2021,1010\n2021,1,,2022,1020\n", {}),
    "side by side, in other words": ("year,lost,,Jahr,stock\n2019,1,,2020,1000\n2020,1,,2021,1010\n2021,1,,2022,1020\n", {}),
    "long, with units": ("year,code,measure,unit,value\n2020,A,homes,thousands,1\n2020,B,people,millions,9\n2021,A,homes,thousands,1.01\n2022,A,homes,thousands,1.02\n", {}),
    "carried on below": (",2020,2021\nHomes,1000,1010\n\n,2022,2023\nHomes,1020,\n", {}),
    "numbers beside shares": (",2020,,2021,,2022,\n,Number,%,Number,%,Number,%\nHomes,1000,5,1010,6,1020,7\n", {}),
    "a unit beside each row": (";;2020;2021;2022\nHomes;x 1 000;1;1,01;1,02\nLost;number;5;6;7\n", {}),
    "rows about the series": ("Title,Homes\nCDID,AB12\nUnit,Number\nRelease date,01-02-2024\n2020,1000\n2021,1010\n2022,1020\n", {}),
    "flags and footnotes": ("year,stock¹\n31.12.2020,1000²\n2021 (a),1010 p\n2022 [r] [p],1020\n\n1. Revised in 2021.\n", {}),
    "dates across": (",31 March 2020,Mar-2021,\"March 31, 2022\"\nHomes,1000,1010,1020\n", {}),
    "sections": ("year,stock\nEast,\n2020,5\nWest,\n2020,1000\n2021,1010\n2022,1020\n", {"where": {"section": "West"}}),
    "titled tables": (f"East\nyear,stock\n2020,5\n\nWest\n{BY_YEAR}", {"where": {"section": "West"}}),
    "a range": ("year,stock,x\n1,2,3\nq,when,stock\nq,2020,1000\nq,2021,1010\nq,2022,1020\nq,later,9\n", {"range": "B3:C6", "header_rows": 1, "columns": {"year": "when"}}),
    "a flag in a long table": ("year,series,n\n2020,stock,1000 p\n2021,stock,1010 p\n2022,stock,1020 ep\n2020,built,15 p\n", {}),
    "a footer that names the column": ("Table 7\n\n,,2020,2021,2022\nHomes (all),County,1000,1010,1020\nCounted each January.\n\nKind of figure:\nStock\n\nCounted on:\n01.01.\n", {}),
    "numbered footnotes": (f"{BY_YEAR}1 Provisional.\n2 Revised\np provisional\n", {}),
    "a footnote in two cells": (f"{BY_YEAR}1,Provisional.\n", {}),
    "a year above each run of rows": ("code,place,stock\n2022,,\n071,Hill,1020\n072,Low,5\n2021,,\n071,Hill,1010\n072,Low,5\n2020,,\n071,Hill,1000\n072,Low,5\n", {"where": {"place": "Hill"}}),
    "years beside a word that is also a period's": ("Stock 2020,Built 2020,Stock 2021,Built 2021,Stock 2022\n1000,9,1010,9,1020\n", {}),
    "no headings at all": ("2020,1000\n2021,1010\n2022,1020\n", {"header_rows": 0, "columns": {"year": "column A", "stock": "column B"}}),
    "a repeated year that is never reached": (f"{BY_YEAR}1970,500\n1970,505\n", {}),
}  # fmt: skip


@pytest.mark.parametrize("form", LAID_OUT)
def test_one_series_however_laid_out(write, form):
    text, options = LAID_OUT[form]
    assert series(write("a.csv", text), **options) == STOCK


@pytest.mark.parametrize(
    ("text", "results"),
    [
        (",,2020\nDwellings,Cottages,600\n,Terraces,300\n,Flats,100\n", [1000, 600]),
        ("year,day,measure,stock\n2020,15/03/2020,homes,1000\n2021,15/03/2021,homes,1\n2020,30/06/2020,people,2500\n2021,30/06/2021,people,2\n", [1000]),
        ("East\nyear,stock\n2020,5\n\nWest\nyear,stock\n2020,7\n", [12, 5, 7]),
        ("year,homes,units\n2020,5,7\n", [5, 12]),
        ('year,region,stock\n2020,"East, upper",5\n2020,No,7\n', [12, 5]),
    ],
)  # fmt: skip
def test_each_piece_of_advice_works(write, text, results):
    path = write("a.csv", text)
    with pytest.raises(InputError) as error:
        series(path)
    assert [series(path, **options)[2020] for options in advice(error.value)] == results


@pytest.mark.parametrize("years", ["2001,2011,", "1981,1991,2011", "2006-07,2011-12,"])
def test_a_second_table_keeps_its_own_years(write, years):
    path = write("a.csv", f"Item,2020,2021,2022\nLost,1,2,3\n\nCensus,{years}\nHomes,8,9,\n")
    assert series(path) == dict(
        zip((int(year[:4]) for year in years.split(",")[:2]), (8, 9), strict=True)
    )


def test_a_repeated_year_is_refused_where_a_line_is_drawn_to_it(write):
    with refused("row 3", "duplicate of row 2"):
        series(write("a.csv", "year,stock\n2010,5\n2010,6\n2030,9\n"))


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"columns": {"completions": "Homes finished"}, "where": {"Area": "East"}}, "Homes finished"),
        ({"columns": {"completions": ["East", "Wets"]}}, "Wets"),
        ({"where": {"County": "East"}}, "County"),
        ({"where": {"Area": "North"}}, "North"),
        ({"add_up": "County"}, "County"),
        ({"sheet": "Permits"}, "Permits"),
    ],
)  # fmt: skip
def test_a_name_that_the_file_lacks_is_an_error(write, options, name):
    with refused("a.csv", f'"{name}"'):
        completions(write("a.csv", "Permits\nArea,2020,2021\nEast,6,7\nWest,4,5\n"), **options)


def test_what_is_left_out_is_named_and_a_clean_file_gets_no_note(write):
    with collected_notes() as collected:
        series(write("clean.csv", BY_YEAR))
    assert collected == []
    text = "Dwellings, in thousands\n\nyear,stock,vacant\n2020,5,1\n2021,..,2\n2022,7,3\n\nregion,people\nEast,9\n"
    with collected_notes() as collected:
        series(write("a.csv", text.replace(",", ";").replace("; ", ", ")))
    codes = {"other-tables", "scale-in-title", "unused-columns", "year-without-value"}
    assert {note.code for note in collected} == codes


def test_each_row_keeps_its_own_unit(write):
    path = write("a.csv", "item,unit,2020\nstock,thousands,2\nlosses,number,5\n")
    assert read_table(path, {"year": "year", "stock": "number", "losses": "number"}).rows() == [
        (2020, 2000, 5)
    ]
    with refused("different units", '"thousands", "number"'):
        series(write("b.csv", "year,unit,stock\n2020,thousands,2\n2021,number,2010\n"))


def test_a_sum_with_a_gap_is_the_sum_of_the_rest(write):
    path = write(
        "a.csv", "year,owned,rented,other\n2020,900,400,[x]\n2021,910,400,10\n2022,x,x,x\n"
    )
    with notes("partial-sum", "row 2", "other"):
        assert series(path, columns={"stock": ["owned", "rented", "other"]}) == {
            2020: 1300,
            2021: 1320,
        }
    per_m2 = {
        "file": write("b.csv", "id,concrete,gravel,straw\n1,500,NA,NA\n2,450,80,3\n"),
        "where": {"id": 1},
        "columns": {"mineral": ["concrete", "gravel"], "straw": "straw"},
    }
    with notes("unknown-amount", "straw", "NA"):
        assert written_out(Intensities, {"per_m2": per_m2}).numbers()["per_m2.mineral"][0] == 500


def test_a_total_and_its_only_part_need_a_choice(write):
    path = write("a.csv", "tenure,2020\nTotal,1000\nSocial,200\n")
    with refused("the total is 1,000", "only part", "200", '"tenure"'):
        series(path)
    assert series(path, where={"tenure": "Total"}) == {2020: 1000}


def test_a_blank_label_carries_on_in_an_outline_but_not_in_a_list(write):
    outline = "district,built,dwellings\nNorth,1950-1979,400\n,1980-1999,500\nSouth,1950-1979,40\n,1980-1999,30\n"
    with notes("label-carried-on", "row 3, 5"):
        assert dwellings(write("a.csv", outline), where={"district": "North"}) == 900
    listing = "district,built,dwellings\nNorth,1950,1\nNorth,1960,2\n,1970,4\nSouth,1980,8\n"
    with notes("blank-label", "row 4", "district"):
        assert dwellings(write("b.csv", listing), where={"district": "North"}) == 3
    with refused("row 3", "built has no value"):
        dwellings(write("c.csv", "built,dwellings,area\n1950,1,70\n,2,80\n1960,4,90\n"))


@pytest.mark.parametrize("options", [{"columns": {"dwellings": "2022"}}, {"where": {"year": 2022}}])
def test_one_year_of_periods_by_years(write, options):
    path = write("a.csv", "built,2020,2021,2022\n1950-1979,400,398,396\n1980-1999,300,299,298\n")
    assert dwellings(path, **options) == 694


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("built,cottage,flat,Total\n1950-1979,400,200,600\n1980-1999,300,100,400\n", {}),
        ("built,cottage,flat,shop\n1950-1979,400,200,9\n1980-1999,300,100,9\n", {"columns": {"dwellings": ["cottage", "flat"]}}),
        ("type,1950-1979,1980-1999,Total\ncottage,400,300,700\nflat,200,100,300\n", {}),
        ("Dwellings,Before 1980,1980 or later\nCottage,400,300\nFlat,200,100\nAll types,600,400\n", {}),
        ("Cottage\nbuilt,homes\n1950,400\n1980,300\n\nFlat\nbuilt,homes\n1950,300\n", {}),
    ],
)  # fmt: skip
def test_types_and_periods_run_either_way(write, text, options):
    assert by_type(write("a.csv", text), **options) == {"cottage": 700, "flat": 300}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("built,cottage,flat,tower\n1950,4,2,1\n", "tower"),
        ("type,1950-1979,1980-1999,Unknown\ncottage,4,2,1\n", "Unknown"),
    ],
)
def test_a_part_of_the_stock_cannot_slip_away_in_a_heading(write, text, name):
    with refused(f'"{name}"'):
        by_type(write("a.csv", text))


def test_a_short_period_may_end_in_the_next_century(write):
    result = cohorts(write("a.csv", "year_built,dwellings\n1991-00,100\n2001-10,50\n2011-12,10\n"))
    assert result["year_built"].to_list() == [[1991, 2000], [2001, 2010], [2011, 2012]]
    with refused("ends before it starts"):
        cohorts(write("b.csv", "year_built,dwellings\n1969-45,100\n"))


def test_parameters_in_rows_and_ages_across(write):
    path = write(
        "a.csv",
        "region,parameter,value\nEast,shape,2.5\nEast,scale,90\nWest,scale,120\nWest,shape,3\n",
    )
    result = written_out(Weibull, {"kind": "weibull", "file": path, "where": {"region": "East"}})
    assert (result.shape, result.scale) == (2.5, 90)
    ages = MortalityTable.load(
        {"kind": "table", "file": write("b.csv", "age,0,1,2\nq,0.1,0.2,1\n")}
    )
    assert ages.read(Reader()).rows() == [(0, 0.1), (1, 0.2), (2, 1)]


def test_a_column_from_another_file_is_joined_on_the_year(write):
    stock = write("stock.csv", BY_YEAR)
    losses = write("losses.csv", "Item,2021-22,2022-23,2023-24\nBuilt,9,9,9\nPulled down,5,6,7\n")
    columns = {"losses": {"file": losses, "column": "Pulled down"}}
    kinds = {"year": "year", "stock": "number", "losses": "number"}
    assert read_table(stock, kinds, columns=columns).rows() == [
        (2020, 1000, None), (2021, 1010, 5), (2022, 1020, 6), (2023, None, 7),
    ]  # fmt: skip
    study = FitStudy.load({"file": stock, "columns": columns})
    assert study.files() == [losses, stock]
    assert FitStudy.load(study.document()) == study
    write("losses.csv", "year,Pulled down\n2021,5\n2021,6\n")
    with refused("losses.csv, row 3", "duplicate"):
        read_series(study, Reader())
    write("losses.csv", "year,Pulled down\n1921,5\n")
    with refused("losses.csv", 'no "year" in common'):
        read_table(stock, kinds, columns=columns)


def test_quantities_beside_references_and_from_two_files(write):
    table = write("a.csv", "id,steel,DOI\n1,21.5,10.0000/made.up.1\n2,18,10.0000/made.up.2\n")
    assert written_out(Intensities, {"per_m2": {"file": table, "where": {"id": 2}}}).per_m2 == {
        "steel": 18
    }
    with refused('"18 kg" is not a number'):
        written_out(Intensities, {"per_m2": write("b.csv", "steel,wood\n18 kg,4\n")})
    wood = {
        "file": write("wood.csv", "kind,median\nhouse,70\nflat,25\n"),
        "where": {"kind": "house"},
    }
    steel = {"file": write("steel.csv", "kind,median\nhouse,12\nflat,48\n"), "column": "median"}
    columns = {"wood": "median", "steel": steel | {"where": {"kind": "house"}}}
    assert written_out(Intensities, {"per_m2": wood | {"columns": columns}}).per_m2 == {
        "wood": 70,
        "steel": 12,
    }
    with refused("steel.csv", "only one of its rows"):
        written_out(Intensities, {"per_m2": wood | {"columns": columns | {"steel": steel}}})


def test_a_declared_type_called_total_is_no_total(write):
    for text in ("built,type,homes\n1950,flat,4\n1950,total,4\n", "built,flat,total\n1950,4,4\n"):
        assert cohorts(write("a.csv", text), ("flat", "total"))["type"].to_list() == [
            "flat",
            "total",
        ]


@pytest.mark.parametrize(
    ("text", "offers"),
    [
        ("year,started,completions\n2020,140,120\n2020,90,85\n", [{"add_up": "true"}]),
        ("year,region,started,completions\n2020,1,140,120\n2020,2,90,85\n", [{"add_up": ["region"]}, {"where": {"region": "1"}}]),
        ("date,completions\nJan 2020,5\nFeb 2020,6\nSep 2020,7\n", []),
        ("year,tenure,completions\n2020,social,5\n2020,of which new,2\n", [{"where": {"tenure": "social"}}]),
    ],
)  # fmt: skip
def test_advice_names_no_column_of_figures_and_nothing_that_fails(write, text, offers):
    with pytest.raises(InputError) as error:
        completions(write("a.csv", text))
    assert advice(error.value) == offers
