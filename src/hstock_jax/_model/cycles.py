"""Components whose lives vary around their cycle."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import digamma, gammaln
from jaxtyping import Float

from hstock_jax._model.arrays import ByComponent, Scalar, ages_to
from hstock_jax._model.dwelling import Dwelling
from hstock_jax._model.mortality import weibull_log_survival

ByComponentAndAge = Float[Array, "component age"]
_LEAST_SPREAD = 1e-4


def life_chances(cycles: Array, spreads: Array, count: int) -> Array:
    """The chance f[k] that a component lasts k whole years, for k below `count`, on a last axis.

    Lives follow a Weibull whose mean is the cycle and whose coefficient of variation is the spread.
    They are rounded to the nearest year, and are at least 1. With no spread, the life is the cycle.
    """
    years = ages_to(count)

    def of_one(cycle: Scalar, spread: Scalar) -> Array:
        shape = _weibull_shape(jnp.maximum(spread, _LEAST_SPREAD))
        scale = cycle / jnp.exp(gammaln(1 + 1 / shape))
        edges = jnp.where(ages_to(count + 1) > 1, ages_to(count + 1) - 0.5, 0)
        lasting = jnp.exp(weibull_log_survival(edges, shape, scale))
        return jnp.where(spread > 0, lasting[:-1] - lasting[1:], years == cycle)

    return jnp.vectorize(of_one, signature="(),()->(k)")(*jnp.broadcast_arrays(cycles, spreads))


def _weibull_shape(variation: Scalar) -> Scalar:
    """Solve log(1 + cv^2) = lgamma(1 + 2t) - 2 lgamma(1 + t) for t = 1 / shape."""

    def step(_: int, t: Scalar) -> Scalar:
        error = gammaln(1 + 2 * t) - 2 * gammaln(1 + t) - jnp.log1p(variation**2)
        return t - error / (2 * digamma(1 + 2 * t) - 2 * digamma(1 + t))

    return 1 / jax.lax.fori_loop(0, 5, step, variation)


def renewals_by_age(
    cycles: ByComponent, spreads: ByComponent, count: int, when_due: bool, rate: Scalar | float = 0
) -> ByComponentAndAge:
    """The expected renewals that a span lets in by reaching through each year of age.

    Under `when_due` these are the renewals that fall due at that age. Under the owners' rule they
    are those whose own life ends with that year, each grown at `rate` over that life.
    """
    chances = life_chances(cycles, spreads, count + 1)[:, 1:]
    grown = chances * jnp.exp(rate * (ages_to(count) + 1))[None]

    def next_year(recent: ByComponentAndAge, _: None) -> tuple[ByComponentAndAge, ByComponent]:
        """`recent` is the chance of a new component having been fitted each year, latest first."""
        due = (chances * recent).sum(axis=1, keepdims=True)
        counted = recent[:, 0] if when_due else (grown * recent).sum(axis=1)
        return jnp.concatenate([due, recent[:, :-1]], axis=1), counted

    as_built = jnp.zeros_like(chances).at[:, 0].set(1)
    fitted = jax.lax.scan(next_year, as_built, length=count)[1].T
    # The first of each component is part of the building, and is no renewal.
    return fitted - (as_built if when_due else grown)


def renewals_within(dwelling: Dwelling) -> Float[Array, "component span"]:
    """How often each component is renewed in a dwelling that stands for each span, on average."""
    count, cycles = len(dwelling.schedules.services), dwelling.cycles[:, None]
    if dwelling.spreads is not None:
        each = renewals_by_age(dwelling.cycles, dwelling.spreads, count, dwelling.when_due)
        return each.cumsum(axis=1)
    # The age by which a renewal must fall due, if it is to be made within the span.
    latest = ages_to(count)[None] + 1 - (1 if dwelling.when_due else cycles)
    return jnp.maximum(0, latest // cycles).astype(int)
