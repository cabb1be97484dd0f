"""A sweep's draws, made a chunk at a time. Draw i is the same however they are chunked."""

import difflib
import hashlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, note, quoted
from hstock_jax._sweep.distributions import Factor, among, factor
from hstock_jax._sweep.spec import SweepSpec
from hstock_jax._sweep.sweepable import Simulator
from hstock_jax._tables.columns import Column

_BITS, _DIGIT = 30, 10


@dataclass(frozen=True)
class Design:
    """The values of the varied keys in each draw."""

    spec: SweepSpec
    """The sweep file, with every file that it names read."""
    factors: Sequence[Factor]
    table: pl.DataFrame | None = None

    @classmethod
    def of(cls, spec: SweepSpec) -> "Design":
        numbers = spec.base.numbers()
        if spec.table is None:
            design = cls(spec, [factor(name, how, numbers) for name, how in spec.vary.items()])
        else:
            design = cls.of_table(spec, _read_draws(spec))
        if len(set(design.keys)) < len(design.keys):
            raise InputError(
                'a mortality\'s parameters vary either by "fit" or one by one.', key="vary"
            )
        spec.sweepable.note_unused(spec.base, design.keys)
        if "costs.construction" in design.keys:
            note(
                "own-cu",
                'Each draw is in its own cu, since "costs.construction" varies, so a dearer '
                "dwelling can seem to have the better ratio. To keep one cu, vary "
                '"scale.new_build" and "scale.replacement".',
            )
        return design

    @classmethod
    def of_table(cls, spec: SweepSpec, table: pl.DataFrame) -> "Design":
        keys = table.drop("name", strict=False)
        return cls(spec, [among(key.name, key.cast(float).to_numpy()) for key in keys], table)

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(str(key) for one in self.factors for key in one.keys)

    @property
    def count(self) -> int:
        return self.spec.count() if self.table is None else self.table.height

    def digest(self) -> str:
        """A hash of the table of draws, for the sweep's fingerprint."""
        text = "" if self.table is None else self.table.write_csv()
        return hashlib.sha256(text.encode()).hexdigest()

    def at(self, points: Any) -> Any:
        """Values [key, draw] from points [key, draw] of the unit cube."""
        ends = itertools.pairwise(np.cumsum([0, *(len(one.keys) for one in self.factors)]))
        values = [one.at(points[a:b]) for one, (a, b) in zip(self.factors, ends, strict=True)]
        return points.__array_namespace__().concat(values)

    def extremes(self) -> dict[str, tuple[float, float]]:
        """The least and greatest value of each key."""
        # Keys that move together are neighbours, so these points hold all of their corners.
        together = max(len(one.keys) for one in self.factors)
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=together))).T
        ends = corners[np.arange(len(self.keys)) % together]
        return {
            key: (row.min(), row.max()) for key, row in zip(self.keys, self.at(ends), strict=True)
        }

    def positions(self) -> range:
        """The spans, ages of rehabilitation or years that some draw's curve covers."""
        return self.spec.sweepable.positions(self.spec.base, self.extremes())

    def simulator(self) -> Simulator:
        return self.spec.sweepable.simulator(self.spec.base, self.extremes())

    def values(self, start: int, stop: int) -> np.ndarray:
        """Draws `start` to `stop`, as [key, draw]."""
        return self.values_of(np.arange(start, stop))

    def values_of(self, draws: Any) -> Any:
        """Values [key, draw] from the draws' numbers, as a NumPy or a JAX array."""
        if self.spec.design == "sobol":
            return self.at(self._sobol.points(draws))
        xp = draws.__array_namespace__()
        levels = [xp.asarray(one.levels) for one in self.factors]
        if self.spec.design == "table":
            return xp.stack([column[draws] for column in levels])
        rows = []
        for column in reversed(levels):
            draws, place = xp.divmod(draws, len(column))
            rows.append(column[place])
        return xp.stack(rows[::-1])

    def sample(self, most: int) -> np.ndarray:
        """At most `most` draws that represent the whole design, as [key, draw]."""
        if self.count <= most:
            return self.values(0, self.count)
        if self.spec.design == "sobol":
            return self.at(Sobol(len(self.keys), self.spec.seed, most).points(np.arange(most)))
        chosen = np.random.default_rng(self.spec.seed).choice(self.count, most, replace=False)
        return self.values_of(chosen)

    @cached_property
    def _sobol(self) -> "Sobol":
        return Sobol(len(self.keys), self.spec.seed, self.count)


def _read_draws(spec: SweepSpec) -> pl.DataFrame:
    assert spec.table is not None
    numbers = spec.base.numbers()
    columns = [Column(key, bounds, optional=True) for key, (_, bounds) in numbers.items()]
    table = spec.table.table(
        Column("name", "text", "scenario(name)?|label|id", optional=True), *columns
    )
    for heading in table.unread_headings():
        if near := difflib.get_close_matches(heading.lower(), numbers, n=1, cutoff=0.65):
            raise InputError(
                f"{table.name}: column {quoted(heading)} is no parameter; did you mean "
                f"{quoted(near[0])}?"
            )
        note(
            "not-a-parameter",
            f"column {quoted(heading)} is no parameter, so is left out.",
            table.name,
        )
        table.pass_over(heading)
    if "name" in table.frame.columns:
        table.refuse_repeats("name")
    if not 1 <= table.frame.drop("name", strict=False).width <= _limits.VARIED_KEYS:
        raise InputError(
            f"{table.name}: from 1 to {_limits.VARIED_KEYS} columns must be parameters, such as "
            "growth_rate."
        )
    return table.checked()


class Sobol:
    """SciPy's scrambled Sobol sequence, with any of its points made directly, on any device.

    As integers the points are linear under XOR: point(i + j) = point(i) ^ point(j) ^ point(0)
    when i and j share no bits. So a small table for each ten bits of i gives every point.
    """

    def __init__(self, dimensions: int, seed: int, count: int) -> None:
        from scipy.stats import qmc

        engine = qmc.Sobol(dimensions, bits=_BITS, rng=seed)

        def point(index: int) -> np.ndarray:
            if gap := index - engine.num_generated:
                engine.fast_forward(gap)
            return (engine.random(1).T * 2**_BITS).astype(np.int32)

        self._origin = point(0)
        self._tables = [np.zeros_like(self._origin)] * (_BITS // _DIGIT)
        for bit in range((count - 1).bit_length()):
            table = self._tables[bit // _DIGIT]
            self._tables[bit // _DIGIT] = np.hstack([table, table ^ point(2**bit) ^ self._origin])

    def points(self, numbers: Any) -> Any:
        """[dimension, point], for a NumPy or JAX array of numbers below `count`."""
        xp = numbers.__array_namespace__()
        found = self._origin
        for place, table in enumerate(self._tables):
            digits = (numbers >> place * _DIGIT) & (2**_DIGIT - 1)
            found = xp.take(xp.asarray(table), digits, axis=1, mode="clip") ^ found
        return found.astype(float) * 2.0**-_BITS
