"""The stock's mathematics on arrays alone, against plain loops and closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hstock_jax._model.accounts import discounted, payback
from hstock_jax._model.arrays import interpolation_weights
from hstock_jax._model.demand import Demand
from hstock_jax._model.renewal import ComponentLives


@pytest.fixture(autouse=True)
def in_float64():
    with jax.enable_x64(True):
        yield


def test_interpolation_weights_join_knots_by_straight_lines_and_ignore_padding():
    points, knots, values = np.arange(-3.0, 12), np.array([0.0, 4, 9, 9]), np.array([1, 5, 2, 99])
    weights = np.array(interpolation_weights(points, knots))
    assert_allclose(weights @ values, np.interp(points, knots[:3], values[:3]))


def test_a_level_sum_is_an_annuity_from_the_years_end_or_start():
    level, rate = jnp.ones(15), jnp.full(15, 0.03)
    annuity = (1 - 1.03**-15) / 0.03
    assert discounted(level, 0, rate).sum() == pytest.approx(annuity)
    assert discounted(level, level, rate).sum() == pytest.approx(1.03 * annuity)


@pytest.mark.parametrize(
    ("to_date", "year"),
    [
        ([3, 3, 3, 3], 2),
        ([1, 2, 2, 2], 2),
        ([0, 1, 2, 3], 0),
        ([0, 0, 0, 5], None),
        ([1, 2, 3, 4], None),
    ],
)
def test_nothing_pays_back_before_it_differs(to_date, year):
    paid_back = payback(jnp.array(to_date, float), jnp.array([1.0, 2, 3, 4]))
    assert np.isnan(paid_back) if year is None else paid_back == year


def test_components_fall_due_as_the_renewal_equation_says():
    lives = ComponentLives.spread(jnp.array([12.0, 7.0]), jnp.array([0.3, 0.0]), 40)
    chances, due = np.array(lives.chances[0]), [1.0]
    for age in range(1, 60):
        due.append(sum(chances[k - 1] * due[age - k] for k in range(1, min(age, 40) + 1)))
    falling_due = lives.falling_due(60)
    assert_allclose(falling_due[0], due, atol=1e-14)
    assert_allclose(falling_due[1], ComponentLives.exact(jnp.array([7.0])).falling_due(60)[0])
    assert falling_due[0, -1] == pytest.approx(1 / 12, rel=0.01)


def test_sales_lower_the_target_so_are_never_replaced():
    demand = Demand(jnp.full(3, 100.0), True, jnp.full((2, 2), 0.5), False, False, 0.0)
    building = demand.building(0, jnp.array([40.0, 30.0]), jnp.array([4.0, 0.0]), jnp.array(30.0))
    assert (list(building.replacement), list(building.new_build)) == ([2, 2], [0, 0])
