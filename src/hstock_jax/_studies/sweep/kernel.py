"""A problem over many scenarios, as one traced function."""

from collections import OrderedDict
from typing import Literal

import jax
import jax.numpy as jnp
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Float

from hstock_jax._model.arrays import ratio_or
from hstock_jax._studies.sweep.problems.problem import Columns, Problem, Scenario

Extra = Literal["nothing", "curves", "held curves", "losses"]
"""What comes with the rows. Where a curve does not apply it is NaN, or else held at its ends."""


def kernel(
    problem: Problem,
    values: Float[Array, "block key scenario"],
    count: Array,
    extra: Extra,
    unroll: int,
    fused: bool,
) -> tuple[Columns, Columns]:
    """Rows by [block, scenario], and extras by [block, position] and perhaps scenario.

    Scenarios past the first `count` are only padding.
    """

    @jax.jit
    def block(problem: Problem, values: Array, count: Array) -> tuple[Columns, Columns]:
        def scenario(values: Array) -> Scenario:
            changed = problem.base.varying(dict(zip(problem.keys, values, strict=True)))
            return problem.scenario(changed, unroll)

        # Scenarios stay the inner axis throughout, so that every step vectorises over them.
        found = jax.vmap(scenario, in_axes=1, out_axes=-1)(values)
        if extra == "nothing":
            return found.row, {}
        curves = _over(len(problem.positions), found, held=extra != "curves")
        if extra == "losses":
            name, curve = next(iter(curves.items()))
            return found.row, _losses(curve, found.row[name], count)
        return found.row, curves

    def whole_block(each: tuple[Array, Array]) -> tuple[Columns, Columns]:
        # XLA's CPU runtime dispatches each step of a loop separately, which costs more than the
        # step. Marked as a small call, the block becomes one function whose data stay in cache.
        results = block(problem, *each)
        if fused:
            return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")
        return results

    blocks, _, size = values.shape
    # A GPU would otherwise round the factors of a float32 matrix product to 10 bits.
    with jax.default_matmul_precision("highest"):
        return jax.lax.map(whole_block, (values, count - size * jnp.arange(blocks)))


def _over(positions: int, found: Scenario, held: bool) -> Columns:
    """Curves by [position, scenario]."""
    if found.within is None:
        return found.curves
    first, last = (end[None] for end in found.within)

    def shown(curve: Array) -> Array:
        start = len(curve) - positions
        place = jnp.arange(start, len(curve), dtype=first.dtype)[:, None]
        at_first, at_last = (
            jnp.take_along_axis(curve, end.astype(int), 0, mode="clip") for end in (first, last)
        )
        curve = jnp.where(place < first, at_first, jnp.where(place > last, at_last, curve[start:]))
        # A stock that dies out before the first span shows its one result there.
        applies = (first <= place) & (place <= jnp.maximum(last, start))
        return curve if held else jnp.where(applies, curve, jnp.nan)

    return OrderedDict((name, shown(curve)) for name, curve in found.curves.items())


def _losses(curve: Float[Array, "position scenario"], best: Array, count: Array) -> Columns:
    """The share of its own best that each scenario loses at each position, summed and at worst."""
    scale = jnp.where(jnp.arange(len(best)) < count, ratio_or(1, best, 0), 0)
    loss = jnp.maximum(0, best[None] - curve) * scale[None]
    # Floats from 0 up are in the order of their bits, and only a maximum of integers vectorises.
    bits = jax.lax.bitcast_convert_type(loss, jnp.dtype(f"int{8 * loss.dtype.itemsize}"))
    worst = jax.lax.bitcast_convert_type(bits.max(axis=1), loss.dtype)
    return {"total": loss.sum(axis=1), "worst": worst}
