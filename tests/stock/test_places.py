"""Each place is a stock of its own, and a total is the sum of its places."""

import numpy as np
import polars as pl
import pytest
from helpers import notes
from plain_loop import random_study
from polars.testing import assert_frame_equal

from hstock_jax import appraise, project

pytestmark = pytest.mark.filterwarnings("ignore::hstock_jax.HstockWarning")
BLOCKS = {"Alder": "North", "Birch": "North", "Cedar": "South"}


def random_places(seed):
    """A random study of three blocks, each with its own areas, rents and metered gas."""
    study, rng = random_study(seed), np.random.default_rng(seed)
    rows = [
        row
        | {"district": district, "block": block}
        | {"floor area per dwelling": rng.uniform(50, 120) if i != 2 else None}
        | {"weekly rent per dwelling": rng.uniform(80, 150)}
        | {"gas kWh per dwelling": rng.uniform(4000, 9000) if i != 3 else None}
        for number, (block, district) in enumerate(BLOCKS.items())
        for i, row in enumerate(random_study(seed + 100 * number)["stock"])
    ]
    events = study["events"]
    events[0]["places"] = ["North"]
    events[2]["places"], events[4]["places"], events[5]["places"] = ["Birch"], ["Cedar"], ["Alder"]
    sale = {"kind": "sale", "years": 2031, "share": rng.uniform(0, 0.5), "price": 90_000}
    return study | {
        "stock": {"rows": rows, "places": ["district", "block"]},
        "events": [*events, sale | {"places": ["Alder", "South"]}],
        "tenants_pay": ["gas"],
        "backlog_years": 3,
        "money": True,
    }


def alone(study, block):
    """The study of one block. An event for other places stays, with nothing to do."""
    events = []
    for event in study["events"]:
        event = dict(event)
        if not {block, BLOCKS[block]} & set(event.pop("places", [block])):
            amount = next(key for key in ("share", "dwellings", "cost") if key in event)
            event[amount] = 0
        events.append(event)
    rows = [row for row in study["stock"]["rows"] if row["block"] == block]
    return study | {"stock": study["stock"] | {"rows": rows}, "events": events}


def assert_same(found, expected):
    assert_frame_equal(found.select(expected.columns), expected, rel_tol=1e-9, abs_tol=1e-6)


@pytest.mark.parametrize("seed", [1, 2])
def test_each_place_is_the_study_run_on_it_alone(seed):
    study = random_places(seed)
    years = project(study, by="place")
    for block in BLOCKS:
        assert_same(years.filter(place=block), project(alone(study, block)))


def test_dwellings_and_money_balance_through_sales():
    study = random_places(3)
    years, whole = project(study, by="place"), project(study)
    assert years.filter(place="Birch")["sale"].sum() == 0 < years["sale"].sum()
    gained = years["new_build"] + years["replacement"] - years["demolition"] - years["sale"]
    assert years["closing_stock"].to_numpy() == pytest.approx(years["stock"] + gained, rel=1e-9)
    assert years["sale_receipts"].to_numpy() == pytest.approx(90_000 * years["sale"], rel=1e-9)
    sums = ["stock", "sale", "rent", "total_cost", "emissions", "gas_use"]
    assert_same(years.group_by("year").agg(pl.sum(*sums)).sort("year"), whole.select(sums))
    districts = years.group_by("year", "district").agg(pl.sum(*sums)).sort("year", "district")
    assert_same(districts, project(study, by="district").select("district", *sums))
    worth = appraise(study, by="place")
    owners = worth["present_cost"] - worth["present_tenants_cost"]
    expected = worth["present_rent"] + worth["present_sale_receipts"] - owners
    assert worth["owner_npv"].to_numpy() == pytest.approx(expected, rel=1e-9)
    assert worth["owner_npv"].sum() == pytest.approx(appraise(study)["owner_npv"].item(), rel=1e-9)


def test_shared_numbers_and_sums_are_split_by_the_dwellings_that_they_touch():
    plain = {"defaults": "none", "costs": {"construction": 1000}, "floor_area": 50}
    plain |= {"use": {"gas": 100}, "rent": 4000}
    rows = [
        {"block": "A", "type": "old", "built": 1960, "flats": 10, "gas use per flat": 6000},
        {"block": "B", "type": "old", "built": 1960, "flats": 30, "gas use per flat": None},
        {"block": "B", "type": "warm", "built": 1960, "flats": 60, "gas use per flat": None},
    ]
    years = project(
        {
            "years": [2026, 2027],
            "money": True,
            "types": {"old": plain, "warm": plain | {"use_saved": {"gas": 0.5}}},
            "stock": {"rows": rows, "places": "block"},
            "events": [
                {"kind": "retrofit", "to": "warm", "years": 2027, "dwellings": 8, "cost": 100},
                {"kind": "spending", "years": 2026, "cost": 1000},
            ],
        },
        by="place",
    )
    assert years["retrofit"].to_list() == pytest.approx([0, 0, 2, 6])
    assert years["spending_cost"].to_list() == pytest.approx([100, 900, 0, 0])
    # Block A burns a fifth more than its type, both before a retrofit and after it.
    assert years.filter(place="A")["gas_use"].to_list() == pytest.approx([60_000, 54_000])
    assert years.filter(place="B")["gas_use"].to_list() == pytest.approx([300_000, 285_000])


def test_one_study_projects_all_27_countries(real_data):
    stock = {
        "file": real_data / "eu27-stock-2020.xlsx",
        "places": "sheet",
        "columns": {"year_built": "bage", "dwellings": "dwellings_M"},
        "where": {"sector": "Residential sector", "subsector": "Total"},
        "multiply": 1e6,
    }
    with notes("total-left-out", "Europe27"):
        years = project({"years": [2020, 2030], "stock": stock}, by="place")
    opening = dict(years.filter(pl.col("year") == 2020).select("place", "stock").rows())
    assert len(opening) == 27
    assert opening["Netherlands"] == pytest.approx(8_219_201, abs=0.5)
