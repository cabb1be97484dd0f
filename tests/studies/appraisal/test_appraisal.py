import jax
import plain_loop
import pytest
from helpers import inputs_of, notes, only_row, refused, written_out
from numpy.testing import assert_allclose
from pydantic import create_model

from hstock_jax import appraise, project
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.columns import COSTS
from hstock_jax._stock.spec import Appraisal, Projection
from hstock_jax._studies.appraisal.sweep import SWEEPABLE

pytestmark = pytest.mark.slow


def part(name, cost, years):
    return {"component": name, "cost": cost, "cycle_years": years}


def heating(kwh, upkeep, *components):
    """A dwelling that is nothing but its heating."""
    return {
        "defaults": "none",
        "floor_area": 1,
        "costs": {"construction": 0.001, "maintenance": upkeep},
        "components": list(components),
        "use": {"electricity": kwh},
    }


NIST = {
    "years": [2001, 2015],
    "discount_rate": "3%",
    "types": {
        "old": heating(15000, 50, part("Cooler", 600, 10), part("Baseboard", 200, 20)),
        "pump": heating(10250, 100, part("Heat pump", 3000, 20)),
    },
    "stock": [
        {
            "type": "old",
            "age": 10,
            "dwellings": 1,
            "Cooler last renewed": 2001,
            "Baseboard last renewed": 1991,
        }
    ],
    "prices": {"electricity": 0.08},
    "emissions": {"electricity": 0.5},
    "scenarios": {
        "keep": {"events": [{"kind": "spending", "years": 2001, "cost": 1500}]},
        "pump": {
            "events": [
                {"kind": "retrofit", "to": "pump", "years": 2001, "share": 1, "cost": 3000},
                {"kind": "spending", "years": 2009, "cost": 600},
            ]
        },
    },
}


def test_nists_heat_pump_line_by_line():
    """BLCC 5.3's example, at a flat price."""
    keep, pump = appraise(NIST).to_dicts()
    lines = {
        "present_spending_cost": (1500, 474),
        "present_retrofit_cost": (0, 3000),
        "present_use_cost": (14326, 9789),
        "present_maintenance_cost": (597, 1194),
        "present_refurbishment_cost": (149 + 446, 0),
        "residual_value": (289, 481),
        "present_cost": (16729, 13975),
    }
    assert {name: (round(keep[name]), round(pump[name])) for name in lines} == lines
    assert pump["annual_cost"] == pytest.approx(pump["present_cost"] * 0.03 / (1 - 1.03**-15))
    # 1,500 more at once, against 330 less a year.
    assert (pump["payback_year"], pump["emissions_payback_year"]) == (2005, 2001)
    assert pump["cost_per_tonne"] == pytest.approx(-pump["saving"] / (15 * 4750 * 0.5 / 1000))
    assert (keep["saving"], keep["payback_year"], keep["cost_per_tonne"]) == (0, None, None)


def test_a_payback_that_is_lost_again_does_not_count():
    later = appraise(NIST, overrides={"scenarios.pump.events.1.cost": 1500})
    never = appraise(NIST, overrides={"scenarios.pump.events.1.cost": 9000})
    assert (later["payback_year"][1], never["payback_year"][1]) == (2010, None)


@pytest.mark.parametrize("seed", range(6))
def test_matches_a_plain_loop(seed):
    study = plain_loop.random_study(seed, like_for_like=seed >= 4)
    expected, _ = plain_loop.appraisal(study)
    row = only_row(appraise(study))
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_the_years_match_a_plain_loop_and_balance_through_chains_of_retrofits():
    study = plain_loop.random_study(0)
    _, books = plain_loop.appraisal(study)
    cohorts = project(study, by="cohort", money=True)
    years = cohorts.drop("type").group_by("year", maintain_order=True).sum()
    columns = {f"{name}_cost": name for name in ("refurbishment", "skipped", "backlog", "retrofit")}
    for column, name in (columns | {"remaining_value": "value", "gas_use": "gas"}).items():
        assert years[column].sum() > 0
        assert_allclose(years[column], [book[name] for book in books], rtol=1e-9, atol=1e-6)
    held = years["steel_stock"] + years["steel_inflow"] - years["steel_outflow"]
    assert_allclose(years["steel_stock"][1:], held[:-1], rtol=1e-12)
    kinds = years.select(cost.name for cost in COSTS)
    assert_allclose(years["total_cost"], kinds.sum_horizontal(), rtol=1e-12)
    for rows in cohorts.group_by("year", "type", maintain_order=True).sum().partition_by("type"):
        change = rows["new_build"] + rows["replacement"] - rows["demolition"]
        change += rows["retrofit"] - rows["retrofit_out"]
        assert_allclose(rows["stock"][1:], (rows["stock"] + change)[:-1], rtol=1e-12)


def test_new_values_reach_the_traced_core_without_compiling_again():
    keys = {
        "prices.electricity": [0.05, 0.2],
        "emissions.electricity": [0.1, 0.9],
        "discount_rate": [0.0, 0.07],
        "types.pump.costs.maintenance": [10, 300],
        "scenarios.pump.events.0.cost": [100, 9000],
        "scenarios.pump.events.0.years": [2003, 2008],
        "scenarios.keep.delay": [0, 4],
    }
    traces = []

    @jax.jit
    def core(values):
        traces.append(1)
        return simulator(values).row

    with jax.enable_x64(True):
        simulator = SWEEPABLE.simulator(inputs_of(NIST), keys)
        for i in range(2):
            values = {key: float(ends[i]) for key, ends in keys.items()}
            found = core(values)
            whole = {key: int(x) if x.is_integer() else x for key, x in values.items()}
            expected = appraise(NIST, overrides=whole)
            for name in ("present_cost", "emissions"):
                both = [found[f"{option}.{name}"] for option in ("keep", "pump")]
                assert_allclose(both, expected[name], rtol=1e-12)
    assert len(traces) == 1


def test_a_scenarios_own_value_is_kept_from_the_studys_key():
    study = inputs_of(NIST, {"scenarios.pump.prices.electricity": 0.1})
    assert "prices.electricity" in study.keys_reaching("keep")
    assert "prices.electricity" not in study.keys_reaching("pump")
    assert study.keys_reaching("pump")["scenarios.pump.prices.electricity"] == "prices.electricity"


@pytest.mark.parametrize(
    "changes",
    [
        {"prices": {"electricity": {2001: 0.1, 2010: 0.2}}},
        {"mix": {"pump": 1}, "driver": {"completions": {2001: 0, 2020: 3}}},
        {"mix": "like_for_like", "types.old.mortality": {"shape": 2, "scale": 50}},
        {"driver": None, "types.pump.components": [], "types.pump.use.electricity": {"1990s": 3}},
    ],
)
def test_a_scenario_survives_being_saved(changes):
    base = {"mix": {"old": 1}, "driver": {"growth_rate": 0.01}, "scenarios.other": changes}
    for study in (Appraisal.load(NIST, base), written_out(Appraisal, NIST, base)):
        again = written_out(Appraisal, study.document())
        assert again.model_dump() == written_out(Appraisal, study).model_dump()
        moved = Appraisal.load(study, {"emissions.electricity": 9})
        assert moved.scenarios["other"].emissions["electricity"].constant == 9


def test_scenarios_survive_inside_another_spec():
    study = Appraisal.load(NIST)
    Projection.load(NIST).document()
    outer = create_model("Outer", __base__=Spec, study=Projection)
    assert outer.load({"study": NIST}).document()["study"] == study.document()


def test_inflation_never_moves_a_present_value():
    assert appraise(NIST, overrides={"inflation": "5%"}).equals(appraise(NIST))


def test_doubts_about_the_residual_value_are_noted():
    with notes("unstated-life", '"old", "pump"'):
        appraise(NIST)
    with notes("residual-decides"):
        appraise(NIST, overrides={"scenarios.pump.events.0.cost": 5650})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"discount_rate": None}, ['needs a "discount_rate"']),
        ({"discount_rate": 3.5}, ["for 3.5 percent write"]),
        ({"prices.electrics": 1}, ['"prices.electrics"', 'did you mean "electricity"']),
        ({"emissions.coal": 1}, ['"emissions.coal"', "unknown use", '"coal"']),
        ({"scenarios.pump.events.0.to": "pomp"}, ["scenarios.pump.events.0.to", '"pump"?']),
        ({"scenarios.pump.events.0.renews": "Roof"}, ["renews", '"Roof"', '"Heat pump"']),
        ({"scenarios.pump.events.0.dwellings": 1}, ['either "dwellings" or "share"']),
        ({"scenarios.pump.years": [2001, 2030]}, ['"pump" cannot have its own "years"']),
        ({"scenarios.pump.surplus": "sell"}, ["scenarios.pump.surplus"]),
        ({"types.old.currency": "GBP", "types.pump.currency": "EUR"}, ["GBP", "EUR", "added"]),
        ({"units.emissions": "lb"}, ["kg or t"]),
        ({"types.old.use.electricity": {"1950-1970": 1, "1960-1980": 2}}, ["overlaps"]),
        ({"types.old.use_saved.gas": "5%"}, ['"gas" is not under "use"']),
        ({"stock.0.Cooler last renewed": 2002}, ["after 2001"]),
        ({"stock.0.Cooler last renewed": 1950}, ["before the year built"]),
    ],
)
def test_bad_studies(changes, words):
    with refused(*words):
        appraise(NIST, overrides=changes)
