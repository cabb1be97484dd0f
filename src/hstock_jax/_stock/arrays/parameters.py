"""A study's numbers as arrays, of which a sweep may change some cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


@dataclass(frozen=True)
class Keyed:
    """One of a study's numbers, with its dotted key."""

    key: str
    value: float


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Parameter:
    """An array in which each varied key has a mask of the cells that it sets.

    An array that no varied key reaches stays plain, so that under `vmap` only what depends on the
    draws is worked out for each of them.
    """

    base: Any
    masks: Mapping[str, Any]


class ParameterMaker:
    """Turns nested lists of `Keyed` numbers and plain ones into arrays."""

    def __init__(self, routes: Mapping[str, str]) -> None:
        self.routes = routes
        """For each of the study's keys that varies, the name by which a draw gives its value."""

    def __call__(self, cells: Any, shape: tuple[int, ...] | None = None) -> Any:
        cells = np.array(cells, object)
        shape, flat = shape or cells.shape, cells.ravel().tolist()
        base = np.array([getattr(cell, "value", cell) for cell in flat], float).reshape(shape)
        names = [self.routes.get(getattr(cell, "key", ""), "") for cell in flat]
        masks = {name: (np.array(names) == name).reshape(shape) for name in set(names) - {""}}
        return Parameter(base, masks) if masks else base


def keyed(numbers: Mapping[str, tuple[Any, Any]], prefix: str = "") -> dict[str, Keyed]:
    """A spec's `numbers()`, whose keys have this prefix in the study."""
    return {key: Keyed(prefix + key, value) for key, (value, _) in numbers.items()}


def with_values(tree: Any, values: Mapping[str, Any]) -> Any:
    """A pytree with one draw's values in each of its parameters."""

    def filled(leaf: Any) -> Any:
        if not isinstance(leaf, Parameter):
            return leaf
        array = leaf.base
        for name in leaf.masks.keys() & values.keys():
            array = jnp.where(leaf.masks[name], values[name], array)
        return array

    return jax.tree.map(filled, tree, is_leaf=lambda leaf: isinstance(leaf, Parameter))
