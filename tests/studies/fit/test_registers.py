"""Registers with unknown years, estates cleared at once, and an old core."""

import lifelines
import numpy as np
import polars as pl
import pytest
from helpers import ROOT, notes, refused
from simulated import WINDOW, estimates, partly_undated, register

from hstock_jax import fit

pytestmark = pytest.mark.slow


def with_rows(built, demolished=None):
    more = pl.DataFrame({"year_built": built, "year_demolished": demolished})
    return pl.concat([register(0), more], how="vertical_relaxed")


def weibull_fit(data, **options):
    return fit(data, window=WINDOW, family="weibull", **options)


def test_unknown_years_built_are_left_out_and_counted(write):
    rows = ",2005\n0,\n9999,2011\nUnknown,2012\n"
    with notes("rows-left-out", "4 of", "3"):
        result = weibull_fit(write("a.csv", register(0).write_csv() + rows))
    assert result.estimates.equals(weibull_fit(register(0)).estimates)


@pytest.mark.parametrize("mark", [0, 9999])
def test_a_mark_for_standing(mark):
    with notes("mark-for-standing", str(mark)):
        result = weibull_fit(register(0).fill_null(mark))
    assert result.estimates.equals(weibull_fit(register(0)).estimates)


def test_one_estate_widens_the_interval_to_hold_the_rests_answer():
    rest = estimates(weibull_fit(register(0)))["life_expectancy"]
    with notes("grouped-losses", "1968"):
        result = weibull_fit(with_rows([1968] * 300, 2016))
    assert estimates(result)["life_expectancy"] < 0.9 * rest
    assert estimates(result, "lower")["life_expectancy"] < rest
    assert estimates(result, "upper")["life_expectancy"] > rest


def test_an_old_core_is_named_and_can_be_left_out():
    rows = with_rows(np.arange(1400, 1700, 6))
    rest = fit(register(0), window=WINDOW)
    years = estimates(rest)["life_expectancy"]
    with notes("depends-on-old-core", "weibull", "earliest_year"):
        tried = fit(rows, window=WINDOW).assumptions
    without = tried.filter(choice="only buildings from 1850 on", family="weibull")
    assert without["life_expectancy"].item() == pytest.approx(years, rel=1e-5)
    with notes("rows-left-out", "earliest_year", "50"):
        cut = fit(rows, window=WINDOW, overrides={"earliest_year": 1800})
    assert cut.estimates.equals(rest.estimates)


def test_advice_in_refusals_is_from_the_data():
    with refused("--window", "demolitions run from 2000 to 2020"):
        fit(register(0))
    with refused("older than the limit", '"earliest_year"'):
        weibull_fit(with_rows([1005]))
    assert weibull_fit(with_rows([1005]), overrides={"earliest_year": 1100}).estimates.height


def test_a_few_unknown_years_do_not_make_a_list_of_demolitions_a_register():
    with refused("only demolished buildings"):
        weibull_fit(with_rows([1950, 1960], 0).drop_nulls())


GONE = pl.col("year_demolished")


def test_a_demolition_known_to_a_period_is_censored_to_it_as_in_lifelines():
    rows = register(0).with_columns(first=2000 + (GONE - 2000) // 7 * 7)
    periods = rows.select(
        "year_built", year_demolished=pl.format("{}-{}", "first", pl.col("first") + 6)
    )
    built, first = rows["year_built"].to_numpy() + 0.5, rows["first"].to_numpy()
    peer = lifelines.WeibullFitter().fit_interval_censoring(
        np.where(np.isnan(first), 2021 - built, np.maximum(first - built, 1e-9)),
        np.where(np.isnan(first), np.inf, first + 7 - built),
        entry=np.maximum(2000 - built, 0),
    )
    result = weibull_fit(periods)
    ours = estimates(result)
    assert (ours["shape"], ours["scale"]) == pytest.approx((peer.rho_, peer.lambda_), rel=1e-4)
    width = estimates(result, "upper")["scale"] - estimates(result, "lower")["scale"]
    assert width == pytest.approx(2 * 1.96 * peer.summary["se(coef)"]["lambda_"], rel=0.03)
    assert not result.warnings


def with_status(standing, gone):
    return partly_undated(0).with_columns(
        GONE.replace("Unknown", None),
        status=pl.when(GONE.is_null()).then(pl.lit(standing)).otherwise(pl.lit(gone)),
    )


def test_a_demolition_with_no_year_falls_somewhere_in_the_window():
    with notes("undated-demolitions", "2000-2020"):
        result = weibull_fit(partly_undated(0))
    dated = weibull_fit(register(0))
    assert estimates(result)["scale"] == pytest.approx(estimates(dated)["scale"], rel=0.01)
    assert result.survival["nonparametric"][100] == pytest.approx(
        dated.survival["nonparametric"][100], abs=0.02
    )
    with refused("no year", '"window"'):
        fit(partly_undated(0), window=(2010, 2020))


@pytest.mark.parametrize(
    "words",
    [
        ("standing", "demolished"),
        ("To be demolished", "Demolished."),
        ("", "Pand gesloopt"),
        ("In use", "Destroyed by fire"),
    ],
)
def test_a_status_says_that_a_building_is_gone(write, words):
    result = weibull_fit(write("a.csv", with_status(*words).write_csv()))
    assert result.estimates.equals(weibull_fit(partly_undated(0)).estimates)


def test_a_year_overrules_a_status_under_any_usual_heading():
    remark = pl.when(GONE == "2010").then(pl.lit("In use")).otherwise("status")
    rows = with_status("In use", "Demolished").with_columns(Remarks=remark).drop("status")
    with notes("status-overruled", "In use"):
        result = weibull_fit(rows)
    assert result.estimates.equals(weibull_fit(partly_undated(0)).estimates)


def test_a_status_under_any_heading_is_known_by_its_words():
    result = weibull_fit(with_status("In use", "Demolished").rename({"status": "Lifecycle"}))
    assert result.estimates.equals(weibull_fit(partly_undated(0)).estimates)


def test_a_third_status_with_no_year_is_pointed_out():
    third = pl.when(GONE.is_null(), status="Demolished").then(pl.lit("Burnt")).otherwise("status")
    with notes("status-unknown", "Burnt"):
        weibull_fit(with_status("In use", "Demolished").with_columns(status=third))


@pytest.mark.parametrize("mark", ["n/a", "..", "-"])
def test_a_missing_mark_beside_blanks_is_not_taken_to_stand(mark):
    with refused(f'"{mark}"', '"Unknown"'):
        weibull_fit(partly_undated(0).with_columns(GONE.replace("Unknown", mark)))


def test_one_mark_for_all_that_stand_is_as_good_as_a_blank():
    result = weibull_fit(partly_undated(0).with_columns(GONE.fill_null("-")))
    assert result.estimates.equals(weibull_fit(partly_undated(0)).estimates)


def test_an_unknown_status_that_contradicts_a_blank_year_is_refused():
    with refused('"purettu"', '"Unknown"'):
        weibull_fit(with_status("käytössä", "purettu"))


@pytest.mark.parametrize("column", ["region", "year_built"])
def test_by_needs_a_column_of_its_own(write, column):
    with refused("a.csv", column):
        weibull_fit(write("a.csv", register(0).write_csv()), by=column)


def test_an_unknown_heading_is_the_cause_and_no_numbers_pass_for_ages(write):
    rows = "ID,kind,year_built,{}\n1,flat,1950,\n2,flat,1960,2010\n3,flat,1970,\n"
    with refused("fit no kind of data", 'under "columns"'):
        fit(write("a.csv", rows.format("Sloopdatum")), by="kind", allow_demolished_only=True)


def test_the_log_logistic_wins_no_tie_so_a_released_study_keeps_its_family():
    result = fit(ROOT / "data/examples/illustrative-register.csv", window=(2000, 2024)).ranking
    assert result["family"][0] == "weibull"
    assert result.filter(family="loglogistic")["delta_aic"].item() < result["delta_aic"][0] < 2
