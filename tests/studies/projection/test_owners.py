"""Renewals, use, retrofits and scenarios, and what a projection says of its assumptions."""

import warnings

import pytest
from helpers import notes, refused, weibull, written_out

from hstock_jax import HstockWarning, evaluate, project, study, sweep
from hstock_jax._dwelling.spec import Model

pytestmark = pytest.mark.slow


def part(name, cost, years):
    return {"component": name, "cost": cost, "cycle_years": years}


FLAT = {
    "defaults": "none",
    "floor_area": 50,
    "costs": {"construction": 100_000},
    "components": [part("Roof", 9500, 40)],
    "use": {"gas": 100},
}
ESTATE = {
    "years": [2026, 2035],
    "types": {"old": FLAT, "warm": FLAT | {"use_saved": {"gas": "40%"}}},
    "stock": [{"type": "old", "year_built": 1990, "dwellings": 100}],
    "prices": {"gas": 0.1},
    "money": True,
}
RETROFIT = {"kind": "retrofit", "to": "warm", "years": "2026-2035", "cost": 1000}


def test_renewals_are_counted_as_life_cycle_standards_count_them():
    lives = [50, 40, 25, 20, 1]
    model = FLAT | {"structural_life": 50, "components": [part(z, 1, z) for z in lives]}
    new = {"stock": [{"age": 0, "dwellings": 1}], "driver": {"completions": 0}}
    budget = project({"years": [2000, 2059], "model": model, **new}, by="budget")
    assert budget.select(map(str, lives)).row(-1) == pytest.approx((0, 1, 1, 2, 49))


def test_a_roof_programme_costs_what_it_costs_and_a_clean_study_gets_no_note():
    with warnings.catch_warnings():
        warnings.simplefilter("error", HstockWarning)
        years = project(ESTATE)
    assert years.filter(year=2031)["refurbishment_cost"].item() == pytest.approx(950_000)
    assert years["refurbishment_cost"].sum() == pytest.approx(950_000)
    assert years["use_cost"].to_list() == pytest.approx([100 * 50 * 100 * 0.1] * 10)


def test_the_work_that_owners_skip_is_reported():
    model = {"components": FLAT["components"], "growth_rate": 0.02}
    with notes("owners-skip"):
        years = project(
            {"years": [2026, 2035], "model": model, "stock": [{"age": 80, "dwellings": 100}]},
            money=True,
        )
    assert 0 < years["refurbishment_cost"][0] < 950_000
    assert (years["refurbishment_cost"] + years["skipped_cost"])[0] == pytest.approx(950_000)


def test_an_old_home_is_still_worth_something():
    stock = [{"year_built": 1930, "dwellings": 1}]
    first = project({"years": [2026, 2035], "model": {"growth_rate": 0.02}, "stock": stock}).row(
        0, named=True
    )
    assert first["net_value"] == 0 < first["remaining_value"]


def test_dates_are_read_from_an_owners_list(write):
    write(
        "list.csv",
        "Address,Year built,Type,Roof replaced (year),Lift last renewed\n"
        "1 A St,1950,old,1980,2001\n2 A St,1950,old,14/03/1990,2002\n"
        "3 A St,1950,old,,2003\n4 A St,1950,old,Unknown,2004\n",
    )
    with notes("dates-of-no-component", '"Lift last renewed"'):
        years = project(ESTATE, overrides={"stock": "list.csv"})
    assert list(years["refurbishment_cost"] / 9500) == pytest.approx([1, 0, 0, 0, 1, 2, 0, 0, 0, 0])
    assert list(years["backlog_cost"]) == pytest.approx([9500] + [0] * 9)


def test_scenarios_stand_side_by_side():
    scenarios = {
        "none": None,
        "share": {"events": [RETROFIT | {"share": "10%"}]},
        "steady": {"events": [RETROFIT | {"share": "2%", "share_of": "stock"}]},
        'a "number"\\': {"events": [RETROFIT | {"dwellings": 30}], "delay": 1},
    }
    untyped = [{"year_built": 1990, "dwellings": 100}]
    found = study("project", ESTATE | {"scenarios": scenarios, "stock": untyped})
    none, share, steady, number = found.tables["year"].partition_by("scenario")
    assert none["retrofit"].sum() == 0 and list(steady["retrofit_cost"]) == pytest.approx(
        [2000] * 10
    )
    assert list(share["retrofit"]) == pytest.approx([10 * 0.9**t for t in range(10)])
    assert list(number["retrofit"][:6]) == pytest.approx([0, 30, 30, 30, 10, 0])
    assert number["gas_use"][-1] == pytest.approx(0.6 * none["gas_use"][-1])
    assert number["replacement"].sum() == 0
    said = {note.code: note for note in found.notes}
    assert '"old"' in said["first-type"] and "2030" in said["event-runs-out"]
    assert "under “steady”" in found.findings[0]
    for name in ("budget", "dwellings", "work", "use", "value"):
        assert "steady" in found.charts[name].to_json()


def test_scenarios_share_one_cu():
    scenarios = {"as it is": {}, "dearer": {"types.old.costs.construction": 300_000}}
    years = project(ESTATE | {"scenarios": scenarios, "money": False}).filter(year=2031)
    assert list(years["refurbishment_cost"]) == pytest.approx([9.5, 9.5])
    assert years["bcr"][0] == pytest.approx(years["bcr"][1])


def test_a_sweep_moves_events_and_cycles_as_overrides_do(tmp_path):
    events = [
        RETROFIT | {"years": "2027-2028", "share": 0.5},
        {"kind": "rehabilitation", "years": "2029-2030", "share": 0.2, "cost": 500},
    ]
    estate = ESTATE | {"events": events, "driver": {"growth_rate": 0.05}, "emissions": {"gas": 2}}
    vary = {"delay": [0, 5], "types.old.scale.cycles": [0.1, 2]}
    for row in sweep({"study": estate, "design": "grid", "vary": vary}, tmp_path).read().to_dicts():
        years = project(estate, overrides={key: row[key] for key in vary} | {"money": False})
        for name in ("retrofit", "rehabilitation", "refurbishment_cost", "emissions"):
            assert row[name] == pytest.approx(years[name].sum(), rel=1e-9)


def test_homes_empty_by_the_vacancy_rate_give_and_use_nothing():
    driver = {"population": 180, "household_size": 2, "vacancy_rate": "10%"}
    first = project(ESTATE | {"driver": driver}).row(0, named=True)
    assert (first["stock"], first["services"]) == pytest.approx((100, 90))
    assert first["gas_use"] == pytest.approx(90 * 50 * 100)


def test_what_is_built_is_said_or_is_like_for_like():
    stock = [{"type": name, "age": 5, "dwellings": n} for name, n in (("old", 75), ("warm", 25))]
    cleared = {"kind": "demolition", "types": "warm", "years": 2027, "dwellings": 8}
    estate = ESTATE | {"stock": stock, "events": [cleared]}
    with notes("assumed-mix", "8 dwellings", '75% "old", 25% "warm"'):
        mixed = project(estate, by="type")
    alike = project(estate | {"mix": "like for like"}, by="type")
    assert list(mixed.filter(year=2027)["replacement"]) == pytest.approx([6, 2])
    assert list(alike.filter(year=2027)["replacement"]) == pytest.approx([0, 8])


def test_amounts_follow_the_year_built(write):
    write("use.csv", "Period,gas\nBefore 1980,200\n1980-1999,100\n")
    stock = [{"year_built": year, "dwellings": 1} for year in (1979, 1980, 2010)]
    model = FLAT | {
        "use": "use.csv",
        "intensities": {"per_m2": {"steel": {"1900-1979": 3, "default": 1}}},
    }
    with notes("years-built-uncovered", '"use.gas"', "2010", '"1980-1999"'):
        first = project({"years": 2026, "model": model, "stock": stock}).row(0, named=True)
    assert (first["gas_use"], first["steel_stock"]) == pytest.approx((400 * 50, 5 * 50))
    newest = model | {"intensities": {"per_m2": {"steel": 1}}}
    with notes("newest-period-taken", "steel.default"):
        assert evaluate(model)["steel_per_sye"].item() == evaluate(newest)["steel_per_sye"].item()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"prices": None}, ["unpriced-use", '"gas"']),
        ({"discount_rate": 0.03}, ["no-effect", '"discount_rate"']),
        ({"money": False, "inflation": 0.02}, ["no-effect", '"inflation"']),
        ({"surplus": "vacant"}, ["no-effect", '"surplus"']),
        ({"types.old.scale.new_build": 2}, ["no-effect", '"types.old.scale.new_build"']),
        ({"delay": 2}, ["no-effect", '"delay"']),
        ({"types.old.discount_rate": 0.03}, ["no-effect", '"types.old.discount_rate"']),
        (
            {"events": [{"kind": "demolition", "types": "warm", "years": 2027, "dwellings": 8}]},
            ["event-does-nothing", '"events.0"'],
        ),
    ],
)
def test_notes(changes, words):
    estate = {key: value for key, value in (ESTATE | changes).items() if value is not None}
    with notes(*words):
        project(estate)


def test_new_zealands_mortality_and_its_growth_rate_are_named():
    estate = {"years": [2026, 2035], "stock": 1e6}
    target = {"driver": {"stock": 1e6, "drift": 0.01}}
    codes = {note.code for note in study("project", estate | target).notes}
    assert codes >= {"mortality-growth-differs", "assumed-mortality"}
    agreed = estate | target | {"model": {"growth_rate": 0.01, "mortality": "new_zealand"}}
    assert not [note for note in study("project", agreed).notes if "mortality" in note.code]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (
            {"costs.construction": 210000},
            ["papers-money", '"costs.maintenance" (269.91)', '18 of the "components"'],
        ),
        ({"currency": "GBP"}, ["papers-money", '"costs.construction" (95,155.4)']),
        ({"components.Roofing.cost": 1}, ["papers-money", '17 of the "components"']),
        ({"defaults": "none", "costs.maintenance": 5}, ["construction-unstated"]),
    ],
)
def test_money_that_is_not_the_users_is_named(model, words):
    with notes(*words):
        written_out(Model, model)


def test_no_defaults_means_nothing_from_the_papers():
    model = {"defaults": "none", "costs.construction": 1000, "structural_life": 80}
    with warnings.catch_warnings():
        warnings.simplefilter("error", HstockWarning)
        written_out(Model, {"mortality": weibull(2, 90)})
        row = evaluate(Model.load(model).document(), span=80).row(0, named=True)
    assert row["bcr"] == pytest.approx(79.5)


def test_one_quantity_cannot_have_two_units():
    held = {
        f"types.{name}.intensities": {"per_m2": {"steel": 1}, "units": {"steel": unit}}
        for name, unit in (("old", "t"), ("warm", "kg"))
    }
    with refused("steel", '"t" for "old" but "kg" for "warm"'):
        project(ESTATE, overrides=held)
