"""A sweep of the best age at which to rehabilitate. JAX is imported only when it runs."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hstock_jax import _limits
from hstock_jax._dwelling.columns import COLUMNS, unknown_for
from hstock_jax._dwelling.notes import is_used
from hstock_jax._dwelling.spec import Model, RehabilitationModel
from hstock_jax._lazy import np
from hstock_jax._specs.numbers import Extremes
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable, all_extremes

if TYPE_CHECKING:
    from jax import Array

    from hstock_jax._dwelling.traced import TracedModel


def _simulator(model: Model, extremes: Extremes) -> Simulator:
    from hstock_jax._dwelling.traced import TracedModel
    from hstock_jax._sweep.kernel import ages_reached

    traced, tried = TracedModel.of(model), len(_ages(model, extremes))
    latest = traced.varying({"rehabilitation.latest_age": np.asarray(tried - 1)})  # type: ignore[dict-item]
    reached = ages_reached(_reach, latest, extremes, _limits.AGES)
    # In round numbers, so that a new value seldom means a new compilation.
    followed = min(_limits.AGES, -(-reached // 20) * 20)
    return Simulator(_outputs, traced, (tried, followed), footprint=4 * followed + 7 * tried)


def _outputs(
    model: TracedModel, values: Mapping[str, Any], unroll: int, tried: int, followed: int
) -> Outputs:
    import jax.numpy as jnp

    from hstock_jax._dwelling.traced import simulate_rehabilitation

    changed = model.varying(values)
    by_age, at = simulate_rehabilitation(changed, tried, followed, unroll)
    latest = changed.numbers["rehabilitation.latest_age"]
    _, optimum = _highest(by_age.bcr_lower, latest, unroll)
    if_free, optimum_if_free = _highest(by_age.bcr_maximum, latest, unroll)
    best = at(optimum)._asdict()
    row = OrderedDict(
        optimum_age=best.pop("rehabilitation_age"),
        bcr_lower=best.pop("bcr_lower"),
        **best,
        bcr_without=by_age.bcr_lower[0],
        optimum_age_if_free=optimum_if_free,
        bcr_if_free=if_free,
    )
    curves = OrderedDict(bcr_lower=by_age.bcr_lower, bcr_maximum=by_age.bcr_maximum)
    return Outputs(row, curves, (jnp.zeros_like(latest), latest))


def _highest(curve: Array, latest: Array, unroll: int) -> tuple[Array, Array]:
    """A curve's greatest value up to an age, and its first place. `argmax` does not vectorise."""
    import jax
    import jax.numpy as jnp

    from hstock_jax._model.arrays import where_all

    def step(best: tuple, point: tuple) -> tuple[tuple, None]:
        return where_all((point[0] > best[0]) & (point[1] <= latest), point, best), None

    start = jnp.full((), -jnp.inf, curve.dtype), jnp.zeros((), int)
    return jax.lax.scan(step, start, (curve, jnp.arange(len(curve))), unroll=unroll)[0]


def _reach(model: TracedModel) -> Array:
    """The age past which nothing counts, even to a dwelling that stands at the latest age."""
    import jax.numpy as jnp

    from hstock_jax._model.arrays import ages_to
    from hstock_jax._model.life_table import survival
    from hstock_jax._sweep.kernel import NEGLIGIBLE

    dwelling, ages = model.dwelling(_limits.AGES), ages_to(_limits.AGES)
    latest = model.numbers["rehabilitation.latest_age"]
    standing = survival(jnp.where(ages < latest, 0, dwelling.lifelong_mortality()))
    # A shrinking stock, and upkeep that rises, both make old dwellings count for more.
    rise = jnp.maximum(0, -dwelling.growth_rate) + jnp.maximum(0, dwelling.costs.escalation)
    weight = jnp.exp(rise * ages) * jnp.maximum(1, dwelling.schedules.maintenance)
    return jnp.max(jnp.where(standing * weight > NEGLIGIBLE, ages + 1, 0))


def _ages(model: Model, extremes: Extremes) -> range:
    return range(int(all_extremes(model, extremes)["rehabilitation.latest_age"][1]) + 1)


SWEEPABLE = Sweepable(
    name="rehabilitation",
    spec=RehabilitationModel,
    base_key="model",
    simulator=_simulator,
    default_outputs=lambda _: ("bcr_lower", "optimum_age"),
    position="rehabilitation_age",
    positions=_ages,
    optimum="optimum_age",
    width=lambda _: (13, 2),
    effort=4,
    uses=lambda _, key: is_used(key, "rehabilitation"),
    unknown=unknown_for,
    columns=lambda _: COLUMNS,
)
