"""Registers with unknown years, estates cleared at once, and an old core."""

import numpy as np
import polars as pl
import pytest
from helpers import ROOT, noted, refused
from simulated import WINDOW, estimates, register

from hstock_jax import fit


def with_rows(built, demolished=None):
    more = pl.DataFrame({"year_built": built, "year_demolished": demolished})
    return pl.concat([register(0), more], how="vertical_relaxed")


def weibull_fit(data, **options):
    return fit(data, window=WINDOW, family="weibull", **options)


def test_unknown_years_are_left_out_and_counted(write):
    rows = ",2005\n0,\n9999,2011\nUnknown,2012\n1950,Unknown\n"
    found = weibull_fit(write("a.csv", register(0).write_csv() + rows))
    built, demolished = found.warnings
    assert "unknown year built" in built and "4 of" in built and "with 3 demolished" in built
    assert "unknown year of demolition are left out: 1 of" in demolished
    assert found.estimates.equals(weibull_fit(register(0)).estimates)


@pytest.mark.parametrize("mark", [0, 9999])
def test_a_mark_for_standing(mark):
    with noted(f"a year of demolition of {mark}", "still stands"):
        found = weibull_fit(register(0).fill_null(mark))
    assert found.estimates.equals(weibull_fit(register(0)).estimates)


def test_one_estate_widens_the_interval_to_hold_the_rests_answer():
    rest = estimates(weibull_fit(register(0)))["life_expectancy"]
    with noted("losses come in groups", "were built in 1968"):
        found = weibull_fit(with_rows([1968] * 300, 2016))
    assert estimates(found)["life_expectancy"] < 0.9 * rest
    assert estimates(found, "lower")["life_expectancy"] < rest
    assert estimates(found, "upper")["life_expectancy"] > rest


def test_an_old_core_is_named_and_can_be_left_out():
    rows = with_rows(np.arange(1400, 1700, 6))
    rest = fit(register(0), window=WINDOW)
    years = estimates(rest)["life_expectancy"]
    with noted("depends on the oldest buildings", "where the weibull fits best", "earliest_year"):
        tried = fit(rows, window=WINDOW).assumptions
    without = tried.filter(choice="only buildings from 1850 on", family="weibull")
    assert without["life_expectancy"].item() == pytest.approx(years, rel=1e-5)
    with noted('before "earliest_year" are left out: 50 of'):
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


@pytest.mark.parametrize("column", ["region", "year_built"])
def test_by_needs_a_column_of_its_own(write, column):
    with refused("a.csv", column):
        weibull_fit(write("a.csv", register(0).write_csv()), by=column)


def test_an_unknown_heading_is_the_cause_and_no_numbers_pass_for_ages(write):
    rows = "ID,kind,year_built,{}\n1,flat,1950,\n2,flat,1960,2010\n3,flat,1970,\n"
    with refused("fit no kind of data", 'under "columns"'):
        fit(write("a.csv", rows.format("Sloopdatum")), by="kind", allow_demolished_only=True)


def test_the_log_logistic_wins_no_tie_so_a_released_study_keeps_its_family():
    found = fit(ROOT / "data/examples/illustrative-register.csv", window=(2000, 2024)).ranking
    assert found["family"][0] == "weibull"
    assert found.filter(family="loglogistic")["delta_aic"].item() < found["delta_aic"][0] < 2
