"""Censuses and surveys, in the forms in which they come."""

import json
import re

import polars as pl
import pytest
from helpers import notes, refused
from simulated import TRUTH, estimates, surveys

from hstock_jax import fit

pytestmark = pytest.mark.slow

TWO = """year_built,2010,2020
Before 1940,50000,43000
1940-1959,40000,37000
1960-1979,60000,57900
1980-1999,70000,69100
"""
LONG = "year,year_built,dwellings\n" + "".join(
    f"2010,{period},{before}\n2020,{period},{after}\n"
    for period, before, after in (line.split(",") for line in TWO.splitlines()[1:])
)
ACROSS = """year,Before 1940,1940-1959,1960-1979,1980-1999
2010,50000,40000,60000,70000
2020,43000,37000,57900,69100
"""
THREE = """year_built,2000,2010,2020
Before 1940,57000,50000,43000
1940-1959,42000,40000,37000
1960-1979,61000,60000,57900
1980-1999,70300,70000,69100
"""
CHANGED = """year_built,2010,2020
Before 1940,50000,
1940-1959,40000,
Before 1960,,80000
1960-1979,60000,57900
1980-1989,35000,34400
1990-1999,35000,34700
"""
GREW = """year_built,2010,2020
Before 1930,50000,46000
1930-1949,40000,38000
1950-1959,40000,48000
1960-1969,60000,58500
1970-1979,60000,66000
1980-1989,70000,69300
1990-1999,70000,69700
"""


@pytest.fixture
def fitted(write):
    return lambda text, **options: fit(write("a.csv", text), family="weibull", **options)


@pytest.mark.parametrize("text", [LONG, ACROSS], ids=["long", "periods across"])
def test_every_layout_gives_one_fit(fitted, text):
    assert fitted(text).estimates.equals(fitted(TWO).estimates)


def test_two_censuses_that_only_fall_are_counts_of_losses(fitted):
    counts = "year_built,standing,lost\nBefore 1940,50000,7000\n1940-1959,40000,3000\n"
    counts += "1960-1979,60000,2100\n1980-1999,70000,900\n"
    assert fitted(counts, window=(2010, 2019)).estimates.equals(fitted(TWO).estimates)


def test_an_unknown_period_is_left_out_and_counted(fitted):
    with notes("unknown-year-built", "9,000", "2010", "15,000", "2020"):
        result = fitted(TWO + "Unknown,9000,15000\n")
    assert result.estimates.equals(fitted(TWO).estimates)


def test_an_interval_is_printed_with_enough_digits(write, cli):
    printed = cli("fit", write("a.csv", TWO), "--family", "weibull").out
    assert re.search(r"shape +2\.78 +2\.43 +3\.1[89] ", printed)


def test_two_surveys_close_together_are_warned_of(fitted):
    with notes("censuses-close", "-5.9%"):
        fitted(TWO.replace("2020", "2012"))


def test_every_date_counts(fitted):
    scale = estimates(fitted(THREE))["scale"]
    for count in ("57000", "50000", "43000"):
        moved = estimates(fitted(THREE.replace(count, str(int(count) + 2000))))["scale"]
        assert abs(moved / scale - 1) > 1e-4
    assert fitted(THREE, window=(2010, 2020)).estimates.equals(fitted(TWO).estimates)


def test_exact_counts_give_the_truth():
    result = fit(surveys(0, exact=True), family="weibull")
    # Spreading a decade evenly over its survivors, not its builders, costs a little.
    assert {name: estimates(result)[name] for name in TRUTH} == pytest.approx(TRUTH, rel=2e-3)
    assert not result.warnings


def test_periods_are_merged_to_those_that_the_dates_share(fitted):
    with notes("periods-merged", '"before 1960"'):
        result = fitted(CHANGED)
    merged = CHANGED.replace("Before 1940,50000,\n1940-1959,40000,\n", "").replace(",,", ",90000,")
    assert estimates(result) == estimates(fitted(merged, overrides={"earliest_year": 1890}))


def test_a_new_cohort_counts_from_when_it_is_finished(fitted):
    later = "2000 or later,900,,\n2000-2009,,30000,29900\n2010 or later,,400,25000\n"
    with notes("period-unfinished", "2000, 2010, 2020"):
        result = fitted(THREE + later)
    newest = result.observed.filter(year_built="2000-2009")
    assert newest.select("age", "standing", "lost").row(0) == (10, 30000, 100)


def test_a_count_of_part_of_a_merged_period_is_no_count_of_it(fitted):
    text = THREE.replace("1980-1999,70300,70000,69100", "1980-1999,70300,,\n1980-2009,,99000,98000")
    with notes("periods-merged", '"1980-2009"'):
        result = fitted(text)
    assert result.observed.filter(year_built="1980-2009")["lost"].item() == 1000


def test_a_missing_count_is_named(fitted):
    with notes("count-missing", '"before 1940 in 2010"'):
        fitted(THREE.replace("50000", ""))
    with notes("count-missing", '"before 1960 in 2010"'):
        fitted(CHANGED.replace("1940-1959,40000,\n", ""))


def test_periods_that_share_a_boundary_year_stay_apart(fitted):
    text = THREE.replace("1959", "1960").replace("1979", "1980")
    assert fitted(text).observed.height == 4


def test_growth_is_error_and_its_size_is_saved(fitted, write):
    result = fitted(GREW)
    result.save(path := write("fit.json", ""))
    saved = " ".join(json.loads(path.read_text())["warnings"])
    assert "2 of 7 cohorts grew" in saved and "14,000 dwellings" in saved and "20.0%" in saved
    clipped = fitted(GREW.replace("48000", "40000").replace("66000", "60000"))
    assert result.observed["lost"].min() == -8000
    assert result.observed["weibull"].tail(4).sum() < clipped.observed["weibull"].head(4).sum() / 2


def test_held_out_dates_are_forecast_beside_each_cohorts_own_rate(fitted):
    result = fitted(THREE, hold_out=1)
    first, second, third = pl.read_csv(THREE.encode()).drop("year_built").to_numpy().T
    naive = second**2 / first
    expected = (
        (second - naive).sum() / (second - third).sum() - 1,
        abs(naive - third).sum() / third.sum(),
    )
    assert result.estimates.filter(family="naive")["estimate"][:2].to_list() == pytest.approx(
        expected
    )
    changed = estimates(fitted(THREE.replace("43000", "20000"), hold_out=1))
    assert changed["scale"] == estimates(result)["scale"] and changed["held_out_total_error"] < -0.5
    exact = estimates(fit(surveys(0, exact=True), family="weibull", hold_out=2))
    assert abs(exact["held_out_total_error"]) < 1e-3
    assert exact["held_out_starts"] == 3 and exact["held_out_mean_error"] < 2e-3


def test_the_open_period_is_tried_at_other_lengths(fitted):
    with notes("depends-on-earliest-year", "111", "104", "121"):
        tried = fitted(TWO).assumptions
    bounded = fitted(TWO, overrides={"earliest_year": 1840})
    assert tried["life_expectancy"][-1] == pytest.approx(
        estimates(bounded)["life_expectancy"], 1e-5
    )
    assert not bounded.warnings


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TWO, {"hold_out": 1}, ["two censuses or more", "1 held out"]),
        (TWO, {"exclude": [2010]}, ['"exclude" is for a series']),
        (TWO.replace("2010,2020", "2020,2010"), {}, ["no cohort ever shrank"]),
        (TWO + "1960-1979,5,4\n", {}, ["row 6", "duplicate of row 4"]),
        (TWO + "1950-1969,5,4\n", {}, ["overlaps"]),
        (
            "year_built,2010,2020\n1900-1939,9,\n1940-1979,9,\n1900-1959,,9\n1960-1979,,8\n",
            {},
            ["two periods or more", '"1900-1979"'],
        ),
    ],
)
def test_bad_censuses(fitted, text, options, words):
    with refused("a.csv", *words):
        fitted(text, **options)


def test_us_surveys_give_the_medians_of_their_own_workbook(real_data):
    result = fit(real_data / "us-surveys-1999-2009.csv", family="loglogistic")
    medians = dict(result.ranking.select("type", "median").rows())
    published = {"single-family": 85.9, "multi-family": 86.0, "manufactured": 37.9}
    assert medians == pytest.approx(published, rel=0.1)


def test_several_columns_name_a_type(fitted):
    header, *rows = TWO.splitlines()
    text = "\n".join([f"Region,Form,{header}", *(f"{r},flat,{row}" for r in "NS" for row in rows)])
    result = fitted(text, by=["region", "form"])
    assert (
        estimates(result, type="N / flat")
        == estimates(result, type="S / flat")
        == estimates(fitted(TWO))
    )


def test_a_column_for_each_type(fitted):
    by_row = pl.read_csv(LONG.encode())
    flats = pl.col("dwellings") - 2000 * (pl.col("year") == 2020)
    wide = by_row.select("year", "year_built", Houses="dwellings", Flats=flats)
    result = fitted(wide.with_columns(Total=pl.sum_horizontal("Houses", "Flats")).write_csv())
    assert result.estimates["type"].unique(maintain_order=True).to_list() == ["Houses", "Flats"]
    assert estimates(result, type="Houses") == estimates(fitted(TWO))
    alone = fitted(by_row.with_columns(dwellings=flats).write_csv())
    assert estimates(result, type="Flats") == estimates(alone)


def test_a_matter_that_concerns_several_types_is_noted_once(fitted):
    header, *rows = GREW.splitlines()
    typed = [f"{name},{row}{more}" for name, more in (("a", ""), ("b", ".5")) for row in rows]
    with notes("cohorts-grew", "a: ", "14,000", '"b"'):
        result = fitted("\n".join([f"type,{header}", *typed]))
    codes = [warning.code for warning in result.warnings]
    assert len(codes) == len(set(codes))


def test_an_option_with_no_effect_is_noted(fitted):
    with notes("no-effect", "allow_demolished_only"):
        fitted(TWO, allow_demolished_only=True)
    with notes("no-effect", "earliest_year"):
        fitted(TWO.replace("Before 1940", "1900-1939"), overrides={"earliest_year": 1800})
