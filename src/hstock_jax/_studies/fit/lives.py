"""How long dwellings last under a fitted curve, with 95% intervals."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from hstock_jax import _limits
from hstock_jax._dwelling.fit_file import FamilyFit
from hstock_jax._dwelling.lifetimes import PARAMETERS, Lifetime
from hstock_jax._dwelling.traced import quick_jit
from hstock_jax._model.arrays import ByAge, ages_to
from hstock_jax._model.life_table import natural_span
from hstock_jax._model.mortality import LOG_SURVIVAL

# A Fibonacci lattice covers the unit square evenly, with no seed.
_DRAWS = (np.outer([1, 610], np.arange(987)) % 987 + 0.5) / 987
_Z = float(ndtri(0.975))


class Interval(NamedTuple):
    estimate: float | None
    lower: float | None = None
    upper: float | None = None


class Lives(NamedTuple):
    """How long dwellings last, leaving aside any share that is never lost."""

    median: Any
    life_expectancy: Any
    natural_span: Any


def lives(family: Lifetime, parameters: Mapping[str, float]) -> tuple[Lives, np.ndarray]:
    """A curve's median, mean and longest life, and the survival of all dwellings by age."""
    point = np.array([[parameters[name]] for name in PARAMETERS[family]])
    found, (curve,) = _lives(point, family)
    spared = parameters.get("never_lost", 0)
    return Lives._make(float(one[0]) for one in found), spared + (1 - spared) * curve


def intervals(fit: FamilyFit) -> dict[str, Interval]:
    """Each parameter, and what follows from them."""
    found = lives(fit.family, fit.parameters)[0]
    estimates = np.array([*fit.parameters.values(), *found]).tolist()
    ends = [[None, None]] * len(estimates)
    if fit.log_covariance:
        covariance = np.array(fit.log_covariance)
        own = fit.moved(np.outer(np.sqrt(covariance.diagonal()), [-_Z, _Z]))
        steps = np.zeros((len(covariance), _DRAWS.shape[1]))
        steps[:2] = np.linalg.cholesky(covariance[:2, :2]) @ ndtri(_DRAWS)
        drawn = np.array(_lives(fit.moved(steps)[:2], fit.family)[0])
        ends = np.vstack([own, np.quantile(drawn, [0.025, 0.975], axis=1).T]).tolist()
    suffix = "_if_lost" if "never_lost" in fit.parameters else ""
    names = [*fit.parameters, *(name + suffix for name in Lives._fields)]
    rows: dict[str, Interval] = {}
    for name, estimate, end in zip(names, estimates, ends, strict=True):
        rows.setdefault(name, Interval(estimate, *end))
    return rows


def _lives(parameters: np.ndarray, family: Lifetime) -> tuple[Lives, np.ndarray]:
    """For parameters by [parameter, draw]. In two steps, so that all families share the second."""
    curves = _survival(parameters, family)
    return jax.device_get(_summaries(curves)), np.asarray(curves)


@partial(quick_jit, static_argnames="family")
@partial(jax.vmap, in_axes=(1, None))
def _survival(parameters: Array, family: Lifetime) -> ByAge:
    named = dict(zip(PARAMETERS[family], parameters, strict=True))
    return jnp.exp(LOG_SURVIVAL[family](ages_to(_limits.AGES), **named))


@quick_jit
@jax.vmap
def _summaries(survival: ByAge) -> Lives:
    median = jnp.interp(-0.5, -survival, ages_to(len(survival)))
    # As in the life table, a dwelling stands for half of the year in which it is lost.
    return Lives(median, survival.sum() - 0.5, natural_span(survival))
