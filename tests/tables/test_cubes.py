"""JSON-stat, PC-Axis, Eurostat's TSV and SDMX-CSV. The figures are made up."""

import gzip
import json

import pytest
from asking import cohorts, completions, series
from helpers import refused

from hstock_jax import inspect

GEO = {"label": "Region", "category": {"index": {"BB": 1, "AA": 0}, "label": {"BB": "Inland", "AA": "Coast"}}}  # fmt: skip
TIME = {"category": {"index": ["2020", "2021"]}}
ORDER = {"id": ["geo", "time"], "size": [2, 2]}
DATASET = {"version": "2.0", "class": "dataset", **ORDER, "dimension": {"geo": GEO, "time": TIME}, "value": [510, 530, 270, 290]}  # fmt: skip
IN_THOUSANDS = {"category": {"label": {"H": "Homes"}, "unit": {"H": {"label": "thousands"}}}}
PX = """CHARSET="ANSI";
CODEPAGE="iso-8859-1";
LANGUAGES="en","sv";
TITLE="Homes finished; by "
"region";
UNITS="number";
STUB="Region";
STUB[sv]="län";
HEADING="år";
VALUES("Region")="Coast",
"Inland";
VALUES[sv]("län")="Kust","Inland";
VALUES("år")="2020","2021";
CODES("Region")="AA","BB";
"""
SDMX = "{}\n" + "".join(f"{{{geo}}},{year},{value}{{3}}\n" for geo, year, value in [(1, 2020, 510), (2, 2020, 270), (2, 2021, 290)])  # fmt: skip
SDMX = SDMX.replace("{}", "{0}")
NAMED = {
    "JSON-stat 2": DATASET,
    "JSON-stat 1": {"dataset": {"dimension": DATASET["dimension"] | ORDER, "value": DATASET["value"]}},
    "a collection": {"class": "collection", "link": {"item": [DATASET]}},
    "sparse": DATASET | {"value": {"3": 290, "0": 510, "2": 270}},
    "a unit": DATASET | {"id": ["what", "geo", "time"], "size": [1, 2, 2], "dimension": DATASET["dimension"] | {"what": IN_THOUSANDS}, "value": [0.51, None, 0.27, 0.29]},
    "PC-Axis": f'{PX}DATA=\n510 ".."\n270,290;\n'.encode("latin-1"),
    "PC-Axis saved again": f"{PX}DATA=510 530 270 290;",
    "PC-Axis with keys": f'{PX}KEYS("Region")=CODES;\nDATA=\n"BB",270 290;',
    "SDMX with both": SDMX.format("DATAFLOW,geo: Region,TIME_PERIOD: Time,OBS_VALUE,OBS_FLAG: Flag", "X:H(1.0),AA: Coast", "X:H(1.0),BB: Inland", ",p: provisional"),
    "SDMX with names": "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,GEO,Region,TIME_PERIOD,Time,OBS_VALUE,Value,UNIT_MULT,Multiplier\ndataflow,X:H(1.0),Homes,I,BB,Inland,2020,,2.7,,2,Hundreds\ndataflow,X:H(1.0),Homes,I,BB,Inland,2021,,2.9,,2,Hundreds\n",
}  # fmt: skip
CODED = {
    "Eurostat": "freq,unit,geo\\TIME_PERIOD\t2019 \t2020 \t2021 \nA,NR,AA\t1 \t510 \t530 p\nA,NR,BB\t: @C\t270 e\t290 bp\n",
    "older, zipped": gzip.compress(b"unit,geo\\time\t2021 \t2020 \nTHS,AA\t0.53 \t: \nTHS,BB\t0.29i\t0.27 \n", mtime=0),
    "saved from a spreadsheet": 'Homes;;;\n\n"unit,geo\\time";2020;2021;\nNR,AA;1;2;\nNR,BB;270;290 p;\nSource: Eurostat;;;\n',
    "SDMX in another order": "obs_value,time_period,geo\n1,2020,AA\n270,2020,BB\n290,2021,BB.\n",
    "SDMX 1": SDMX.format("DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", "X:H(1.0),01/02/24 11:00:00,AA", "X:H(1.0),01/02/24 11:00:00,BB", ","),
    "SDMX 2": SDMX.format("STRUCTURE[|],STRUCTURE_ID,ACTION,geo,TIME_PERIOD,OBS_VALUE", "dataflow,X:H(1.0),M,AA", "dataflow,X:H(1.0),M,BB", "").replace(",", ";"),
}  # fmt: skip
INLAND = {2020: 270, 2021: 290}


def saved(write, content):
    return write("table", json.dumps(content) if isinstance(content, dict) else content)


@pytest.mark.parametrize("form", NAMED)
def test_a_category_is_chosen_by_its_name_or_its_code(write, form):
    path = saved(write, NAMED[form])
    for category in ("Inland", "BB"):
        assert completions(path, where={"Region": category}) == INLAND


@pytest.mark.parametrize("form", CODED)
def test_formats_with_codes_alone(write, form):
    path = saved(write, CODED[form])
    assert completions(path, where={"geo": "BB"}) == INLAND
    with refused("duplicate", "add_up: [geo]", "where: {geo: AA}"):
        completions(path)


def test_eurostats_packed_heading_can_still_be_chosen_by(write):
    where = {"freq,unit,geo\\TIME_PERIOD": "A,NR,BB"}
    assert completions(write("a.tsv", CODED["Eurostat"].replace("@C", "c")), where=where) == INLAND


def test_a_census_by_coded_periods(write):
    rows = {"TOTAL": 60, "Y_LT1919": 10, "Y1919-1945": 20, "Y_GE2016": 30}
    text = "y_const,geo\\TIME_PERIOD\t2021 \n" + "".join(f"{k},AA\t{n} \n" for k, n in rows.items())
    assert cohorts(write("a.tsv", text))["year_built", "dwellings"].rows() == [
        ([None, 1918], 10), ([1919, 1945], 20), ([2016, None], 30),
    ]  # fmt: skip


def test_a_measure_is_a_category_and_a_dash_is_zero(write):
    text = 'STUB="what";\nHEADING="tid";\nCONTVARIABLE="what";\nVALUES("what")="Households","Built";\nVALUES("tid")="2020K1","2020K2","2020K3","2020K4";\nUNITS("Households")="thousands";\nUNITS("Built")="number";\nDATA=\n7 8 9 9\n"-" 2 3 4;'
    path = write("a.px", text)
    assert (series(path), completions(path)) == ({2020: 7000}, {2020: 9})


def test_rival_measures_are_named_as_the_user_must_type_them(write):
    text = "year,item,unit,value\n2020,Stock,thousands,7\n2020,Built,number,9\n"
    with refused("columns: {completions: Stock}"):
        completions(write("a.csv", text))


def test_a_total_that_the_format_declares_is_not_added_to_its_parts(write):
    geo = GEO | {"category": GEO["category"] | {"child": {"AA": ["BB"]}}}
    json_stat = DATASET | {"dimension": {"geo": geo, "time": TIME}}
    for content in (json_stat, f'{PX}ELIMINATION("Region")="Coast";\nDATA=5 5 2 2;'):
        with refused('"Coast" is the total of other rows'):
            completions(saved(write, content), add_up="Region")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (DATASET | {"value": [1, 2, 3]}, "3 values, where its dimensions make 4"),
        (DATASET | {"value": {"4": 1}}, "outside its dimensions"),
        (DATASET | {"size": [2, 3]}, '"time" has 2 categories'),
        (DATASET | {"id": 7}, "not a readable JSON-stat"),
        (f"{PX}DATA=1 2 3;", "3 values, where its dimensions make 4"),
        (PX, "not a readable PC-Axis"),
        ("unit,geo\\time\t2020\nAA\t1\n", "row 2: it needs a code for each"),
        (CODED["SDMX 2"].replace(";M;BB", ";D;BB"), "row 3: it deletes data"),
        (CODED["older, zipped"][:-9], "not a readable gzip"),
    ],
)
def test_damaged_files(write, content, cause):
    with refused("table", cause):
        completions(saved(write, content))


def test_inspect_lists_the_dimensions(write):
    (table,) = inspect(saved(write, DATASET)).tables
    assert table.frame.columns == ["geo / Region", "time", "value"]
    assert table.frame.row(3) == ("Inland", "2021", "290")


@pytest.mark.parametrize(("key", "total", "part"), [("sex", "T", "F"), ("geo", "NL", "NL11")])
def test_eurostats_codes_say_which_rows_are_totals(write, key, total, part):
    packed = f"unit,{key}\\TIME_PERIOD\t2020\nNR,{total}\t9\nNR,{part}\t4\n"
    sdmx = f"{key},TIME_PERIOD,OBS_VALUE\n{total},2020,9\n{part},2020,4\n"
    for text in (packed, sdmx):
        with refused(f'"{total}" is the total of other rows'):
            completions(write("a.txt", text), add_up=True)


def test_a_change_in_per_cent_is_no_amount(write):
    with refused("PCH_PRE", "percentage"):
        completions(write("a.tsv", "unit,geo\\TIME_PERIOD\t2020\nPCH_PRE,NL\t1.5\n"))


def test_measures_that_the_format_declares_are_not_added_up(write):
    for content in (
        DATASET | {"role": {"metric": ["geo"]}},
        f'{PX}CONTVARIABLE="Region";\nDATA=5 5 2 2;',
    ):
        with refused("different dates or measures"):
            completions(saved(write, content), add_up=True)


@pytest.mark.parametrize("unit", ["1 000", "1000-tal", "1000 bostäder"])
def test_a_pc_axis_unit_that_starts_with_a_thousand(write, unit):
    text = f'HEADING="tid";\nVALUES("tid")="2020";\nUNITS="{unit}";\nDATA=7;'
    assert completions(write("a.px", text)) == {2020: 7000}
