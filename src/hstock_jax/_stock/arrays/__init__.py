"""Each scenario's inputs as a JAX pytree. Only its sizes and switches are compiled in.

`StockArrays.of` gathers it from `parameters`, `types`, `timelines` and `layout`, in reading order.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.traced import STATIC
from hstock_jax._errors import InputError
from hstock_jax._model.dates import KnownDates
from hstock_jax._model.events import Action
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.arrays import timelines
from hstock_jax._stock.arrays.layout import StockLayout
from hstock_jax._stock.arrays.parameters import ParameterMaker, keyed
from hstock_jax._stock.arrays.types import TypeArrays, cycle_range, type_rows
from hstock_jax._stock.columns import PROGRAMME
from hstock_jax._stock.inputs import Inputs, Scenario, ScheduledEvent
from hstock_jax._sweep.kernel import NEGLIGIBLE, ages_reached

_STAGES = (("rehabilitate", "retrofit", "sell"), ("remove",), ("spend",))
"""The events' arrays hold moves, then removals, then spending."""


class PlaceArrays(NamedTuple):
    """What differs from place to place. Each array has a leading axis of places."""

    type: Any
    origin: Any
    """See `LocalTypes`, whose axis of types the arrays here share. A retrofit keeps its origin."""
    row: Any
    """Each type's row in the table of types."""
    opening: Any
    """The dwellings by [place, type, cohort] at the start."""
    built: Any
    rehabilitated_built: Any
    """The years of building of each cohort, and of each that a rehabilitation can reach."""
    dates: KnownDates | None
    own_amounts: Mapping[str, Any]
    """The amounts, such as floor area, that the stock table states in place of the type's."""
    driver: Any
    """The driver by [place, year], before `DriverNumbers` scale it."""
    mix: Any
    series_rows: Any
    """The row of the `PriceTable` for each of `Static.series`."""
    part_in_events: Any
    """1 over the number of an event's places where it applies, and 0 elsewhere."""
    start: Any = None
    """The year of the study to which a programme moves each place's first event, or else -1."""


class Static(NamedTuple):
    """The sizes and switches that are compiled in."""

    years: int
    ages: int
    consecutive: int
    layers: int
    """`_model/cohorts.py` explains the consecutive cohorts, and the rehabilitated layers."""
    since: range
    """The years since a component's renewal. They start below 0 if one is due very far ahead."""
    oldest_date: int
    stages: tuple[int, ...]
    """How many moves, removals and spendings there are."""
    actions: frozenset[Action]
    has_shared_events: bool
    is_stable: bool
    has_target: bool
    like_for_like: bool
    demolish_surplus: bool
    uses: tuple[str, ...]
    quantities: tuple[str, ...]
    series: tuple[str, ...]
    limits: tuple[tuple[str, ...], ...]
    """The columns that each of the study's limits adds up."""
    tenants_pay: tuple[str, ...] | None
    """It is None unless the study tells the owner's money from everybody's."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class StockArrays:
    types: TypeArrays
    prices: timelines.PriceTable
    events: timelines.EventTable
    driver: timelines.DriverNumbers
    places: PlaceArrays
    numbers: Mapping[str, Any]
    static: Static = field(metadata=STATIC)

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        inputs: Inputs,
        routes: Mapping[str, str] | None = None,
        extremes: Extremes | None = None,
        oldest_stable: int = _limits.AGES - 1,
    ) -> Self:
        """The arrays of one scenario.

        Args:
            scenario: The scenario.
            inputs: The study that it belongs to. Unless they are to be swept, its scenarios take
                the same sizes where they can, and so share one compilation.
            routes: For a sweep, the name by which a draw gives the value of each key that varies.
                With them, the results cannot be had by cohort.
            extremes: The range of each key that will vary, which sizes the arrays.
            oldest_stable: The greatest age that a stable stock needs.
        """
        extremes, for_sweep = extremes or {}, routes is not None
        make, (first, last) = ParameterMaker(routes or {}), scenario.years
        alike = [scenario] if for_sweep else _same_layout(scenario, inputs)
        all_events = [event for peer in alike for event in peer.events]
        layout = StockLayout.of(scenario, alike, extremes, oldest_stable, for_sweep)
        types, cohorts, dates = layout.types, layout.cohorts, layout.dates
        models, model_rows = type_rows(scenario, make)
        _, of_first_type = models[0]

        stages = [max(len(peer.events_that(*actions)) for peer in alike) for actions in _STAGES]
        slots = event_slots(scenario, stages)
        applies = np.zeros((len(scenario.places), len(slots)))
        for slot, event in enumerate(slots):
            if event:
                applies[event.places, slot] = 1 / len(event.places)
        prices, series_rows = timelines.PriceTable.of(scenario, make)
        ages = int(min(layout.oldest + last - first + 2, _limits.AGES))
        table = TypeArrays.of(scenario, models, make, extremes)
        cycles = cycle_range(models, extremes)
        since, oldest_date = _component_ages(
            scenario, cycles, table.longest_life, dates, ages, extremes
        )
        places = PlaceArrays(
            type=types.type,
            origin=types.origin_position if types.keeps_origins else types.origin,
            row=np.take_along_axis(model_rows, types.type, axis=1),
            opening=layout.opening,
            built=cohorts.built,
            rehabilitated_built=cohorts.rehabilitated_built,
            dates=dates,
            own_amounts=layout.own_amounts,
            driver=timelines.driver_levels(scenario, layout.dwellings),
            mix=layout.mix,
            series_rows=series_rows,
            part_in_events=applies,
        )
        counted = [
            [name in (limit.types or [name]) for name in scenario.types] for limit in inputs.limits
        ]
        static = Static(
            years=last - first + 1,
            ages=ages,
            consecutive=cohorts.consecutive,
            layers=cohorts.layers,
            since=since,
            oldest_date=oldest_date,
            stages=tuple(stages),
            actions=frozenset(Action[event.action.upper()] for event in all_events),
            has_shared_events=any(event.is_shared for event in all_events),
            is_stable=scenario.stock.is_stable,
            has_target=scenario.driver != "completions",
            like_for_like=scenario.like_for_like,
            demolish_surplus=scenario.demolishes_surplus,
            uses=tuple(scenario.uses),
            quantities=tuple(scenario.quantities),
            series=tuple(scenario.series),
            limits=tuple(limit.of for limit in inputs.limits),
            tenants_pay=scenario.tenants_pay if inputs.has_owner else None,
        )
        settings = keyed(scenario.settings)
        numbers = {
            "first_year": np.array(first),
            "opening_factor": make(timelines.opening_factor(scenario)),
            "delay": make(settings["delay"]),
            "backlog_years": make(settings["backlog_years"]),
            "limited_types": np.array(counted, bool).reshape(len(counted), len(scenario.types)),
            "cu": make(of_first_type["costs.construction"]),
        }
        driver = timelines.DriverNumbers.of(scenario, of_first_type["growth_rate"], make)
        events = timelines.EventTable.of(scenario, slots, make)
        arrays = cls(table, prices, events, driver, places, numbers, static)
        if (cells := arrays.date_cells) > _limits.DATE_CELLS:
            raise InputError(
                f"following their dates takes {cells:,} cells, past the limit of "
                f"{_limits.DATE_CELLS:,}. Use fewer types or components, or bound the events' "
                '"built".',
                key="components",
            )
        return arrays

    @property
    def date_cells(self) -> int:
        """How many shares one place keeps of its components' ages."""
        if self.places.dates is None:
            return 0
        _, types, cohorts = self.places.opening.shape
        components = self.types.components["present"].shape[1]
        return types * components * (cohorts - self.static.consecutive) * len(self.static.since)

    @property
    def footprint(self) -> int:
        """Roughly how many numbers one place works on at a time."""
        _, types, cohorts = self.places.opening.shape
        return types * (8 * cohorts + 40 * self.static.years) + 4 * self.date_cells


def _component_ages(
    scenario: Scenario,
    cycles: tuple[int, int],
    longest_life: int | None,
    dates: KnownDates | None,
    ages: int,
    extremes: Extremes,
) -> tuple[range, int]:
    """The ages that a component can have, and the greatest that it can have in the first year."""
    shortest, longest = cycles[0], longest_life or cycles[1]
    if dates is None:
        return range(min(longest, ages) + 1), 0
    years = len(scenario.period)
    ahead = np.clip((dates.year * dates.is_next_due).max(initial=0) - shortest, 0, years + 1)
    # However long its cycle, a component ages only as far as its dwelling or its date allows.
    known = int(np.max(cycles[1] * dates.is_next_due - dates.year, initial=0))
    longest = min(longest, max(ages, known + years + 1))
    waiting = min(
        extremes.get("backlog_years", (0, scenario.setting("backlog_years")))[1], years + 1
    )
    # A whole number of vectors needs no loop for the remainder, and serves more studies.
    count = -(-int(ahead + longest + waiting + 1) // 16) * 16
    return range(-int(ahead), count - int(ahead)), longest + 1


def event_slots(scenario: Scenario, stages: Sequence[int]) -> list[ScheduledEvent | None]:
    """The events in the order of their arrays. None fills a stage up to its length."""
    slots: list[ScheduledEvent | None] = []
    for actions, length in zip(_STAGES, stages, strict=True):
        events = scenario.events_that(*actions)
        slots += [*events, *[None] * (length - len(events))]
    return slots


def _same_layout(scenario: Scenario, inputs: Inputs) -> list[Scenario]:
    """The scenarios that have the same stock, types and components as this one."""

    def outline(peer: Scenario) -> tuple:
        return list(peer.types), peer.components, peer.stock

    peers = (peer for peer in inputs.scenarios.values() if peer is not scenario)
    return [scenario, *(peer for peer in peers if outline(peer) == outline(scenario))]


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


Runs = dict[str, list[Run]]


def scenario_runs(inputs: Inputs, extremes: Extremes | None = None) -> Runs:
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
            arrays = _scenario_arrays(inputs, name, extremes, is_moved=True)
            chosen = jax.tree.map(itemgetter(places), arrays.places)
            arrays = replace(arrays, places=chosen._replace(start=starts))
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
    if not arrays.static.is_stable:
        return arrays
    # A stable stock has every age, but a sweep can leave out those at which next to nothing stands.
    oldest = ages_reached(_stable_reach, arrays.types, extremes, _limits.AGES) - 1
    return StockArrays.of(scenario, inputs, routes, ranges, oldest)


def _stable_reach(types: TypeArrays) -> Array:
    stock = types.rates(_limits.AGES, jnp.arange(1)).by_age.stable_stock
    return 1 + (stock > NEGLIGIBLE).sum(axis=1).max()
