"""All of a study's scenarios as arrays."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax import _limits
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.arrays import StockArrays
from hstock_jax._stock.programme import PROGRAMME
from hstock_jax._stock.spec import Projection
from hstock_jax._stock.type_table import TypeTable
from hstock_jax._sweep.kernel import NEGLIGIBLE, ages_reached


class Run(NamedTuple):
    """One scenario on some of the study's places."""

    study: Projection
    arrays: StockArrays
    places: np.ndarray
    type_positions: np.ndarray
    component_positions: np.ndarray
    """These three say where its own places, types and components stand in the whole study's."""

    @classmethod
    def of(cls, whole: Projection, name: str, arrays: StockArrays, places: np.ndarray) -> "Run":
        study = whole.options()[name]
        types = [whole.all_types().index(one) for one in study.models()]
        components = [whole.all_components().index(one) for one in study.components()]
        return cls(study, arrays, places, np.array(types, int), np.array(components, int))

    @property
    def footprint(self) -> int:
        """Roughly how many numbers one draw of a sweep works on at a time."""
        types = len(self.arrays.types.order)
        return 4000 * types + self.arrays.footprint * min(len(self.places), 64)


def scenario_runs(whole: Projection, extremes: Extremes | None = None) -> dict[str, list[Run]]:
    """The runs that make up each scenario. With `extremes`, those keys of the study may vary."""
    everywhere = np.arange(len(whole.places()))
    runs = {
        name: [Run.of(whole, name, _scenario_arrays(whole, name, extremes), everywhere)]
        for name in whole.options()
    }
    if not whole.programme:
        return runs
    taken, delays = map(np.array, zip(*whole.programme.delays(whole), strict=True))
    parts = []
    for name in whole.options():
        if len(places := np.flatnonzero(taken == name)):
            arrays = _scenario_arrays(whole, name, extremes, is_moved=True)
            parts.append(Run.of(whole, name, arrays.only(places, delays[places]), places))
    return runs | {PROGRAMME: parts}


def _scenario_arrays(
    whole: Projection, name: str, extremes: Extremes | None, is_moved: bool = False
) -> StockArrays:
    """The events of a scenario that `is_moved` may come in any year."""
    moved: dict[str, tuple[float, float]] = {"delay": (0, 0)} if is_moved else {}
    study = whole.options()[name]
    if extremes is None:
        return StockArrays.of(study, whole, None, moved)
    routes = whole.routes(name, extremes)
    own_extremes = moved | {own: extremes[key] for own, key in routes.items()}
    arrays = StockArrays.of(study, whole, routes, own_extremes)
    if not arrays.form.is_stable:
        return arrays
    # A stable stock has every age, but a sweep can leave out those at which next to nothing stands.
    oldest = ages_reached(_stable_reach, arrays.types, extremes, _limits.AGES) - 1
    return StockArrays.of(study, whole, routes, own_extremes, oldest)


def _stable_reach(types: TypeTable) -> Array:
    stock = types.rates(_limits.AGES, jnp.arange(1)).by_age.stable_stock
    return 1 + (stock > NEGLIGIBLE).sum(axis=1).max()
