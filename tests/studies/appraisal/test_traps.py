"""Studies as owners first write them, which would mislead without a word of warning."""

import pytest
from helpers import inputs_of, notes, refused, written_out

from hstock_jax import study
from hstock_jax._stock.notes import note_assumptions
from hstock_jax._stock.spec import Appraisal

HOUSE = {
    "defaults": "none",
    "floor_area": 85,
    "structural_life": 70,
    "costs": {"construction": 200_000},
    "components": [{"component": "Roof", "cost": 9000, "cycle_years": 50}],
    "use": {"gas": 150},
}
STUDY = {
    "years": [2026, 2040],
    "discount_rate": 0.03,
    "stock": [{"year_built": 1960, "dwellings": 10, "type": "old"}],
    "prices": {"gas": 0.07},
}
RETROFIT = {"kind": "retrofit", "types": "old", "to": "new", "years": 2028, "share": 1, "cost": 1}


def with_new(changes, **more):
    return STUDY | {"types": {"old": HOUSE, "new": HOUSE | changes}} | more


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"use": {"gas": 150, "power": 40}}, ["retrofit-keeps-use", '"power"', '"gas"']),
        ({"floor_area": 55}, ["retrofit-changes-area", "85", "55"]),
        ({"use": {"Gas": 50}}, ["spelt-differently", '"gas"', '"Gas"']),
    ],
)
def test_a_retrofit_that_may_not_be_meant(changes, words):
    with notes(*words):
        note_assumptions(inputs_of(with_new(changes, events=[RETROFIT])))


def test_building_that_emits_nothing_and_a_use_that_comes_and_goes():
    new = {"intensities": {"per_m2": {"carbon": 400}}, "use": {"power": 40}}
    more = {"emissions": {"carbon": 1}, "events": [RETROFIT], "mix": {"old": 1}}
    with notes("building-emits-nothing", '"old"'):
        found = study("projection", with_new(new, **more))
    assert "The yearly use of power goes from 0 to 0, peaking at 34,000." in found.findings


def test_dates_under_any_heading_and_missing_ones(write):
    write("homes.csv", "Address,Built,Roof date\n1 Lane,1960,1970\n2 Lane,1960,Unknown\n")
    stock = {"file": "homes.csv", "columns": {"Roof last renewed": "Roof date"}}
    with notes("undated-components", '1 under "Roof last renewed"'):
        read = written_out(Appraisal, STUDY | {"model": HOUSE, "stock": stock})
    assert [(date, homes) for *_, date, homes in read.stock.last_renewed["Roof"]] == [(1970, 1)]


def test_money_as_it_is_typed():
    typed = with_new({"costs": {"construction": "£25,000"}}, prices={"gas": "£0.07"})
    read = Appraisal.load(typed)
    assert (read.types["new"].costs.construction, read.prices["gas"].constant) == (25_000, 0.07)
    labels = {"types.old.currency": "gbp", "types.new.currency": "GBP."}
    assert inputs_of(typed, labels).display.currency == "GBP"
    with refused("prices.gas", '"7p" is not a number'):
        Appraisal.load(typed | {"prices": {"gas": "7p"}})


def test_censuses_are_never_offered_as_parts_to_add_up(write):
    write("census.csv", "year_built,taken,dwellings\n1960,2011,10\n1960,2021,9\n")
    with refused('choose by "taken"') as error:
        written_out(Appraisal, STUDY | {"model": HOUSE, "stock": "census.csv"})
    assert "add_up" not in str(error.value)
