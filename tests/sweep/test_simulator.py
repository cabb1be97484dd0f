"""The public pure function, against the commands and against finite differences."""

import jax
import numpy as np
import pytest
from helpers import notes, only_row, refused, weibull

from hstock_jax import appraise, evaluate, project, rehabilitate, simulator

pytestmark = pytest.mark.slow

MODEL = {"mortality": weibull(3, 90), "growth_rate": 0.01}
HOME = {"defaults": "none", "floor_area": 100, "costs": {"construction": 200_000}} | MODEL
RETROFIT = {"kind": "retrofit", "types": "old", "to": "warm", "years": 2028, "share": 0.5}
STOCK = {
    "years": [2026, 2040],
    "types": {"old": HOME | {"use": {"gas": 200}}, "warm": HOME | {"use": {"gas": 50}}},
    "stock": [{"year_built": 1950, "dwellings": 100, "type": "old"}],
    "mix": {"warm": 1},
    "prices": {"gas": 0.1},
}
OPTIONS = STOCK | {
    "discount_rate": 0.03,
    "scenarios": {"keep": {}, "retrofit": {"events": [RETROFIT | {"cost": 20_000}]}},
}
LIFE = {"mortality.scale": 110.0, "mortality.shape": 2.5}
OLD_LIFE = {f"types.old.{key}": value for key, value in LIFE.items()}
CASES = {
    "evaluate": (MODEL, LIFE | {"growth_rate": 0.012}, "bcr"),
    "rehabilitate": (MODEL, LIFE | {"discount_rate": 0.08}, "bcr_lower"),
    "project": (STOCK, OLD_LIFE | {"types.old.use.gas": 180.0}, "total_cost"),
    "appraise": (OPTIONS, OLD_LIFE | {"discount_rate": 0.04}, "retrofit.saving"),
}
COMMANDS = {
    "evaluate": lambda *spec, **more: only_row(evaluate(*spec, **more))["bcr"],
    "rehabilitate": lambda *spec, **more: rehabilitate(*spec, step=1, **more)["bcr_lower"].max(),
    "project": lambda *spec, **more: project(*spec, **more)["total_cost"].sum(),
    "appraise": lambda *spec, **more: appraise(*spec, **more)["saving"][1],
}


@pytest.mark.parametrize("kind", CASES)
def test_it_gives_the_commands_answer_and_the_gradient_of_finite_differences(kind):
    spec, point, output = CASES[kind]
    simulate = simulator(kind, spec, vary=list(point))
    with jax.enable_x64(True):
        both = jax.jit(jax.value_and_grad(lambda values: simulate(values)[output].sum()))
        value, gradient = jax.device_get(both(point))
        assert value == pytest.approx(COMMANDS[kind](spec, overrides=point), rel=1e-9)
        for key, at in point.items():
            low, high = (float(both(point | {key: at * (1 + h)})[0]) for h in (-1e-5, 1e-5))
            assert gradient[key] != 0
            assert gradient[key] == pytest.approx((high - low) / (2e-5 * at), rel=1e-6)


@pytest.fixture(scope="module")
def simulate():
    return simulator("evaluate", vary=["growth_rate", "depreciation.threshold"])


def test_it_is_float64_and_a_key_left_out_keeps_its_value(simulate):
    found, curve = simulate({"growth_rate": 0.015}), evaluate({"growth_rate": 0.015}, curve=True)
    assert found["bcr"].dtype == "float64" and int(found["optimum_span"]) == 74
    np.testing.assert_allclose(found["bcr_curve"][: curve.height], curve["bcr"], rtol=1e-12)


def test_an_invalid_value_is_refused_or_gives_nan(simulate):
    with refused('"depreciation.threshold"', "from 0 to 1"):
        simulate({"depreciation.threshold": 2})
    with notes("float32-input", "depreciation.threshold"):
        found = jax.vmap(simulate)({"depreciation.threshold": np.array([0.5, 2])})
    assert np.isnan(np.asarray(found["bcr"])).tolist() == [False, True]


def test_mistakes_are_named(simulate):
    with refused("vary", 'did you mean "growth_rate"'):
        simulator("evaluate", vary=["growth"])
    with refused("kind", 'did you mean "project"'):
        simulator("projection")
    with refused("key", '"scale.cycles"'):
        simulate({"scale.cycles": 1})
    with refused("must be a dict", "growth_rate"):
        simulate(0.01)
    with refused("one number", "vmap"):
        simulate({"growth_rate": np.zeros(3)})
    with notes("unused-keys", "discount_rate"):
        simulator("evaluate", vary=["discount_rate"])
