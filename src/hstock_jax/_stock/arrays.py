"""One scenario of a study as a JAX pytree. Only its sizes and switches are compiled in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from hstock_jax import _limits
from hstock_jax._dwelling.traced import STATIC
from hstock_jax._errors import InputError
from hstock_jax._model.dates import KnownDates
from hstock_jax._model.events import Action
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock import layout, timelines
from hstock_jax._stock.events import Retrofit
from hstock_jax._stock.parameters import Keyed, ParameterMaker
from hstock_jax._stock.spec import Projection
from hstock_jax._stock.type_table import TypeTable, cycle_range, type_rows

_STAGES = (("rehabilitate", "retrofit", "sell"), ("remove",), ("spend",))
"""The events' arrays hold moves, then removals, then spending."""


class Places(NamedTuple):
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
    dates: KnownDates | None
    own: Mapping[str, Any]
    """The amounts, such as floor area, that the stock table states in place of the type's."""
    series: Any
    """The driver by [place, year], before `DriverNumbers` scale it."""
    mix: Any
    path_rows: Any
    """The row of the `PriceTable` for each of `Form.paths`."""
    part_in_events: Any
    """1 over the number of an event's places where it applies, and 0 elsewhere."""
    delay: Any = None
    """The years by which a programme puts off each place's events."""


class Form(NamedTuple):
    """The sizes and switches that are compiled in."""

    years: int
    ages: int
    run: int
    layers: int
    """`CohortAxis` explains the run and the layers."""
    since: range
    """The ages that a component can have."""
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
    paths: tuple[str, ...]
    limits: tuple[tuple[str, ...], ...]
    """The measures that each of the study's limits adds up."""
    tenants_pay: tuple[str, ...] | None
    """It is None unless the study tells the owner's money from everybody's."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class StockArrays:
    types: TypeTable
    prices: timelines.PriceTable
    events: timelines.EventTable
    driver: timelines.DriverNumbers
    places: Places
    numbers: Mapping[str, Any]
    form: Form = field(metadata=STATIC)

    @classmethod
    def of(
        cls,
        study: Projection,
        whole: Projection | None = None,
        routes: Mapping[str, str] | None = None,
        extremes: Extremes | None = None,
        oldest_stable: int = _limits.AGES - 1,
    ) -> Self:
        """The arrays of a spec whose files have been read.

        Args:
            study: The scenario.
            whole: The study that it belongs to. Unless they are to be swept, its scenarios take
                the same sizes where they can, and so share one compilation.
            routes: For a sweep, the name by which a draw gives the value of each key that varies.
                With them, the results cannot be had by cohort.
            extremes: The range of each key that will vary, which sizes the arrays.
            oldest_stable: The greatest age that a stable stock needs.
        """
        extremes = extremes or {}
        make, (first, last) = ParameterMaker(routes or {}), study.years
        alike = _alike(study, whole if routes is None else None)
        all_events = [(one, event) for one in alike for event in one.events]
        rows = layout.opening_rows(study, oldest_stable)
        models, model_rows = type_rows(study, make)
        place, kind, age = (rows[key].to_numpy() for key in ("place", "type", "age"))
        by_type = np.zeros(model_rows.shape)
        np.add.at(by_type, (place, kind), rows["dwellings"].to_numpy())

        mix = timelines.mix_by_year(study, by_type)
        builds = any(layout.may_build(one, age.max(), all_events, extremes) for one in alike)
        built = np.any([timelines.mix_by_year(one, by_type).any(axis=1) for one in alike], axis=0)
        if any(one.mix and one.mix.like_for_like for one in alike):
            built = layout.retrofitted(study, built, all_events)
        held = (by_type > 0) | (built & (builds | ~by_type.any(axis=1, keepdims=True)))
        types = layout.LocalTypes.of(study, held, all_events)
        retrofits = any(isinstance(event, Retrofit) for _, event in all_events)
        has_dates = study.stock.has_dates or (retrofits and bool(study.components()))
        built_types, for_sweep = built if builds else None, routes is not None
        cohorts = layout.CohortLayout.of(
            study, rows, all_events, built_types, has_dates, extremes, for_sweep
        )
        opening = np.zeros((*types.type.shape, cohorts.built.shape[1]))
        at = place, types.position(place, kind), cohorts.position(place, age)
        np.add.at(opening, at, rows["dwellings"].to_numpy())
        dates = layout.known_dates(study, opening, types, cohorts) if has_dates else None

        stages = [max(len(_in_stage(one, stage)) for one in alike) for stage in _STAGES]
        slots = event_slots(study, stages)
        applies = np.zeros((len(opening), len(slots)))
        for slot, index in enumerate(slots):
            if index is not None:
                touched = study.places_of(study.events[index])
                applies[touched, slot] = 1 / len(touched)
        prices, path_rows = timelines.PriceTable.of(study, make)
        ages = int(min(age.max() + last - first + 2, _limits.AGES))
        table = TypeTable.of(study, models, make, extremes)
        cycles = cycle_range(models, extremes)
        since, oldest_date = _component_ages(
            study, cycles, table.longest_life, dates, ages, extremes
        )
        places = Places(
            type=types.type,
            origin=types.origin_position if types.keeps_origins else types.origin,
            row=np.take_along_axis(model_rows, types.type, axis=1),
            opening=opening,
            built=cohorts.built,
            rehabilitated_built=cohorts.rehabilitated_built,
            dates=dates,
            own=layout.own_amounts(study, rows, types, cohorts),
            series=timelines.driver_series(study, by_type.sum(axis=1)),
            mix=np.take_along_axis(mix, types.type[:, None], axis=2) * types.is_home[:, None],
            path_rows=path_rows,
            part_in_events=applies,
        )
        limits = (whole or study).limits
        counted = [[name in (one.types or [name]) for name in study.models()] for one in limits]
        form = Form(
            years=last - first + 1,
            ages=ages,
            run=cohorts.run,
            layers=cohorts.layers,
            since=since,
            oldest_date=oldest_date,
            stages=tuple(stages),
            actions=frozenset(Action[event.action.upper()] for _, event in all_events),
            has_shared_events=any(one.is_shared(event) for one, event in all_events),
            is_stable=study.stock.rows is None,
            has_target=not (study.driver and study.driver.completions),
            like_for_like=bool(study.mix and study.mix.like_for_like),
            demolish_surplus=study.surplus == "demolish",
            uses=tuple(study.uses()),
            quantities=tuple(study.quantities()),
            paths=tuple(study.paths()),
            limits=tuple(limit.of for limit in limits),
            tenants_pay=study.tenants_pay if (whole or study).has_owner() else None,
        )
        numbers = {
            "first_year": np.array(first),
            "opening_factor": make(timelines.opening_factor(study)),
            "delay": make(Keyed("delay", study.delay)),
            "backlog_years": make(Keyed("backlog_years", study.backlog_years)),
            "limited_types": np.array(counted, bool).reshape(len(limits), len(study.models())),
            "cu": make(models[0][1]["costs.construction"]),
        }
        driver = timelines.DriverNumbers.of(study, models[0][1]["growth_rate"], make)
        events = timelines.EventTable.of(study, slots, make)
        arrays = cls(table, prices, events, driver, places, numbers, form)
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
        return types * components * (cohorts - self.form.run) * len(self.form.since)

    @property
    def footprint(self) -> int:
        """Roughly how many numbers one place works on at a time."""
        _, types, cohorts = self.places.opening.shape
        return types * (8 * cohorts + 40 * self.form.years) + 4 * self.date_cells

    def only(self, places: np.ndarray, delays: np.ndarray) -> Self:
        """Some of the places, each with its events put off by its own number of years."""
        chosen = jax.tree.map(lambda each: each[places], self.places)
        return replace(self, places=chosen._replace(delay=delays))


def event_slots(study: Projection, stages: Sequence[int]) -> list[int | None]:
    """The study's events in the order of their arrays. None fills a stage up to its length."""
    slots: list[int | None] = []
    for stage, length in zip(_STAGES, stages, strict=True):
        own = _in_stage(study, stage)
        slots += [*own, *[None] * (length - len(own))]
    return slots


def _in_stage(study: Projection, stage: Sequence[str]) -> list[int]:
    return [i for i, event in enumerate(study.events) if event.action in stage]


def _alike(study: Projection, whole: Projection | None) -> list[Projection]:
    """The scenarios that have the same stock, types and components as this one."""

    def outline(one: Projection) -> tuple:
        return list(one.models()), one.components(), one.stock

    others = whole.scenarios.values() if whole else ()
    return [study, *(one for one in others if one is not study and outline(one) == outline(study))]


def _component_ages(
    study: Projection,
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
    years = study.years[1] - study.years[0] + 1
    ahead = np.clip((dates.year * dates.is_next_due).max(initial=0) - shortest, 0, years + 1)
    # However long its cycle, a component ages only as far as its dwelling or its date allows.
    known = int(np.max(cycles[1] * dates.is_next_due - dates.year, initial=0))
    longest = min(longest, max(ages, known + years + 1))
    waiting = min(extremes.get("backlog_years", (0, study.backlog_years))[1], years + 1)
    # A whole number of vectors needs no loop for the remainder, and serves more studies.
    count = -(-int(ahead + longest + waiting + 1) // 16) * 16
    return range(-int(ahead), count - int(ahead)), longest + 1
