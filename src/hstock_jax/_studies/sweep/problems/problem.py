"""What the engine needs of an analysis."""

import importlib
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax._dwelling.traced import STATIC, in_float64
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.sweep.designs import Design

Columns = dict[str, Array]
NEGLIGIBLE = 1e-15
"""The share of a cohort that a sweep need not follow."""


class Scenario(NamedTuple):
    """JAX sorts a plain dict's keys, so give the columns as an OrderedDict."""

    row: Columns
    """Its results, which must be finite."""
    curves: Columns
    """Each ends at the last position, and may start before the first."""
    within: tuple[Array, Array] | None = None
    """The first and last place at which this scenario's curves apply, unless they all do."""


@dataclass(frozen=True)
class Problem(ABC):
    """A base case, the keys that scenarios change, and the positions that their curves run over."""

    base: Any
    """A pytree, whose `varying` takes a scenario's values by key."""
    keys: tuple[str, ...] = field(metadata=STATIC)
    positions: range = field(metadata=STATIC)
    """Spans, ages of rehabilitation, or years."""
    cpu_options: ClassVar[Mapping[str, Any]] = {}
    """For XLA, beside the engine's own."""

    @classmethod
    @abstractmethod
    def of(cls, design: Design) -> "Problem": ...

    @property
    @abstractmethod
    def footprint(self) -> int:
        """Roughly how many numbers one scenario works on at a time."""

    @abstractmethod
    def scenario(self, changed: Any, unroll: int) -> Scenario:
        """The results of `base` with one scenario's values. Loops take `unroll` steps a turn."""


def problem_of(design: Design) -> Problem:
    return importlib.import_module(design.spec.declared.module).PROBLEM.of(design)


@in_float64
def ages_reached(reach: Callable[[Any], Array], base: Any, extremes: Extremes, most: int) -> int:
    """The greatest `reach` of `base` at the corners of the ranges that bear on its life."""
    bearing = ("mortality.", "maintenance.", "escalation", "growth_rate", "structural_life")
    keys = [key for key in extremes if any(word in key for word in bearing)]
    if len(keys) > 8:
        return most
    corners = np.array(list(itertools.product(*(extremes[key] for key in keys))), float)
    return min(most, int(_greatest(reach, base, dict(zip(keys, corners.T, strict=True)))))


@partial(jax.jit, static_argnums=0)
def _greatest(reach: Callable[[Any], Array], base: Any, corners: Mapping[str, Array]) -> Array:
    at_each = jax.vmap(lambda values: reach(base.varying(values)), axis_size=2 ** len(corners))
    return jnp.max(at_each(corners))
