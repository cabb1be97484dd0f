"""Plans against every combination, against an appraisal, and where the limits cannot be met."""

import functools
import itertools
import signal
import time

import numpy as np
import openpyxl
import polars as pl
import pytest
from helpers import notes, only_row, refused
from scipy import sparse

from hstock_jax import appraise, plan, project, study, summarise
from hstock_jax._model import knapsack
from hstock_jax._studies.plan import search

pytestmark = pytest.mark.slow

YEARS, BLOCKS = range(2026, 2031), ["A", "B", "C", "D"]
OLD = {
    "defaults": "none",
    "currency": "GBP",
    "structural_life": 150,
    "floor_area": 60,
    "rent": 5000,
    "costs": {"construction": 100_000, "maintenance": 900},
    "components": [{"component": "Boiler", "cost": 3000, "cycle_years": 15}],
    "use": {"gas": 200},
}
RETROFIT = {"kind": "retrofit", "types": "old", "years": 2026, "share": 1}
BUDGET = ["refurbishment_cost", "retrofit_cost"]


def estate(seed=0, **changes):
    """Studies of one form, so that they share a compilation."""
    rng = np.random.default_rng(seed)
    stock = [
        {
            "Block": name,
            "type": "old",
            "year_built": 1960 + i,
            "dwellings": int(rng.integers(5, 40)),
            "Floor area per dwelling": float(rng.uniform(45, 110)),
            "Boiler last renewed": int(rng.integers(2012, 2020)),
        }
        for i, name in enumerate(BLOCKS)
    ]
    gas = sum(row["dwellings"] * row["Floor area per dwelling"] for row in stock) * 200
    return {
        "years": [YEARS[0], YEARS[-1]],
        "discount_rate": 0.04,
        "types": {
            "old": OLD,
            "warm": OLD | {"use_saved": {"gas": 0.3}},
            "deep": OLD | {"use_saved": {"gas": 0.9}},
        },
        "stock": {"rows": stock, "places": "Block"},
        "prices": {"gas": 0.1},
        "emissions": {"gas": 0.2},
        "tenants_pay": "gas",
        "scenarios": {
            "keep": {},
            "light": {"events": [RETROFIT | {"to": "warm", "cost": rng.uniform(1000, 4000)}]},
            "deep": {"events": [RETROFIT | {"to": "deep", "cost": rng.uniform(8000, 12000)}]},
        },
        "limits": [
            {"of": BUDGET, "at_most": rng.uniform(3e5, 5e5), "carry_over": bool(seed % 2)},
            {"of": "emissions", "at_most": {2028: 0.16 * gas, 2030: rng.uniform(0.08, 0.12) * gas}},
        ],
    } | changes


@functools.cache
def every_combination(seed):
    """The owner's NPV, yearly work and yearly emissions of each, from plain appraisals."""
    whole = estate(seed, limits=[])
    keep, *options = whole["scenarios"].values()
    delayed = [option | {"delay": delay} for option in options for delay in range(len(YEARS))]
    whole["scenarios"] = dict(enumerate([keep, *delayed]))
    shape = len(delayed) + 1, len(BLOCKS), -1
    years = project(whole, by="place", money=True).sort(
        pl.col("scenario").rle_id(), "place", "year"
    )
    columns = (
        appraise(whole, by="place")["owner_npv"],
        years.select(BUDGET).sum_horizontal(),
        years["emissions"],
    )
    each = np.concatenate([column.to_numpy().reshape(shape) for column in columns], axis=2)
    picks = np.array(list(itertools.product(range(len(each)), repeat=len(BLOCKS))))
    sums = each[picks, np.arange(len(BLOCKS))].sum(axis=1)
    return sums[:, 0], sums[:, 1:6], sums[:, 6:]


def budgets(seed):
    """The owner's NPV of each combination that meets the target, and the budget that it needs."""
    (npv, work, emitted), (budget, target) = every_combination(seed), estate(seed)["limits"]
    spent = work.cumsum(axis=1) / np.arange(1, 6) if budget["carry_over"] else work
    allowed = np.interp([2028, 2029, 2030], *zip(*target["at_most"].items(), strict=True))
    meets = (emitted[:, 2:] <= allowed).all(axis=1)
    return npv[meets], spent.max(axis=1)[meets]


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_is_the_best_of_all_combinations(seed):
    npv, needed = budgets(seed)
    budget = (needed.min() + needed[npv.argmax()]) / 2
    allowed = needed <= budget
    assert npv[allowed].max() < every_combination(seed)[0].max()
    total = only_row(plan(estate(seed), by="total", overrides={"limits.0.at_most": budget}))
    assert total["met"] and total["gap"] == 0
    assert total["objective"] == pytest.approx(npv[allowed].max(), rel=1e-9)
    assert total["bound"] == pytest.approx(total["objective"], rel=1e-9)
    assert not total["ranked_list_met"] or total["ranked_list"] <= total["objective"] + 1e-6


def test_its_totals_are_an_appraisal_of_its_programme_which_can_be_edited(write):
    found = study("plan", estate())
    places, limits = found.tables["place"], found.tables["limit"]
    assert found.findings[0].startswith("The plan meets every limit") and not found.notes
    found.save("plan.xlsx")
    given = estate(programme="plan.xlsx")
    with notes("for-a-plan", '"limits"'):
        appraised = appraise(given, by="place").filter(scenario="programme")
    for name in ("present_cost", "owner_npv", "emissions"):
        assert list(appraised[name]) == pytest.approx(list(places[name]), rel=1e-9)
    years = project(given).filter(scenario="programme")
    assert list(years["emissions"]) == pytest.approx(list(limits["amount"][5:]), rel=1e-9)
    assert plan(given).equals(places)

    book = openpyxl.load_workbook("plan.xlsx")
    for row in book["programme"].iter_rows(min_row=4):
        row[1].value, row[2].value = "deep", 2027
    book.save("plan.xlsx")
    with notes("limits-missed", "refurbishment_cost + retrofit_cost"):
        checked = study("plan", given)
    assert not checked.tables["total"]["met"].item()
    assert checked.tables["limit"].filter(pl.col("missed_by") > 0)["year"].to_list() == [2027]


def test_a_sweep_gives_the_chance_that_a_programme_overspends():
    """One block is retrofitted, so the budget is missed exactly when its cost passes a level."""
    given = estate(programme=[{"place": "A", "scenario": "deep", "year": 2026}])
    flats, costs = given["stock"]["rows"][0]["dwellings"], [5000, 9000, 11_000, 14_000]
    given["limits"] = [{"of": "retrofit_cost", "at_most": 10_000 * flats}]
    del given["scenarios"]["light"]
    vary = {"scenarios.deep.events.0.cost": {"values": costs}}
    found = only_row(summarise({"study": given, "design": "grid", "vary": vary}, "limits"))
    assert found["chance_missed"] == 0.5
    assert found["missed_by"] == pytest.approx(flats * (1000 + 4000) / 4)


def test_with_no_limits_each_place_takes_its_own_best():
    free = estate(limits=[], tenants_pay=[], prices={"gas": 0.21})
    places = plan(free)
    best = (
        appraise(free, by="place").group_by("place", maintain_order=True).agg(pl.max("owner_npv"))
    )
    assert list(places["owner_npv"]) == pytest.approx(list(best["owner_npv"]), rel=1e-9)
    assert places["scenario"].n_unique() > 1


def test_a_looser_limit_never_costs_more_and_the_frontier_says_so():
    values = [
        plan(estate(1), by="total", overrides={"limits.0.at_most": budget})["objective"].item()
        for budget in budgets(1)[1].min() * np.array([1.001, 1.05, 10])
    ]
    assert values == sorted(values) and values[0] < values[-1]
    frontier = plan(estate(), by="frontier").drop_nulls()
    assert frontier["added"].is_sorted() and frontier["added"][0] == 0 < frontier["added"][-1]


def test_the_frontier_tightens_other_targets_beside_one_of_nothing():
    none_left = {"of": "stock", "types": "old", "at_most": {2030: 0}}
    limits = [{"of": "emissions", "at_most": estate()["limits"][1]["at_most"]}, none_left]
    added = plan(estate(limits=limits), by="frontier").filter(pl.col("share_of_cut") >= 1)["added"]
    assert added[1] > added[0]


def test_a_limits_price_is_what_easing_it_saves_if_places_may_be_split():
    def bound(**changes):
        return plan(estate(), by="frontier", overrides=changes).filter(share_of_cut=1)["bound"][0]

    target, prices = estate()["limits"][1]["at_most"][2030], plan(estate(), by="limit")["price"]
    saved = bound(**{"limits.1.at_most": {2030: target + 2}}) - bound()
    assert saved == pytest.approx(2 * prices[-1] + prices[-2], rel=1e-4) and saved > 0


def test_limits_that_cannot_be_met_get_the_least_miss_and_what_would_meet_them():
    npv, work, _ = every_combination(0)
    limits = [{"of": BUDGET, "at_most": 1000}, {"of": "emissions", "at_most": 1e12}]
    found = study("plan", estate(limits=limits))
    budget = found.tables["limit"][:5]
    assert budget["needed_a_year"][0] == pytest.approx(work.max(axis=1).min() - 1000)
    assert found.findings[0].startswith("The limits cannot all be met")
    assert not found.tables["total"]["met"].item() and budget["price"].count() == 0
    eased = {"limits.0.at_most": 1000 + budget["needed_a_year"][0]}
    assert plan(estate(limits=limits), by="total", overrides=eased)["met"].item()
    no_worse = (work <= budget["amount"].clip(1000).to_numpy()[None] + 1e-6).all(axis=1)
    assert found.tables["total"]["objective"].item() == pytest.approx(npv[no_worse].max())


def test_choices_pin_bar_and_bound_and_a_limit_may_be_on_one_type():
    rules = [
        {"place": "A", "scenario": "deep", "earliest": 2028, "latest": 2028},
        {"place": "B", "scenario": "not light", "earliest": None, "latest": None},
        {"place": "C", "scenario": None, "earliest": None, "latest": 2027},
    ]
    limits = [{"of": BUDGET, "at_most": 1e9}, {"of": "stock", "types": "old", "at_most": {2030: 0}}]
    places = plan(estate(limits=limits, choices=rules)).select("scenario", "year")
    assert places.rows() == [("deep", 2028), ("deep", 2029), ("light", 2027), ("light", 2029)]


def test_a_target_that_is_met_by_selling_says_so():
    sale = {"kind": "sale", "years": 2026, "share": 1, "price": 1}
    changes = {"scenarios.deep.events": [sale], "limits.1.at_most": {2028: 1000, 2030: 1000}}
    found = study("plan", estate(), overrides=changes)
    assert found.tables["total"].select("met", "met_by_selling").row(0) == (True, True)
    assert any("meets a target by selling" in finding for finding in found.findings)
    assert "sold-not-avoided" in [note.code for note in found.notes]


NONE_LEFT = [{"of": BUDGET, "at_most": 1e9}, {"of": "stock", "types": "old", "at_most": {2029: 0}}]


def test_the_price_of_a_dwelling_is_for_all_the_years_of_its_limit():
    found = study("plan", estate(limits=NONE_LEFT))
    eased = {"limits.1.at_most": {2029: 1}}
    bounds = [
        plan(estate(limits=NONE_LEFT), by="frontier", overrides=changes).filter(share_of_cut=1)
        for changes in ({}, eased)
    ]
    saved = bounds[1]["bound"].item() - bounds[0]["bound"].item()
    assert any(f"would save about £{float(f'{saved:.3g}'):,.0f}." in one for one in found.findings)


def test_a_limit_that_counts_nothing_gets_a_note():
    with notes("no-effect", "limits.0", "retrofit_out"):
        plan(estate(), overrides={"limits.0.of": "retrofit_cost", "limits.0.types": "old"})


def test_a_programme_that_goes_against_the_choices_gets_a_note():
    rows = [{"Block name": name, "scenario": "deep", "year": 2027} for name in BLOCKS]
    given = estate(programme=rows, choices=[{"place": "B", "scenario": "not deep"}])
    with notes("against-choices", 'in "B".'):
        plan(given, overrides={"limits.0.at_most": 1e9})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scenarios.light.prices.gas": 1}, ['"scenarios.light"', '"prices"', "alone"]),
        ({"scenarios.light.driver.growth_rate": 0.01}, ['"driver"', "alone"]),
        (
            {"scenarios.light.events": [RETROFIT | {"to": "warm", "share": None, "dwellings": 5}]},
            ["scenarios.light.events.0", "number of dwellings", '"share"'],
        ),
        ({"stock.places": []}, ['"stock.places": it is needed']),
        ({"limits.0.of": "retrofit_costs"}, ["limits.0.of", 'did you mean "retrofit_cost"']),
        ({"limits.0.of": ["retrofit", "retrofit_cost"]}, ["different units"]),
        ({"limits.0.of": ["total_cost", "backlog_cost"]}, ['"backlog_cost" twice']),
        ({"limits.0.at_most": {"2026-2030": 1}}, ['"limits.0.at_most"', "2026-2030", "not a year"]),
        ({"limits.0.of": "embodied_emissions"}, ["no figures for"]),
        ({"limits.0.at_least": 1e9}, ['"at_least" is above']),
        ({"limits.0.at_most": {2040: 1}}, ["starts after 2030"]),
        ({"limits.0.types": "olde"}, ['did you mean "old"']),
        ({"scenarios.deep.gap": 0.5}, ['cannot have its own "gap"']),
        ({"choices": [{"place": "E", "scenario": "deep"}]}, ['unknown place "E"']),
        ({"programme": [{"place": "A", "scenario": "dep", "year": 2027}]}, ['"deep"?']),
        ({"programme": [{"place": "A", "scenario": "deep", "year": 2040}]}, ["2026 to 2030"]),
    ],
)
def test_bad_plans(changes, words):
    with refused(*words):
        plan(estate(), overrides=changes)


def test_too_many_choices_are_refused_before_any_is_costed():
    rows = [{"Block": f"No. {i}", "age": 50, "dwellings": 5} for i in range(300)]
    with refused("600,300 choices", "limit"):
        plan(estate(stock={"rows": rows, "places": "Block"}, years=[2026, 3025]))


def random_problem(places, choices=12, rows=10):
    rng = np.random.default_rng(places)
    weights = rng.uniform(0, 1, (rows, places * choices))
    cost = -weights.mean(axis=0) + rng.uniform(0, 0.05, places * choices)
    most = np.full(rows, 0.45 * places)
    return np.repeat(np.arange(places), choices), cost, sparse.csc_array(weights), most


@pytest.mark.parametrize("room", [1.1, 0.8, 0.78, 0.2])
def test_the_bound_from_a_few_columns_is_that_of_them_all(monkeypatch, room):
    place, cost, rows, most = random_problem(40)
    problem = knapsack.Knapsack(place, cost, rows, room * most)
    whole = knapsack.solve_relaxation(problem)
    monkeypatch.setattr(knapsack, "_MOST_COLUMNS_RELAXED", 100)
    found = knapsack.solve_relaxation(problem)
    assert (found is None) == (whole is None) == (room < 0.8)
    if whole:
        assert found.bound == pytest.approx(whole.bound, rel=1e-9)
        assert found.prices == pytest.approx(whole.prices, abs=1e-6)


def test_rounds_on_a_few_columns_reach_the_optimum_of_the_whole(monkeypatch):
    problem, best = knapsack.Knapsack(*random_problem(6, choices=6, rows=2)), {}
    monkeypatch.setattr(knapsack, "_MOST_COLUMNS_SOLVED", 0)
    monkeypatch.setattr(knapsack, "_FIRST_COLUMNS", 2)
    knapsack.solve(problem, sparse.eye_array(2, format="csc"), 0, 60, best.update)
    every = np.array(list(itertools.product(*np.arange(36).reshape(6, 6))))
    fits = (problem.rows.toarray()[:, every].sum(axis=2) <= problem.most[:, None]).all(axis=0)
    least = problem.cost[every].sum(axis=1)[fits].min()
    assert (problem.value(best["chosen"]), best["bound"]) == pytest.approx((least, least))


@pytest.mark.parametrize("stopped", ["time", "interrupted"])
def test_a_search_that_is_stopped_keeps_its_best_plan(stopped):
    problem, news = random_problem(150), {}
    task = {"problem": problem, "more_a_year": sparse.eye_array(10, format="csc"), "gap": 0}
    task |= {"seconds": 2 if stopped == "time" else 600, "other_bounds": []}

    def report(latest):
        news.update(latest)
        if stopped == "interrupted" and "chosen" in latest:
            signal.raise_signal(signal.SIGINT)
            time.sleep(60)

    search.run_solver(task, report)
    assert news["stopped"] == stopped and len(news["chosen"]) == 150
