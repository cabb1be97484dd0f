"""The simulator's shape: its program does not grow with the stock, and a cost is declared once."""

import json

import jax
import jax.extend
import pytest
from helpers import copy_checkout, inputs_of, python

from hstock_jax._stock.arrays import StockArrays
from hstock_jax._stock.present_values import present_values
from hstock_jax._stock.simulate import each_place

MODEL = {
    "defaults": "none",
    "mortality": {"kind": "weibull", "shape": 3, "scale": 100},
    "costs": {"construction": 1000},
    "components": [{"component": "Roof", "cost": 90, "cycle_years": 30}],
}


def traced_length(places, events, types):
    retrofit = {"kind": "retrofit", "to": "t1", "years": 2027, "dwellings": 1}
    hazard = {"kind": "hazard", "rate": 0.001}
    rows = [{"Block": f"No. {i}", "type": "t0", "age": 40, "dwellings": 5} for i in range(places)]
    study = {
        "years": [2026, 2035],
        "discount_rate": 0.03,
        "types": {f"t{i}": MODEL for i in range(types)},
        "stock": {"rows": rows, "places": "Block"},
        "events": [retrofit, hazard] * (events // 2),
    }

    def length(program):
        inner = (length(one) for one in jax.extend.core.subjaxprs(program))
        return len(program.eqns) + sum(inner)

    with jax.enable_x64(True):
        inputs = inputs_of(study)
        arrays = StockArrays.of(inputs.baseline, inputs)
        return length(jax.make_jaxpr(lambda one: each_place(one, present_values))(arrays).jaxpr)


def test_the_traced_program_is_as_long_for_a_large_study_as_for_a_small_one():
    assert traced_length(1000, 100, 50) == traced_length(2, 2, 2)


TOY = """
import json, hstock_jax as hstock

study = json.loads({study!r})
found = hstock.study("appraise", study)
found.save("page.html")
sweep = {{"study": study, "vary": {{"stock.scale": [1, 2]}}, "design": "grid"}}
answers = [
    hstock.project(study, money=True)["insurance_cost"].sum(),
    hstock.project(study, money=True)["premium"][0],
    hstock.project(study, by="budget")["insurance"][-1],
    found.tables["scenarios"]["present_insurance_cost"].item(),
    found.tables["scenarios"]["present_spending"].item(),
    hstock.sweep(sweep | {{"analysis": "projection"}}, "out").read()["insurance_cost"][-1] * 1000,
]
print(json.dumps(answers))
"""


@pytest.mark.slow
def test_a_toy_cost_added_in_two_files_reaches_every_result(tmp_path):
    package = copy_checkout(tmp_path) / "src/hstock_jax"
    for name, line, addition in (
        (
            "_model/accounts.py",
            "    return amounts",
            '    amounts["insurance_cost"] = 7 * amounts["stock"]\n',
        ),
        (
            "_stock/columns.py",
            '    _cost("use_cost"',
            '    _cost("insurance_cost", "Insurance"),\n',
        ),
        (
            "_stock/columns.py",
            '    Column("services"',
            '    Column("premium", unit="cost", ratio=("insurance_cost", "stock")),\n',
        ),
    ):
        (package / name).write_text((package / name).read_text().replace(line, addition + line))
    model = {"defaults": "none", "costs": {"construction": 1000}}
    study = {
        "years": [2026, 2028],
        "discount_rate": 0,
        "model": model,
        "stock": [{"age": 1, "dwellings": 10}],
    }
    done = python(
        "-c", TOY.format(study=json.dumps(study)), cwd=tmp_path, PYTHONPATH=str(package.parent)
    )
    assert json.loads(done.stdout) == pytest.approx([210, 7, 210, 210, 210, 420])
    assert '"kind": "Insurance"' in (tmp_path / "page.html").read_text()
