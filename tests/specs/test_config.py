"""YAML as people type it, and the errors that they get."""

import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from helpers import ROOT, refused, written_out

from hstock_jax import schema
from hstock_jax._dwelling.spec import Model
from hstock_jax._workflow.config import SCHEMAS, Config, studies


def test_numbers_as_people_type_them(write):
    text = "\ufeffgrowth_rate: 1.5%\r\ncosts:\r\n  construction: 1e5\r\n  demolition: 1_700\r\n  maintenance: 269,91\r\nscale.cycles: 110 %\r\nname: NO\r\n"
    model = Model.load(write("model.yaml", text))
    costs = model.costs
    assert model.growth_rate == 0.015
    assert (costs.construction, costs.demolition, costs.maintenance) == (1e5, 1700, 269.91)
    assert (model.scale.cycles, model.name) == (1.1, "NO")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "depreciation:\n  treshold: 0.5",
            ['model.yaml, line 2: unknown key "depreciation.treshold"; did you mean "threshold"?'],
        ),
        (
            "growth_rate: 0\ngrowth_rate: 0.01",
            ["model.yaml, line 2", 'duplicate key "growth_rate"'],
        ),
        ("growth_rate: 1.5", ['"growth_rate"', '"1.5"', "write 0.015 or 1.5%"]),
        ("growth_rate: .nan", ["is not a number"]),
        ("growth_rate:", ['"growth_rate" has no value']),
        ("mortality: {kind: weibul}", ['unknown kind "weibul"', '"weibull"']),
        ("mortality: {kind: weibull, shape: 3}", ["needs scale"]),
        (
            "costs: {construction: -1, demolition: lots}",
            ['"costs.construction"', '"costs.demolition"'],
        ),
        ("costs:\n\tconstruction: 1", ["line 2", "spaces, not tabs"]),
        ("costs: [1", ["not valid YAML"]),
        ("- 1", ['"key: value"']),
        ("name: !!python/object/apply:os.getcwd []", ["tags"]),
        ("components: gone.csv", ["gone.csv: no such file"]),
        ("components.Rofing.cost: 5", ['"Rofing"', '"Roofing"']),
        ("intensities: {per_component: {Roof: {steel: 1}}}", ['"Roof"', '"Roofing"']),
        ("file: model.yaml", ["leads back to itself"]),
        ("a: " + "[" * 100, ["nested deeper"]),
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
            ["more values than the limit"],
        ),
        ("#" * 2**21, ["limit of 1 MiB"]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_errors_name_the_place_and_cause(write, text, words):
    with refused(*words):
        written_out(Model, write("model.yaml", text))


def test_a_change_wins_however_either_side_spells_its_key():
    nested = {"costs": {"demolition": 1, "maintenance": 1}}
    dotted = {"costs.demolition": 1, "costs.maintenance": 1}
    for document in (nested, dotted):
        for change in ({"costs.demolition": 2}, {"costs": {"demolition": 2}}):
            costs = Model.load(document, change).costs
            assert (costs.demolition, costs.maintenance) == (2, 1)
    key = "refurbishment.scenarios.threshold_0.75.depreciation.threshold"
    scenarios = Config.load(ROOT / "config/config.yaml", {key: 0.7}).refurbishment.scenarios
    assert len(scenarios) == 15 and scenarios["threshold_0.75"].depreciation.threshold == 0.7


def test_paths_are_relative_to_the_file_that_holds_them(write):
    write("a/data/parts.csv", "component,cost,cycle_years\nRoof,5,10\n")
    write("a/base.yaml", "components: data/parts.csv\ncosts: {demolition: 1}")
    write("b/c/middle.yaml", "file: ../../a/base.yaml\ncosts: {maintenance: 2}")
    top = write("top.yaml", "file: b/c/middle.yaml")
    model = written_out(Model, top, {"components.Roof.cost": 7})
    assert model.components.rows == [{"component": "Roof", "cost": 7, "cycle_years": 10}]
    assert (model.costs.demolition, model.costs.maintenance) == (1, 2)


@pytest.mark.parametrize("name", ["../x", "a b; c", "", "{x}", "a/b", "-f"])
def test_a_study_name_cannot_leave_its_folder(name):
    with refused("cannot name a study's folder"):
        Config.load({"comparisons": {name: [{}]}})


def test_a_fault_in_the_base_case_is_reported_once():
    with refused("refurbishment.model.costs.demolition") as error:
        Config.load(ROOT / "config/config.yaml", {"refurbishment.model.costs.demolition": -1})
    assert "\n" not in str(error.value)


def test_every_study_survives_the_trip_to_its_job(write):
    changes = {
        "refurbishment.model.components.multiply": 1000,
        "refurbishment.scenarios.bare": {"components": []},
        "refurbishment.scenarios.own": {"components": write("own.csv", "")},
        "refurbishment.scenarios.whole": {"file": ROOT / "config/models/durable.yaml"},
    }
    config = Config.load(ROOT / "config/config.yaml", changes)
    for study in studies(config):
        again = type(study.spec).load(json.loads(json.dumps(study.spec.document())))
        assert again.document() == study.spec.document()
    scenarios = config.refurbishment.scenarios
    assert scenarios["own"].components.multiply is None
    assert scenarios["whole"].costs.construction == 140000


def test_changes_are_never_silently_dropped():
    line = Model.load({"depreciation": "straight_line"}, {"depreciation.rate": 0.005}).depreciation
    assert (line.kind, line.rate) == ("straight_line", 0.005)
    rows = [{"component": "No. 1 roof", "cost": 1, "cycle_years": 2}]
    replaced = written_out(Model, {"components": "absent.csv"}, {"components.rows": rows})
    assert replaced.components.rows == rows
    first = {"components": {"rows": rows, "change": {"No. 1 roof": {"cost": 9}}}}
    (row,) = written_out(Model, first, {"components.No. 1 roof.cycle_years": 30}).components.rows
    assert (row["cost"], row["cycle_years"]) == (9, 30)
    weibull = {"kind": "weibull", "shape": 3, "scale": 99}
    with refused("would not be read"):
        Model.load({"mortality": weibull}, {"mortality.file": "fit.json"})


def test_a_path_into_a_linked_results_folder_keeps_its_name(write, tmp_path_factory):
    Path("results").symlink_to(tmp_path_factory.mktemp("scratch"))
    model = Model.load(write("config/model.yaml", "mortality: ../results/fit.json"))
    assert model.mortality.file == Path("results/fit.json")


def test_the_published_schema_is_current():
    assert json.loads((ROOT / "config/schemas/config.json").read_text()) == schema()


@pytest.mark.parametrize("kind", SCHEMAS)
def test_schemas_accept_the_shipped_files(kind):
    paths = list((ROOT / "config").glob("config.yaml" if kind == "config" else f"{kind}s/*.yaml"))
    assert paths
    for path in paths:
        jsonschema.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()))), schema(kind))


@pytest.mark.parametrize(
    "model", [{"grwth_rate": 0}, {"growth_rate": 5}, {"depreciation": {"treshold": 1}}]
)
def test_the_schema_catches_slips(model):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(model, schema("model"))
