"""A simulator over many draws, as one traced function."""

import itertools
from collections import OrderedDict
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata
from jax.flatten_util import ravel_pytree
from jaxtyping import Float

from hstock_jax._dwelling.traced import in_float64, quick_jit
from hstock_jax._model.arrays import ratio_or
from hstock_jax._specs.numbers import Extremes
from hstock_jax._sweep.sweepable import Arrays, Outputs, Simulator

Extra = Literal["nothing", "curves", "held curves", "losses"]
"""What comes with the rows. Where a curve does not apply it is NaN, or else held at its ends."""
NEGLIGIBLE = 1e-15
"""The share of a cohort that a sweep need not follow."""

jax.tree_util.register_dataclass(
    Simulator, ["arrays"], ["function", "settings", "footprint", "cpu_options"]
)


def kernel(
    simulator: Simulator,
    values: Float[Array, "block key draw"],
    count: Array,
    keys: tuple[str, ...],
    positions: int,
    extra: Extra,
    unroll: int,
    fused: bool,
) -> tuple[Arrays, Arrays]:
    """Rows by [block, draw], and extras by [block, position] and perhaps draw.

    Draws past the first `count` are only padding.
    """

    # XLA aborts on a fused call with an argument that it does not use, so there is only one.
    numbers, unpack = ravel_pytree(simulator)

    @jax.jit
    def block(numbers: Array, values: Array, count: Array) -> tuple[Arrays, Arrays]:
        simulator = unpack(numbers)

        def draw(values: Array) -> Outputs:
            return simulator(dict(zip(keys, values, strict=True)), unroll)

        # Draws stay the inner axis throughout, so that every step vectorises over them.
        outputs = jax.vmap(draw, in_axes=1, out_axes=-1)(values)
        if extra == "nothing":
            return outputs.row, {}
        curves = curves_at_positions(outputs, positions, held=extra != "curves")
        if extra == "losses":
            name, curve = next(iter(curves.items()))
            return outputs.row, _losses(curve, outputs.row[name], count)
        return outputs.row, curves

    def fused_block(arguments: tuple[Array, Array]) -> tuple[Arrays, Arrays]:
        # XLA's CPU runtime dispatches each step of a loop separately, which costs more than the
        # step. Marked as a small call, the block becomes one function whose data stay in cache.
        results = block(numbers, *arguments)
        if fused:
            return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")
        return results

    blocks, _, size = values.shape
    # A GPU would otherwise round the factors of a float32 matrix product to 10 bits.
    with jax.default_matmul_precision("highest"):
        return jax.lax.map(fused_block, (values, count - size * jnp.arange(blocks)))


def curves_at_positions(outputs: Outputs, positions: int, held: bool) -> Arrays:
    """One draw's curves by position, or many draws' by [position, draw]."""
    if outputs.within is None:
        return outputs.curves
    first, last = (end[None] for end in outputs.within)

    def at_positions(curve: Array) -> Array:
        start = len(curve) - positions
        index = jnp.arange(start, len(curve), dtype=first.dtype)
        index = index.reshape(-1, *[1] * (curve.ndim - 1))
        at_first = jnp.take_along_axis(curve, first.astype(int), 0, mode="clip")
        at_last = jnp.take_along_axis(curve, last.astype(int), 0, mode="clip")
        curve = jnp.where(index < first, at_first, jnp.where(index > last, at_last, curve[start:]))
        # A stock that dies out before the first span shows its one result there.
        applies = (first <= index) & (index <= jnp.maximum(last, start))
        return curve if held else jnp.where(applies, curve, jnp.nan)

    return OrderedDict((name, at_positions(curve)) for name, curve in outputs.curves.items())


def _losses(curve: Float[Array, "position draw"], best: Array, count: Array) -> Arrays:
    """The share of its own best that each draw loses at each position, summed and at worst."""
    scale = jnp.where(jnp.arange(len(best)) < count, ratio_or(1, best, 0), 0)
    loss = jnp.maximum(0, best[None] - curve) * scale[None]
    # Floats from 0 up are in the order of their bits, and only a maximum of integers vectorises.
    bits = jax.lax.bitcast_convert_type(loss, jnp.dtype(f"int{8 * loss.dtype.itemsize}"))
    worst = jax.lax.bitcast_convert_type(bits.max(axis=1), loss.dtype)
    return {"total": loss.sum(axis=1), "worst": worst}


@in_float64
def ages_reached(reach: Callable[[Any], Array], base: Any, extremes: Extremes, limit: int) -> int:
    """The greatest `reach` of `base` at the corners of the ranges that bear on its life."""
    affect_life = ("mortality.", "maintenance.", "escalation", "growth_rate", "structural_life")
    keys = [key for key in extremes if any(word in key for word in affect_life)]
    if len(keys) > 8:
        return limit
    corners = np.array(list(itertools.product(*(extremes[key] for key in keys))), float)
    return min(limit, int(_greatest_reach(reach, base, dict(zip(keys, corners.T, strict=True)))))


@partial(quick_jit, static_argnums=0)
def _greatest_reach(reach: Callable[[Any], Array], base: Any, corners: Arrays) -> Array:
    at_corners = jax.vmap(lambda values: reach(base.varying(values)), axis_size=2 ** len(corners))
    return jnp.max(at_corners(corners))
