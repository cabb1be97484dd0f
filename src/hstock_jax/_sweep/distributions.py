"""What a sweep varies, each as a map from the unit interval to its values."""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hstock_jax._dwelling.lifetimes import FamilyFit
from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._specs.numbers import Bounds
from hstock_jax._sweep.spec import Varied

# A normal or lognormal is cut off at the valid domain only if this little of it lies outside.
_NEGLIGIBLE = 0.001
_EDGE = 2.0**-31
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


def among(name: str, levels: np.ndarray) -> Factor:
    """A factor that takes each of its levels equally often."""
    ordered = np.sort(levels)

    def quantile(u: Any) -> Any:
        xp = u.__array_namespace__()
        return xp.asarray(ordered)[xp.maximum(xp.ceil(u * len(levels)) - 1, 0).astype(int)]

    return Factor(name, (name,), quantile, levels)


def factor(name: str, how: Varied, numbers: Mapping[str, tuple[Any, Bounds]]) -> Factor:
    """The factor for one entry of `vary`. It is refused if any of its values could be invalid."""
    keys = (
        tuple(f"{name}.{key}" for key in how.fit.parameters)
        if isinstance(how.fit, FamilyFit)
        else (name,)
    )
    for key in keys:
        if key not in numbers:
            raise InputError(
                f"{quoted(key)} is not a number of this model; {suggestion(key, numbers)}",
                key="vary",
            )
    if isinstance(how.fit, FamilyFit):
        moved, spread = how.fit.moved, np.linalg.cholesky(np.array(how.fit.log_covariance, float))
        return Factor(name, keys, lambda u: moved(spread @ _normal(u)))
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
        raise InputError(f"{error}.", key=f"vary.{name}") from None


def _quantile(how: Varied, bounds: Bounds) -> Quantile:
    low = bounds.least if how.low is None else how.low
    high = bounds.high if how.high is None else how.high
    if how.distribution == "uniform":
        if bounds.whole:
            return lambda u: (low + u * (high - low + 1) // 1).clip(max=high)
        return lambda u: low + u * (high - low)
    shape = _triangular(low, how.mode, high) if how.mode is not None else _bell(how, low, high)
    return lambda u: (shape(u).round() if bounds.whole else shape(u)).clip(low, high)


def _triangular(low: float, mode: float, high: float) -> Quantile:
    width = high - low
    return lambda u: u.__array_namespace__().where(
        u * width < mode - low,
        low + (u * width * (mode - low)) ** 0.5,
        high - ((1 - u) * width * (high - mode)) ** 0.5,
    )


def _bell(how: Varied, low: float, high: float) -> Quantile:
    from scipy.special import ndtr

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

    def quantile(u: Any) -> Any:
        values = centre + spread * _normal(u, start, end)
        return u.__array_namespace__().exp(values) if in_logs else values

    return quantile


def _normal(u: Any, start: float = 0, end: float = 1) -> Any:
    """Standard normal values, from the part of the distribution between two shares."""
    library = "scipy" if isinstance(u, np.ndarray) else "jax.scipy"
    ndtri = importlib.import_module(f"{library}.special").ndtri
    return ndtri(start + u.clip(_EDGE, 1 - _EDGE) * (end - start))
