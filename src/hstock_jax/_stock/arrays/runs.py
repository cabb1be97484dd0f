"""The runs of the simulator that a study needs: one for each scenario, and more for a programme."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax import _limits
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.arrays import StockArrays
from hstock_jax._stock.arrays.types import TypeArrays
from hstock_jax._stock.inputs import Inputs, Scenario
from hstock_jax._stock.spec import PROGRAMME
from hstock_jax._sweep.kernel import NEGLIGIBLE, ages_reached


class Run(NamedTuple):
    """One scenario on some of the study's places."""

    scenario: Scenario
    arrays: StockArrays
    places: np.ndarray
    """The positions of its places among the study's."""

    @property
    def footprint(self) -> int:
        """Roughly how many numbers one draw of a sweep works on at a time."""
        types = len(self.arrays.types.order)
        return 4000 * types + self.arrays.footprint * min(len(self.places), 64)


def scenario_runs(inputs: Inputs, extremes: Extremes | None = None) -> dict[str, list[Run]]:
    """The runs that make up each scenario. With `extremes`, those keys of the study may vary."""
    everywhere = np.arange(len(inputs.places))
    runs = {
        name: [Run(scenario, _scenario_arrays(inputs, name, extremes), everywhere)]
        for name, scenario in inputs.scenarios.items()
    }
    for name, scenario in inputs.scenarios.items():
        if places := [i for i, choice in enumerate(inputs.programme) if choice.scenario == name]:
            years = (scenario.events and inputs.programme[i].year for i in places)
            starts = np.array([year - inputs.years[0] if year else -1 for year in years])
            arrays = _scenario_arrays(inputs, name, extremes, is_moved=True).only(
                np.array(places), starts
            )
            runs.setdefault(PROGRAMME, []).append(Run(scenario, arrays, np.array(places)))
    return runs


def _scenario_arrays(
    inputs: Inputs, name: str, extremes: Extremes | None, is_moved: bool = False
) -> StockArrays:
    """The events of a scenario that `is_moved` may come in any year."""
    moved: dict[str, tuple[float, float]] = {"delay": (0, 0)} if is_moved else {}
    scenario = inputs.scenarios[name]
    if extremes is None:
        return StockArrays.of(scenario, inputs, None, moved)
    routes = inputs.routes(name, extremes)
    ranges = moved | {target: extremes[key] for target, key in routes.items()}
    arrays = StockArrays.of(scenario, inputs, routes, ranges)
    if not arrays.form.is_stable:
        return arrays
    # A stable stock has every age, but a sweep can leave out those at which next to nothing stands.
    oldest = ages_reached(_stable_reach, arrays.types, extremes, _limits.AGES) - 1
    return StockArrays.of(scenario, inputs, routes, ranges, oldest)


def _stable_reach(types: TypeArrays) -> Array:
    stock = types.rates(_limits.AGES, jnp.arange(1)).by_age.stable_stock
    return 1 + (stock > NEGLIGIBLE).sum(axis=1).max()
