"""A sweep's draws, made a chunk at a time. Draw i is the same however they are chunked."""

import difflib
import importlib
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import FamilyFit
from hstock_jax._errors import InputError, note, quoted, suggestion
from hstock_jax._specs.numbers import Bounds, Numbers
from hstock_jax._sweep.spec import SweepSpec, Varied
from hstock_jax._sweep.sweepable import Simulator
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader, TableRead
from hstock_jax._tables.source import Source

# A normal or lognormal is cut off at the valid domain only if this little of it lies outside.
_MAX_CUT_OFF = 0.001
_EDGE = 2.0**-31
_BITS, _TABLE_BITS = 30, 10
Quantile = Callable[[Any], Any]
"""An inverse distribution function. It takes NumPy or JAX arrays, so a device can use it too."""


@dataclass(frozen=True)
class Factor:
    """One entry of `vary`. A fitted mortality has two keys that move together."""

    name: str
    keys: tuple[str, ...]
    at: Quantile
    """Values [key, draw] from points [key, draw] of the unit cube."""
    levels: np.ndarray | None = None


def _discrete_factor(name: str, levels: np.ndarray) -> Factor:
    """A factor that takes each of its levels equally often."""
    ordered = np.sort(levels)

    def quantile(u: Any) -> Any:
        xp = u.__array_namespace__()
        return xp.asarray(ordered)[xp.maximum(xp.ceil(u * len(levels)) - 1, 0).astype(int)]

    return Factor(name, (name,), quantile, levels)


def _factor(name: str, how: Varied, numbers: Numbers) -> Factor:
    """The factor for one entry of `vary`. It is refused if any of its values could be invalid."""
    fit = how.fit if isinstance(how.fit, FamilyFit) else None
    keys = tuple(f"{name}.{key}" for key in fit.parameters) if fit else (name,)
    for key in keys:
        if key not in numbers:
            cause = f"{quoted(key)} is not a number of this model; {suggestion(key, numbers)}"
            raise InputError(cause, key="vary")
    if fit:
        spread = np.linalg.cholesky(np.array(fit.log_covariance, float))
        return Factor(name, keys, lambda u: fit.moved(spread @ _standard_normal(u)))
    bounds = numbers[name][1]
    try:
        grid = how.values or np.linspace(how.low or 0, how.high or 0, how.steps or 0)
        # Rounding clears the binary noise of a step, so that 0.1 + 0.2 is stored as 0.3.
        levels = np.array([float(f"{value:.15g}") for value in grid])
        for value in (how.low, how.high, *levels[~bounds.holds(levels)]):
            if value is not None and not bounds.holds(value):
                raise ValueError(f"{value:g} {bounds.fault(value)}")
        if len(levels):
            return _discrete_factor(name, levels)
        return Factor(name, keys, _quantile(how, bounds))
    except ValueError as error:
        raise InputError(f"{error}.", key=f"vary.{name}") from None


def _quantile(how: Varied, bounds: Bounds) -> Quantile:
    low = bounds.least if how.low is None else how.low
    high = bounds.high if how.high is None else how.high
    if how.distribution == "uniform":
        if bounds.whole:
            return lambda u: (low + u * (high - low + 1) // 1).clip(max=high)
        return lambda u: low + u * (high - low)
    shape = _bell_curve(how, low, high) if how.mode is None else _triangular(low, how.mode, high)
    return lambda u: (shape(u).round() if bounds.whole else shape(u)).clip(low, high)


def _triangular(low: float, mode: float, high: float) -> Quantile:
    width = high - low
    return lambda u: u.__array_namespace__().where(
        u * width < mode - low,
        low + (u * width * (mode - low)) ** 0.5,
        high - ((1 - u) * width * (high - mode)) ** 0.5,
    )


def _bell_curve(how: Varied, low: float, high: float) -> Quantile:
    """A normal or lognormal distribution, cut off at `low` and `high`."""
    from scipy.special import ndtr

    assert how.mean is not None and how.std is not None
    centre, spread, ends = how.mean, how.std, np.array([low, high])
    if in_logs := how.distribution == "lognormal":
        spread = math.sqrt(math.log1p((how.std / how.mean) ** 2))
        centre, ends = math.log(how.mean) - spread**2 / 2, np.log(np.maximum(ends, 1e-300))
    start, end = ndtr((ends - centre) / spread)
    if (outside := start * (how.low is None) + (1 - end) * (how.high is None)) > _MAX_CUT_OFF:
        raise ValueError(
            f"{100 * outside:.2g}% of this distribution lies outside {low:g} to {high:g}, where "
            'it is valid. Narrow it, or cut it off with "low" and "high"'
        )
    if end - start < _MAX_CUT_OFF:
        raise ValueError(f"almost none of this distribution lies from {low:g} to {high:g}")

    def quantile(u: Any) -> Any:
        values = centre + spread * _standard_normal(u, start, end)
        return u.__array_namespace__().exp(values) if in_logs else values

    return quantile


def _standard_normal(u: Any, start: float = 0, end: float = 1) -> Any:
    """Standard normal values, from the part of the distribution between two shares."""
    library = "scipy" if isinstance(u, np.ndarray) else "jax.scipy"
    ndtri = importlib.import_module(f"{library}.special").ndtri
    return ndtri(start + u.clip(_EDGE, 1 - _EDGE) * (end - start))


@dataclass(frozen=True)
class Design:
    """The values of the varied keys in each draw."""

    spec: SweepSpec
    """The sweep file, with every file that it names written out, bar a table of draws."""
    base: Any
    """The inputs of the model or study that the draws change."""
    factors: Sequence[Factor]
    table: pl.DataFrame | None = None
    tables_read: Sequence[TableRead] = ()

    @classmethod
    def of(cls, spec: SweepSpec, reader: Reader | None = None) -> "Design":
        """Read the files that a sweep file names, and check what it varies."""
        spec, base = written_out(spec, reader := reader or Reader())
        numbers = base.numbers()
        if spec.table is None:
            factors = [_factor(name, how, numbers) for name, how in spec.vary.items()]
            design = cls(spec, base, factors)
        else:
            with reader.under("table") as inner:
                design = cls.of_table(spec, base, _read_draws(spec.table, inner, numbers))
        if len(set(design.keys)) < len(design.keys):
            cause = 'a mortality\'s parameters vary either by "fit" or one by one.'
            raise InputError(cause, key="vary")
        spec.sweepable.note_unused(base, design.keys)
        if "costs.construction" in design.keys:
            note(
                "own-cu",
                'Each draw is in its own cu, since "costs.construction" varies, so a dearer '
                "dwelling can seem to have the better ratio. To keep one cu, vary "
                '"scale.new_build" and "scale.replacement".',
            )
        return replace(design, tables_read=reader.inputs())

    @classmethod
    def of_table(cls, spec: SweepSpec, base: Any, table: pl.DataFrame) -> "Design":
        keys = table.drop("name", strict=False)
        factors = [_discrete_factor(key.name, key.cast(float).to_numpy()) for key in keys]
        return cls(spec, base, factors, table)

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(str(key) for factor in self.factors for key in factor.keys)

    @property
    def count(self) -> int:
        return self.spec.count() if self.table is None else self.table.height

    @cached_property
    def unknown(self) -> frozenset[str]:
        """The results and curves that every draw leaves empty."""
        return self.spec.sweepable.unknown(self.base, self.keys)

    def may_be_empty(self, result: str) -> bool:
        return result in self.unknown or result.endswith(self.spec.sweepable.may_be_empty)

    def at(self, points: Any) -> Any:
        """Values [key, draw] from points [key, draw] of the unit cube."""
        ends = itertools.pairwise(np.cumsum([0, *(len(factor.keys) for factor in self.factors)]))
        values = [factor.at(points[a:b]) for factor, (a, b) in zip(self.factors, ends, strict=True)]
        return points.__array_namespace__().concat(values)

    def extremes(self) -> dict[str, tuple[float, float]]:
        """The least and greatest value of each key."""
        # Keys that move together are neighbours, so these points hold all of their corners.
        most_keys = max(len(factor.keys) for factor in self.factors)
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=most_keys))).T
        values = self.at(corners[np.arange(len(self.keys)) % most_keys])
        return {key: (row.min(), row.max()) for key, row in zip(self.keys, values, strict=True)}

    def positions(self) -> range:
        """The spans, ages of rehabilitation or years that some draw's curve covers."""
        return self.spec.sweepable.positions(self.base, self.extremes())

    def simulator(self) -> Simulator:
        return self.spec.sweepable.simulator(self.base, self.extremes())

    def values(self, start: int, stop: int) -> np.ndarray:
        """Draws `start` to `stop`, as [key, draw]."""
        return self.values_of(np.arange(start, stop))

    def values_of(self, draws: Any) -> Any:
        """Values [key, draw] from the draws' numbers, as a NumPy or a JAX array."""
        if self.spec.design == "sobol":
            return self.at(self._sobol.points(draws))
        xp = draws.__array_namespace__()
        levels = [xp.asarray(factor.levels) for factor in self.factors]
        if self.spec.design == "table":
            return xp.stack([column[draws] for column in levels])
        rows = []
        for column in reversed(levels):
            draws, index = xp.divmod(draws, len(column))
            rows.append(column[index])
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


def written_out(spec: SweepSpec, reader: Reader) -> tuple[SweepSpec, Any]:
    """A sweep file with its fits and its base case written out, and that base case's inputs."""
    sweepable, vary = spec.sweepable, {}
    for key, how in spec.vary.items():
        with reader.under(f"vary.{key}") as inner:
            vary[key] = how.resolved(inner)
    # A mortality that is drawn from a fit takes that fit's family.
    fitted = {
        key: {"kind": how.fit.family, **how.fit.parameters}
        for key, how in vary.items()
        if isinstance(how.fit, FamilyFit)
    }
    with reader.under(sweepable.base_key) as inner:
        base = sweepable.written_out(spec.base, inputs := sweepable.resolve(spec.base, inner))
        if fitted:
            base = type(base).load(base, fitted)
            base = sweepable.written_out(base, inputs := sweepable.resolve(base, inner.unlisted()))
    return spec.model_copy(update={"vary": vary, sweepable.base_key: base}), inputs


def _read_draws(source: Source, reader: Reader, numbers: Numbers) -> pl.DataFrame:
    columns = [InputColumn(key, bounds, optional=True) for key, (_, bounds) in numbers.items()]
    name = InputColumn("name", "text", "scenario(name)?|label|id", optional=True)
    table = reader.table(source, name, *columns)
    for heading in table.unread_headings():
        if near := difflib.get_close_matches(heading.lower(), numbers, n=1, cutoff=0.65):
            raise InputError(
                f"{table.name}: column {quoted(heading)} is no parameter; did you mean "
                f"{quoted(near[0])}?"
            )
        sentence = f"column {quoted(heading)} is no parameter, so is left out."
        note("not-a-parameter", sentence, table.name)
        table.mark_used(heading)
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
        self._tables = [np.zeros_like(self._origin)] * (_BITS // _TABLE_BITS)
        for bit in range((count - 1).bit_length()):
            position = bit // _TABLE_BITS
            table = self._tables[position]
            self._tables[position] = np.hstack([table, table ^ point(2**bit) ^ self._origin])

    def points(self, numbers: Any) -> Any:
        """[dimension, point], for a NumPy or JAX array of numbers below `count`."""
        xp = numbers.__array_namespace__()
        bits = self._origin
        for position, table in enumerate(self._tables):
            digits = (numbers >> position * _TABLE_BITS) & (2**_TABLE_BITS - 1)
            bits = xp.take(xp.asarray(table), digits, axis=1, mode="clip") ^ bits
        return bits.astype(float) * 2.0**-_BITS
