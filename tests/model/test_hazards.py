import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reference

from hstock_jax._model import mortality

CASES = [
    ("normal", {"mean": 60, "std": 8}),
    ("normal", {"mean": 10, "std": 300}),
    ("lognormal", {"mean": 40, "std": 2}),
    ("lognormal", {"mean": 90, "std": 200, "never_lost": 0.1}),
    ("weibull", {"shape": 3, "scale": 100}),
    ("weibull", {"shape": 0.4, "scale": 5000}),
    ("loglogistic", {"shape": 4, "median": 50}),
]


@pytest.mark.parametrize(("kind", "numbers"), CASES, ids=str)
def test_the_chance_of_loss_is_right_far_into_both_tails(kind, numbers):
    def stepped(parameters):
        return mortality.FAMILIES[kind](**parameters).over(1000)

    def from_logs(parameters):
        return mortality.continuous(mortality.LOG_SURVIVAL[kind], 1000, **parameters)

    with jax.enable_x64(True):
        parameters = {name: jnp.asarray(float(value)) for name, value in numbers.items()}
        q, slopes = jax.jit(lambda at: jax.jvp(stepped, (at,), (at,)))(parameters)
        expected_slopes = jax.jit(lambda at: jax.jvp(from_logs, (at,), (at,)))(parameters)[1]
    expected = reference.mortality({"mortality": {"kind": kind, **numbers}, "growth_rate": 0})
    np.testing.assert_allclose(q, expected, rtol=1e-9, atol=1e-300)
    np.testing.assert_allclose(slopes, expected_slopes, rtol=1e-4, atol=1e-9)
