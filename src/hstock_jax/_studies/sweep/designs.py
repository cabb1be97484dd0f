"""A sweep's scenarios, made a chunk at a time. Scenario i is the same however they are chunked."""

import difflib
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.spec import is_used
from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._studies.sweep.factors import Factor, among, factor
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._tables.columns import Column

_BITS = 30


@dataclass(frozen=True)
class Design:
    spec: SweepFile
    """With its files read."""
    factors: Sequence[Factor]
    table: pl.DataFrame | None = None

    @classmethod
    def of(cls, spec: SweepFile) -> "Design":
        numbers = spec.base.numbers()
        if spec.table is None:
            design = cls(spec, [factor(name, how, numbers) for name, how in spec.vary.items()])
        else:
            design = cls.of_table(spec, _scenario_table(spec))
        if len(set(design.keys)) < len(design.keys):
            raise InputError(
                '"vary": a mortality\'s parameters vary either by "fit" or one by one.'
            )
        if idle := [
            key for key in design.keys if not is_used(key.removeprefix("model."), spec.analysis)
        ]:
            note(f"The {spec.analysis} model makes no use of {listed(idle)}.")
        if "costs.construction" in design.keys:
            note(
                'Each scenario is in its own cu, since "costs.construction" varies. To keep one '
                'cu, vary "scale.new_build" and "scale.replacement".'
            )
        return design

    @classmethod
    def of_table(cls, spec: SweepFile, table: pl.DataFrame) -> "Design":
        keys = table.drop("name", strict=False)
        return cls(spec, [among(key.name, key.cast(float).to_numpy()) for key in keys], table)

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(str(key) for one in self.factors for key in one.keys)

    @property
    def count(self) -> int:
        return self.spec.count() if self.table is None else self.table.height

    def digest(self) -> str:
        """What tells one table of scenarios from another."""
        text = "" if self.table is None else self.table.write_csv()
        return hashlib.sha256(text.encode()).hexdigest()

    def at(self, points: np.ndarray) -> np.ndarray:
        """Values [key, scenario] from points [key, scenario] of the unit cube."""
        values, row = np.empty(points.shape), 0
        for one in self.factors:
            rows = slice(row, row := row + len(one.keys))
            values[rows] = one.at(points[rows])
        return values

    def extremes(self) -> dict[str, tuple[float, float]]:
        """The least and greatest value of each key."""
        ends = np.zeros((len(self.keys), 4))
        ends[:, 1], ends[::2, 2], ends[1::2, 3] = 1, 1, 1
        return {
            key: (row.min(), row.max()) for key, row in zip(self.keys, self.at(ends), strict=True)
        }

    def positions(self) -> range:
        """The spans, ages of rehabilitation or years that some scenario's curve covers."""
        if self.spec.study:
            return range(self.spec.study.years[0], self.spec.study.years[1] + 1)
        ranges = {key: (value, value) for key, (value, _) in self.spec.model.numbers().items()}
        ranges |= self.extremes()
        if self.spec.analysis == "rehabilitation":
            return range(int(ranges["rehabilitation.latest_age"][1]) + 1)
        caps = ranges["spans.longest"], ranges["structural_life"]
        first = min(ranges["spans.shortest"][0], *(low for low, _ in caps))
        return range(int(first), int(min(high for _, high in caps)) + 1)

    def values(self, start: int, stop: int) -> np.ndarray:
        """Scenarios `start` to `stop`, as [key, scenario]."""
        if self.spec.design == "sobol":
            return self.at(self._sobol.points(start, stop))
        levels = [one.levels for one in self.factors if one.levels is not None]
        if self.spec.design == "table":
            return np.stack([column[start:stop] for column in levels])
        rows, index = [], np.arange(start, stop)
        for column in reversed(levels):
            index, place = np.divmod(index, len(column))
            rows.append(column[place])
        return np.stack(rows[::-1])

    @cached_property
    def _sobol(self) -> "Sobol":
        return Sobol(len(self.keys), self.spec.seed, self.count)


class Sobol:
    """SciPy's scrambled Sobol sequence, with any stretch of it made directly, in any thread.

    As integers the points are linear under XOR: point(i + j) = point(i) ^ point(j) ^ point(0) when
    i and j share no bits. So the first points and those at the powers of 2 give all the rest.
    """

    _FIRST = 2**12

    def __init__(self, dimensions: int, seed: int, count: int) -> None:
        from scipy.stats import qmc

        engine = qmc.Sobol(dimensions, bits=_BITS, rng=seed)

        def following(count: int) -> np.ndarray:
            return (engine.random(count).T * 2**_BITS).astype(np.int32, order="C")

        self._first = following(self._FIRST)
        self._powers = {}
        for bit in range(self._FIRST.bit_length() - 1, (count - 1).bit_length()):
            if gap := 2**bit - engine.num_generated:
                engine.fast_forward(gap)
            self._powers[2**bit] = following(1) ^ self._first[:, :1]

    def points(self, start: int, stop: int) -> np.ndarray:
        """[dimension, point]"""
        stretches = []
        for origin in range(start - start % self._FIRST, stop, self._FIRST):
            shift = np.zeros_like(self._first[:, :1])
            for power, point in self._powers.items():
                shift ^= point * bool(origin & power)
            stretches.append(self._first[:, max(start - origin, 0) : stop - origin] ^ shift)
        return np.concatenate(stretches, axis=1) * 2.0**-_BITS


def _scenario_table(spec: SweepFile) -> pl.DataFrame:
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
        note(f"{table.name}: column {quoted(heading)} is no parameter, so is left out.")
        table.pass_over(heading)
    if "name" in table.frame.columns:
        table.refuse_repeats("name")
    if not 1 <= table.frame.drop("name", strict=False).width <= _limits.VARIED_KEYS:
        raise InputError(
            f"{table.name}: from 1 to {_limits.VARIED_KEYS} columns must be parameters, such as "
            "growth_rate."
        )
    return table.checked()
