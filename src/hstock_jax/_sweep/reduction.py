"""Makes, computes and tallies a chunk of draws on one device, so that no row leaves it."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array

from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.engine import Batching, Engine, jit_like_kernel
from hstock_jax._sweep.sweepable import Arrays
from hstock_jax._sweep.tally import MANTISSA_BITS, OCTAVES, Tally

_BINS = OCTAVES << MANTISSA_BITS
"""How many bins there are on each side of 0."""
_DROPPED_BITS = 52 - MANTISSA_BITS


class Reduction:
    """An engine whose rows never leave the device."""

    def __init__(self, design: Design, **options: Any) -> None:
        self.design = design
        extra: Any = "losses" if design.spec.sweepable.optimum else "nothing"
        self.engine = Engine(design, extra, reduced=True, **options)
        self._values = chunk_values(design, self.engine.batching, self.engine.precision)

    def tally(self, draws: range) -> Tally:
        """The tally of up to a chunk of draws."""

        def values(device: Any) -> Array:
            with jax.enable_x64(True):
                return self._values(jax.device_put(np.int32(draws.start), device))

        if self.design.table is None:
            rows, losses = self.engine.on_next_device(values, len(draws))
        else:
            rows, losses = self.engine.from_host(self.design.values(draws.start, draws.stop))
        reduce = jit_like_kernel(reduced, self.engine.tuned)
        with jax.enable_x64(True):
            on_device = reduce(rows, losses, np.int32(len(draws)))
            moments, floors, counts, losses = jax.device_get(on_device)
        names = pl.Series("outcome", list(rows))
        moments["mean"] = np.where(names.is_in(list(self.design.unknown)), np.nan, moments["mean"])
        counts = counts * ~np.isnan(moments["mean"])[:, None]
        output, column = np.divmod(np.flatnonzero(counts), counts.shape[1])
        bins = {
            "outcome": names[output],
            "value": _bin_middles(column - _BINS, floors[output], _are_integers(rows)[output]),
            "count": counts[output, column].astype(int),
        }
        moments = {"outcome": names, "count": np.full(len(names), len(draws)), **moments}
        tally = Tally.empty()._replace(moments=pl.DataFrame(moments), bins=pl.DataFrame(bins))
        if losses:
            positions = np.array(self.engine.positions)
            return tally._replace(losses=pl.DataFrame({"position": positions, **losses}))
        return tally


def chunk_values(design: Design, batching: Batching, precision: str) -> Any:
    """A compiled function from the number of a chunk's first draw to its stacked values."""

    def values(start: Array) -> Array:
        numbers = start + jnp.arange(batching.blocks * batching.block, dtype=jnp.int32)
        by_key = design.values_of(jnp.minimum(numbers, design.count - 1))
        return batching.stacked(by_key).astype(precision)

    return jax.jit(values)


def _are_integers(rows: Arrays) -> np.ndarray:
    return np.array([not jnp.issubdtype(column.dtype, jnp.floating) for column in rows.values()])


def reduced(rows: Arrays, losses: Mapping[str, Array], count: Array) -> tuple:
    """Reduce a chunk to each output's moments, lowest bin and counts by bin, and the losses."""
    values = jnp.stack([column.ravel().astype(float) for column in rows.values()])
    is_integer = _are_integers(rows)
    is_draw = (jnp.arange(values.shape[1]) < count)[None]
    # Measured from the first draw, a result that never varies has no spread at all.
    offsets = jnp.where(is_draw, values - values[:, :1], 0)
    shift = offsets.sum(axis=1) / count
    moments = {
        "mean": values[:, 0] + shift,
        "squares": jnp.sum(jnp.where(is_draw, offsets - shift[:, None], 0) ** 2, axis=1),
        "min": jnp.where(is_draw, values, jnp.inf).min(axis=1),
        "max": jnp.where(is_draw, values, -jnp.inf).max(axis=1),
    }
    top = _bin(jnp.maximum(-moments["min"], moments["max"]))
    floors = jnp.where(is_integer, 0, (top | (2**MANTISSA_BITS - 1)) - _BINS)
    bins = jnp.where(is_integer[:, None], jnp.abs(values).astype(int), _bin(values))
    bins -= floors[:, None]
    sides = jnp.sign(values).astype(jnp.int32) * jnp.clip(bins, 0, _BINS).astype(jnp.int32)

    def counted(indices: Array) -> Array:
        return jnp.zeros(2 * _BINS + 1, jnp.int32).at[indices].add(1, mode="drop")

    counts = jax.vmap(counted)(jnp.where(is_draw, _BINS + sides, 2 * _BINS + 1))
    if losses:
        total, worst = (losses[name].astype(float) for name in ("total", "worst"))
        losses = {"total": total.sum(axis=0), "worst": worst.max(axis=0)}
    return moments, floors, counts, losses


def _bin(values: Array) -> Array:
    """The exponent and first binary digits of each magnitude, as an integer that rises with it."""
    return jax.lax.bitcast_convert_type(jnp.abs(values), jnp.int64) >> _DROPPED_BITS


def _bin_middles(sides: np.ndarray, floors: np.ndarray, is_integer: np.ndarray) -> np.ndarray:
    bits = (np.abs(sides) + floors).clip(0) << _DROPPED_BITS | 1 << _DROPPED_BITS - 1
    return np.where(is_integer, sides, np.sign(sides) * bits.view(float))
