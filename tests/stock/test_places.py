"""Each place is a stock of its own, and a total is the sum of its places."""

import json

import numpy as np
import polars as pl
import pytest
from helpers import inputs_of, notes, written_out
from plain_loop import random_study
from polars.testing import assert_frame_equal

from hstock_jax import appraise, project
from hstock_jax._stock.spec import Projection

pytestmark = pytest.mark.slow
BLOCKS = {"Alder": "North", "Birch": "North", "Cedar": "South"}


def random_places(seed):
    """A random study of three blocks, each with its own areas, rents, metered gas and tables."""
    study, rng = random_study(seed), np.random.default_rng(seed)

    def table(heading, *years, **ranges):
        labels = BLOCKS if heading == "block" else dict.fromkeys(BLOCKS.values())
        dates = [{"year": year} for year in years] or [{}]
        rows = [{heading: label} | date for label in labels for date in dates]
        return {"rows": [row | {k: rng.uniform(*v) for k, v in ranges.items()} for row in rows]}

    rows = [
        row
        | {"district": district, "block": block}
        | {"floor area per dwelling": rng.uniform(50, 120) if i != 2 else None}
        | {"weekly rent per dwelling": rng.uniform(80, 150)}
        | {"gas kWh per dwelling": rng.uniform(4000, 9000) if i != 3 else None}
        for number, (block, district) in enumerate(BLOCKS.items())
        for i, row in enumerate(random_study(seed + 100 * number)["stock"])
    ]
    for model in study["types"].values():
        model["mortality"] = {"kind": "weibull"} | table("block", shape=(2, 4), scale=(60, 140))
    study["types"]["old"]["use"] = table("district", gas=(100, 200))
    study["types"]["deep"]["intensities"]["per_m2"] = table("block", steel=(5, 30))
    study["types"]["warm"]["components"] = [
        row | {"block": block, "cost": rng.uniform(0, 9000), "cost per m2": rng.uniform(0, 50)}
        for block in BLOCKS
        for row in study["types"]["warm"]["components"]
    ]
    study["prices"]["gas"] = table("block", 2030, 2040, price=(0, 1))
    study["emissions"]["gas"] = table("district", 2030, factor=(0, 1))
    study["driver"] = {"stock": table("block", 2030, 2050, stock=(300, 500))}
    study["mix"] = table("block", 2030, old=(0, 1))
    study["mix"]["rows"] = [row | {"deep": 1 - row["old"]} for row in study["mix"]["rows"]]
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

    def own(given):
        """Only the block's rows of each table. Outside the stock, they lose its name."""
        if isinstance(given, dict):
            return {key: own(value) for key, value in given.items()}
        if not (isinstance(given, list) and isinstance(given[0], dict)):
            return given
        labels = {"block": block, "district": BLOCKS[block]}
        rows = [row for row in given if all(row.get(k, v) == v for k, v in labels.items())]
        return [{k: row[k] for k in row if k not in labels or "dwellings" in row} for row in rows]

    return own(study) | {"events": events}


def assert_same(found, expected):
    assert_frame_equal(found.select(expected.columns), expected, rel_tol=1e-9, abs_tol=1e-6)


def test_each_place_is_the_study_run_on_it_alone():
    study = random_places(1)
    years = project(study, by="place")
    for block in BLOCKS:
        assert_same(years.filter(place=block), project(alone(study, block)))


def test_a_study_that_has_been_read_stays_as_it_is():
    scenarios = {"usual": {}, "dear": {"prices.gas.scale": 2, "types.*.scale.lifetimes": 0.8}}
    study = written_out(Projection, random_places(2) | {"scenarios": scenarios})
    assert written_out(Projection, json.loads(json.dumps(study.document()))) == study
    forms = inputs_of(study, {"types.old.rent": 7}).base.types["old"].forms
    assert [model.rent for model in forms] == [7, 7, 7]
    assert len({model.mortality.shape for model in forms}) == 3


def test_a_number_that_differs_by_place_is_swept_only_by_its_scale():
    keys = inputs_of(random_places(2)).numbers().keys()
    assert {"prices.gas.scale", "types.old.use.gas.scale", "types.*.scale.lifetimes"} <= keys
    assert {"driver.stock.scale", "types.warm.use.gas.default"} <= keys
    assert keys.isdisjoint({"prices.gas.2030", "types.old.use.gas", "types.*.mortality.shape"})


def test_dwellings_and_money_balance_through_sales():
    study = random_places(1)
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
