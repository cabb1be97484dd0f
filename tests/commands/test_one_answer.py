"""A question has one answer, whichever way it is asked.

The kinds come from the registry, so a new one fails here until it has a small study below.
"""

import io
import json
import math
from pathlib import Path

import polars as pl
import pytest
from helpers import ROOT, only_row, python, refused, weibull
from polars.testing import assert_frame_equal

import hstock_jax as hstock
from hstock_jax._studies.registry import KINDS
from hstock_jax._studies.sweep.spec import BY_FOLDER

ROOF = {"component": "Roof", "cost": 9000, "cycle_years": 30}
BARE = {"defaults": "none", "mortality": weibull(3, 100), "structural_life": 150}
PRICED = BARE | {"costs": {"construction": 200_000, "maintenance": 900}, "components": [ROOF]}
SLATE = {"component": "Roof", "alternative": "slate", "cost": 20_000, "cycle_years": 60}
BLOCKS = [
    {"block": "Ash", "type": "cold", "year_built": 1960, "dwellings": 40},
    {"block": "Oak", "type": "cold", "year_built": 1985, "dwellings": 25},
]


def estate(home, **costs):
    retrofit = {"kind": "retrofit", "to": "snug", "years": 2027, "share": 1, **costs}
    return {
        "years": [2026, 2031],
        "discount_rate": 0.035,
        "types": {"cold": home | {"use": {"gas": 180}}, "snug": home | {"use": {"gas": 70}}},
        "stock": {"rows": BLOCKS, "places": "block"},
        "emissions": {"gas": 0.183},
        "mix": "like_for_like",
        "scenarios": {"keep": {}, "works": {"events": [retrofit]}},
    }


ESTATE = estate(PRICED | {"rent": 6000}, cost=14_000) | {"prices": {"gas": 0.07}}
STUDIES = {
    "evaluation": PRICED,
    "rehabilitation": PRICED | {"step": 25},
    "life_table": BARE,
    "elasticities": PRICED,
    "valuation": {"file": str(ROOT / "data/examples/illustrative-regions.csv")},
    "inventory": {
        "investment": [{"year": year, "investment": year - 1990} for year in range(2000, 2010)],
        "opening_stock": 300,
        "depreciation": {"kind": "geometric", "rate": 0.02},
    },
    "comparison": {"types": [PRICED | {"name": "priced"}, BARE | {"name": "bare"}]},
    "specification": PRICED | {"components": [ROOF, SLATE]},
    "sweep": {"model": BARE, "vary": {"growth_rate": [0, 0.01]}, "samples": 4},
    "fit": {
        "file": str(ROOT / "data/examples/illustrative-register.csv"),
        "window": "2000-2024",
        "family": "weibull",
    },
    "projection": ESTATE,
    "appraisal": ESTATE,
    "plan": ESTATE,
}
UNPRICED = {
    "evaluation": BARE,
    "rehabilitation": BARE,
    "projection": estate(BARE),
    "appraisal": estate(BARE),
}
ASKED = [name for name, kind in KINDS.items() if kind.question]
CASES = [(name, "priced") for name in ASKED] + [(name, "unpriced") for name in UNPRICED]


def spec_of(name, case):
    return (UNPRICED if case == "unpriced" else STUDIES)[name]


def command_of(name):
    return (*KINDS[name].commands, name)[0]


def assert_same(text, expected):
    table = pl.read_csv(io.StringIO(text), schema=expected.schema)
    assert text.splitlines()[0].split(",") == expected.columns
    assert_frame_equal(table, expected, rel_tol=1e-9, abs_tol=1e-9)


@pytest.mark.parametrize(("name", "case"), CASES)
def test_the_command_the_function_and_the_study_agree(cli, write, name, case):
    file = write("study.yaml", json.dumps(spec_of(name, case)))
    expected = hstock.study(name, file).tables[KINDS[name].question().table]
    assert expected.height
    printed = cli(command_of(name).replace("_", "-"), *_files(name, file, write), "--format", "csv")
    assert_same(printed.out, expected)
    answer = getattr(hstock, command_of(name))(*_files(name, file, write))
    assert_frame_equal(answer.estimates if name == "fit" else answer, expected)


def _files(name, file, write):
    """A comparison takes its types one by one."""
    if name != "comparison":
        return [file]
    return [write(f"{model['name']}.yaml", json.dumps(model)) for model in STUDIES[name]["types"]]


@pytest.mark.slow
def test_the_workflow_agrees_with_the_study(write):
    cases = [(name, "priced") for name in ASKED if KINDS[name].section] + [
        ("appraisal", "unpriced")
    ]
    config = {}
    for name, case in cases:
        config.setdefault(KINDS[name].section, {})[case] = spec_of(name, case)
    write("config/config.yaml", json.dumps(config))
    jobs = [f"{KINDS[name].steps[-1].stage}_{name}_{case}" for name, case in cases]
    python("-m", "hstock_jax", "run", *jobs)
    for name, case in cases:
        study = hstock.study(name, spec_of(name, case))
        for table in (KINDS[name].question().table, "inputs"):
            built = Path("results", KINDS[name].section, case, f"{table}.csv").read_text()
            assert_same(built, study.tables[table])


def results_in_tables(name, tables, draw):
    """What a study's tables say, under the names that a sweep's row gives to its results."""
    if name == "evaluation":
        return (best := only_row(tables["best"])) | {"optimum_span": best["span"]}
    if name == "inventory":
        return {f"last_{column.name}": column[-1] for column in tables["year"]}
    if name == "rehabilitation":
        return only_row(tables["curve"].filter(rehabilitation_age=draw["optimum_age"]))
    if name == "projection":
        years = tables["year"].drop("bcr", "mean_age")
        sums = pl.when(pl.all().count() > 0).then(pl.all().sum()).name.keep()
        rows = years.group_by("scenario").agg(sums, pl.all().last().name.prefix("final_"))
    else:
        rows = tables["scenarios"]
    return {f"{row['scenario']}.{key}": row[key] for row in rows.to_dicts() for key in row}


def assert_same_cells(cells, expected):
    for key, cell in expected.items():
        assert cells[key] == (None if cell is None else pytest.approx(cell, rel=1e-9, abs=1e-9)), (
            key
        )


def as_cell(number):
    return None if math.isnan(number) else float(number)


VARIED = {"inventory": {"opening_stock": 400}, "projection": {"stock.scale": 2}}
VARIED["appraisal"] = VARIED["projection"]


@pytest.mark.parametrize(("name", "case"), [case for case in CASES if case[0] in BY_FOLDER])
@pytest.mark.slow
def test_one_draw_and_the_simulator_agree_with_the_study(tmp_path, name, case):
    sweepable, changes = BY_FOLDER[name], VARIED.get(name, {"growth_rate": 0.01})
    spec = {key: value for key, value in spec_of(name, case).items() if key != "step"}
    tables = hstock.study(name, spec, overrides=changes).tables
    sweep = {"analysis": sweepable.name, sweepable.base_key: spec, "table": [changes]}
    row = only_row(hstock.sweep(sweep, tmp_path).read())
    expected = results_in_tables(name, tables, row)
    expected = {key: value for key, value in expected.items() if key in row.keys() - changes.keys()}
    assert len(expected) >= 4 and (case == "priced" or None in expected.values())
    assert_same_cells(row, expected)

    outputs = hstock.simulator(command_of(name), spec, list(changes))(changes)
    if name == "projection":
        columns = [column for column in tables["year"].drop("scenario", "year") if column.count()]
        assert outputs.keys() == {column.name for column in columns}
        for column in columns:
            assert outputs[column.name].ravel().tolist() == pytest.approx(column.to_list())
    else:
        assert_same_cells({key: as_cell(outputs[key]) for key in expected}, expected)


def test_a_models_own_step_holds_unless_an_option_changes_it():
    assert hstock.rehabilitate({"step": 25})["rehabilitation_age"][:3].to_list() == [0, 25, 50]
    assert hstock.rehabilitate({"step": 25}, step=10)["rehabilitation_age"][1] == 10


@pytest.mark.slow
def test_every_column_of_a_projection_can_have_a_band():
    study = ESTATE | {"money": True, "inflation": 0.02}
    years = hstock.project(study, overrides={"inflation": 0.03})
    names = [column.name for column in years.drop("scenario", "year") if column.count()]
    assert {"worksheet_value", "price_index"} < set(names)
    sweep = {"analysis": "projection", "study": study, "table": [{"inflation": 0.03}]}
    bands = hstock.summarise(sweep, "bands", outputs=names)
    for name in names:
        assert bands.filter(outcome=name)["median"].to_list() == pytest.approx(list(years[name]))


@pytest.mark.slow
def test_a_draw_leaves_a_programme_where_it_is_and_credits_no_sale(tmp_path):
    home = {"defaults": "none", "structural_life": 120, "floor_area": 70, "rent": 5000}
    home |= {"costs": {"construction": 190_000, "maintenance": 1000}, "use": {"gas": 180}}
    works = {"kind": "retrofit", "to": "snug", "cost": 14_000, "years": 2026, "share": 1}
    sale = {"kind": "sale", "years": 2026, "share": 1, "price": 50_000}
    blocks = [
        {"block": name, "type": "cold", "year_built": 1970, "dwellings": dwellings}
        for name, dwellings in (("Ash", 10), ("Oak", 20))
    ]
    study = ESTATE | {
        "years": [2026, 2035],
        "stock": {"rows": blocks, "places": "block"},
        "types": {"cold": home, "snug": home | {"use_saved": {"gas": 0.6}}},
        "tenants_pay": "gas",
        "scenarios": {"keep": {}, "works": {"events": [works]}, "sell": {"events": [sale]}},
        "programme": [
            {"place": "Ash", "scenario": "works", "year": 2028},
            {"place": "Oak", "scenario": "works", "year": 2030},
        ],
    }
    delayed = {"scenarios.works.delay": 3}
    row = only_row(hstock.sweep({"study": study, "table": [delayed]}, tmp_path).read())
    options = hstock.appraise(study, overrides=delayed).rows_by_key(
        "scenario", named=True, unique=True
    )
    for name, option in options.items():
        assert row[f"{name}.owner_npv"] == pytest.approx(option["owner_npv"])
    assert round(row["programme.owner_npv"]) == 2_466_190
    assert row["sell.emissions_avoided"] is options["sell"]["emissions_avoided"] is None


@pytest.mark.slow
def test_a_short_form_holds_wherever_its_key_is_stated(cli):
    bands = {"by": "place", "outputs": "stock", "quantiles": "10%"}
    sweep = {"study": ESTATE, "table": [{"stock.scale": 2}]}
    assert_frame_equal(
        hstock.study("sweep", sweep | {"bands": bands}).tables["bands"],
        hstock.summarise(sweep, "bands", by=["place"], outputs=["stock"], quantiles=[0.1]),
    )
    fit = "fit", STUDIES["fit"]["file"], "--family", "weibull", "--window"
    joined, apart = cli(*fit, "2005-2024"), cli(*fit, 2005, 2024)
    assert joined.status == 0 and joined.out == apart.out != cli(*fit, "2000-2024").out


def test_a_limit_can_refuse_only_a_study_that_uses_it():
    study = ESTATE | {"limits": [{"of": "no_such_cost", "at_most": 1}]}
    assert_frame_equal(hstock.project(study), hstock.project(ESTATE))
    with refused('"limits.0.of"', "no_such_cost"):
        hstock.plan(study)
