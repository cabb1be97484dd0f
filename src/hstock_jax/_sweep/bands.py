"""A sweep's curves over many draws: their quantiles, or the draws themselves."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, choice, note
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.spec import Bands
from hstock_jax._sweep.sweepable import Outputs, refuse_unknown
from hstock_jax._sweep.tally import ranks

_MAX_DRAWS = 2**14
"""The most draws behind a band. Short curves get four times as many."""


class Curves:
    """The curves that `asked` names. Every scenario, place and type meets the same draws."""

    def __init__(self, design: Design, asked: Bands, device: str) -> None:
        # Imported here, so that an answer that computes nothing does not wait for JAX.
        from hstock_jax._sweep.engine import Engine

        self.design, self.asked = design, asked
        sweepable = design.spec.sweepable
        breakdown = sweepable.breakdown(design.base, design.extremes(), asked)
        if breakdown is None and (asked.by or asked.difference):
            raise InputError(
                f'With "analysis: {sweepable.name}", bands are only of the whole stock. They take '
                'no "by" or "difference".'
            )
        refuse_unknown(asked.outputs, design.unknown)
        simulator, groups = breakdown or (design.simulator(), None)
        charted = sweepable.charted if breakdown else ()
        settings = asked.outputs, charted, simulator.function, *simulator.settings
        simulator = replace(simulator, function=_only_curves, settings=settings)
        self._engine = Engine(design, "held curves", simulator=simulator, device=device)
        self.names = list(self._engine.shapes[1])
        self.labels = pl.DataFrame({sweepable.position: design.positions()})
        """The group and position of each value of a curve."""
        if groups is not None:
            self.labels = groups.join(self.labels, how="cross", maintain_order="left_right")
        self.cells = len(self.names) * self.labels.height

    def bands(self) -> pl.DataFrame:
        """A row for each curve, group and position, with a column for each quantile."""
        spec = self.design.spec
        values_per_draw = spec.sweepable.width(self.design.base)[1] * len(self._engine.positions)
        count = min(self.design.count, _MAX_DRAWS * (4 if values_per_draw <= 256 else 1))
        if count * self.cells > _limits.CURVE_CELLS:
            count = 2 ** max(0, (_limits.CURVE_CELLS // self.cells).bit_length() - 1)
            if count < 256:
                raise self._too_large(self.design.count)
            note(
                "fewer-draws",
                f"These bands have {self.cells:,} values, so they come from {count:,} of the "
                f"{self.design.count:,} draws. Fewer outputs or groups would allow more.",
            )
        levels = self.asked.levels()
        positions = ranks(levels.values(), count).astype(int) - 1
        parts = []
        for name, values in self._compute(self.design.sample(count)).items():
            values.sort()
            quantiles = dict(zip(levels, values[:, positions].T, strict=True))
            parts.append(self.labels.select(pl.lit(name).alias("outcome"), pl.all(), **quantiles))
        return pl.concat(parts).fill_nan(None)

    def draws(self) -> pl.DataFrame:
        """A row for each draw, group and position, with the draw's inputs and its curves."""
        design = self.design
        width = 1 + len(design.keys) + self.labels.width + len(self.names)
        if design.count * self.labels.height * width > _limits.CURVE_CELLS:
            raise self._too_large(design.count)
        values = design.values(0, design.count)
        inputs = pl.DataFrame(dict(zip(design.keys, values, strict=True)))
        rows = inputs.select(pl.int_range(pl.len()).alias("draw"), pl.all())
        curves = {name: curve.T.ravel() for name, curve in self._compute(values).items()}
        rows = rows.join(self.labels, how="cross", maintain_order="left_right")
        return rows.with_columns(**curves).fill_nan(None)

    def _compute(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Each curve by [row of `labels`, draw]."""
        by_name = {name: np.empty((self.labels.height, values.shape[1])) for name in self.names}
        start = 0
        for _, curves in self._engine.chunks(values):
            count = len(curves[self.names[0]])
            for name, curve in curves.items():
                by_name[name][:, start : start + count] = curve.reshape(count, -1).T
            start += count
        return by_name

    def _too_large(self, count: int) -> InputError:
        return InputError(
            f"{count:,} draws of {self.cells:,} values each are past the limit of "
            f"{_limits.CURVE_CELLS:,} cells. Ask for fewer outputs, groups or samples."
        )


def _only_curves(
    arrays: Any,
    values: Mapping[str, Any],
    unroll: int,
    asked: tuple[str, ...],
    charted: tuple[str, ...],
    function: Any,
    *settings: Any,
) -> Outputs:
    """Drop the row and the other curves, so that the compiler leaves out the work behind them."""
    outputs = function(arrays, values, unroll, *settings)
    kept = [choice("output", name, outputs.curves) for name in asked]
    kept = kept or [name for name in outputs.curves if name in charted or not charted]
    return Outputs({}, OrderedDict((name, outputs.curves[name]) for name in kept), outputs.within)
