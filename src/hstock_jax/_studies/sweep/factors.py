"""What a sweep varies, each as a map from the unit interval to its values."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hstock_jax._dwelling.fit_file import FamilyFit
from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._specs.numbers import Bounds
from hstock_jax._studies.sweep.spec import Varied

# A normal or lognormal is cut off at the valid domain only if this little of it lies outside.
_NEGLIGIBLE = 0.001
_EDGE = 2.0**-31


@dataclass(frozen=True)
class Factor:
    """One entry of `vary`. A fitted mortality has two keys that move together."""

    name: str
    keys: tuple[str, ...]
    at: Callable[[np.ndarray], np.ndarray]
    """Values [key, scenario] from points [key, scenario] of the unit cube."""
    levels: np.ndarray | None = None


def among(name: str, levels: np.ndarray) -> Factor:
    """A factor that takes each of its levels equally often."""
    ordered = np.sort(levels)
    return Factor(
        name,
        (name,),
        lambda u: ordered[np.maximum(np.ceil(u * len(levels)) - 1, 0).astype(int)],
        levels,
    )


def factor(name: str, how: Varied, numbers: Mapping[str, tuple[Any, Bounds]]) -> Factor:
    """Raise an InputError if any value could be invalid."""
    keys = (
        tuple(f"{name}.{key}" for key in how.fit.parameters)
        if isinstance(how.fit, FamilyFit)
        else (name,)
    )
    for key in keys:
        if key not in numbers:
            raise InputError(
                f'"vary": {quoted(key)} is not a number of this model; {suggestion(key, numbers)}'
            )
    if isinstance(how.fit, FamilyFit):
        draws = how.fit.draws
        return Factor(name, keys, lambda u: draws(np.clip(u, _EDGE, 1 - _EDGE)))
    bounds = numbers[name][1]
    try:
        stated = how.values or (
            np.linspace(how.low or 0, how.high or 0, how.steps) if how.steps else None
        )
        # Rounding clears the binary noise of a step, so that 0.1 + 0.2 is stored as 0.3.
        levels = None if stated is None else np.array([float(f"{value:.15g}") for value in stated])
        for value in (
            how.low,
            how.high,
            *(() if levels is None else levels[~bounds.holds(levels)]),
        ):
            if value is not None and not bounds.holds(value):
                raise ValueError(f"{value:g} {bounds.fault(value)}")
        if levels is not None:
            return among(name, levels)
        return Factor(name, keys, _quantile(how, bounds))
    except ValueError as error:
        raise InputError(f"{quoted('vary.' + name)}: {error}.") from None


def _quantile(how: Varied, bounds: Bounds) -> Callable[[np.ndarray], np.ndarray]:
    low = _lowest(bounds) if how.low is None else how.low
    high = bounds.high if how.high is None else how.high
    if how.distribution == "uniform":
        if bounds.whole:
            return lambda u: np.minimum(np.floor(low + u * (high - low + 1)), high)
        return lambda u: low + u * (high - low)
    shape = _triangular(low, how.mode, high) if how.mode is not None else _bell(how, low, high)
    return lambda u: np.clip(np.round(shape(u)) if bounds.whole else shape(u), low, high)


def _lowest(bounds: Bounds) -> float:
    return 1e-30 if bounds.positive else bounds.low


def _triangular(low: float, mode: float, high: float) -> Callable[[np.ndarray], np.ndarray]:
    width = high - low
    return lambda u: np.where(
        u * width < mode - low,
        low + np.sqrt(u * width * (mode - low)),
        high - np.sqrt((1 - u) * width * (high - mode)),
    )


def _bell(how: Varied, low: float, high: float) -> Callable[[np.ndarray], np.ndarray]:
    from scipy.special import ndtr, ndtri

    assert how.mean is not None and how.std is not None
    centre, spread, ends = how.mean, how.std, np.array([low, high])
    if in_logs := how.distribution == "lognormal":
        spread = math.sqrt(math.log1p((how.std / how.mean) ** 2))
        centre, ends = math.log(how.mean) - spread**2 / 2, np.log(np.maximum(ends, 1e-300))
    start, end = ndtr((ends - centre) / spread)
    if (outside := start * (how.low is None) + (1 - end) * (how.high is None)) > _NEGLIGIBLE:
        raise ValueError(
            f"{100 * outside:.2g}% of this distribution lies outside {low:g} to {high:g}, where "
            'it is valid. Narrow it, or cut it off with "low" and "high"'
        )
    if end - start < _NEGLIGIBLE:
        raise ValueError(f"almost none of this distribution lies from {low:g} to {high:g}")

    def quantile(u: np.ndarray) -> np.ndarray:
        values = centre + spread * ndtri(start + np.clip(u, _EDGE, 1 - _EDGE) * (end - start))
        return np.exp(values) if in_logs else values

    return quantile
