"""Which types and cohorts each place can ever have, and what stands in them at the start.

The simulator keeps state for these alone, so its work follows the stock and not the limits. The
scenarios that are `alike` share one layout, which has room for the events of them all.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.amounts import first_years
from hstock_jax._model.dates import KnownDates
from hstock_jax._specs.fields import union
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.arrays.timelines import mix_by_year
from hstock_jax._stock.inputs import Scenario

_BEARS_ON_BUILDING = ("structural_life", "growth_rate", "driver.")


class StockLayout(NamedTuple):
    """The opening stock on each place's own axes of types and cohorts."""

    types: "LocalTypes"
    cohorts: "CohortLayout"
    opening: np.ndarray
    dwellings: np.ndarray
    """Each place's opening stock in all."""
    oldest: int
    mix: np.ndarray
    dates: KnownDates | None
    own_amounts: dict[str, np.ndarray]

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        alike: Sequence[Scenario],
        extremes: Extremes,
        oldest_stable: int,
        for_sweep: bool,
    ) -> "StockLayout":
        rows = _opening_rows(scenario, oldest_stable)
        place, type, age = (rows[key].to_numpy() for key in ("place", "type", "age"))
        by_type = np.zeros((len(scenario.places), len(scenario.types)))
        np.add.at(by_type, (place, type), rows["dwellings"].to_numpy())

        may_build = any(_may_build(peer, age.max(), alike, extremes) for peer in alike)
        new_types = np.any([mix_by_year(peer, by_type).any(axis=1) for peer in alike], axis=0)
        if any(peer.like_for_like for peer in alike):
            new_types = _retrofitted(scenario, new_types, alike)
        held = (by_type > 0) | (new_types & (may_build | ~by_type.any(axis=1, keepdims=True)))
        types = LocalTypes.of(scenario, held, alike)

        retrofits = any(peer.events_that("retrofit") for peer in alike)
        has_dates = scenario.stock.has_dates or (retrofits and bool(scenario.components))
        cohorts = CohortLayout.of(
            scenario, rows, alike, new_types if may_build else None, has_dates, extremes, for_sweep
        )
        opening = np.zeros((*types.type.shape, cohorts.built.shape[1]))
        at = place, types.position(place, type), cohorts.position(place, age)
        np.add.at(opening, at, rows["dwellings"].to_numpy())
        mix = np.take_along_axis(mix_by_year(scenario, by_type), types.type[:, None], axis=2)
        return cls(
            types,
            cohorts,
            opening,
            by_type.sum(axis=1),
            age.max(),
            mix * types.is_home[:, None],
            _known_dates(scenario, opening, types, cohorts) if has_dates else None,
            _own_amounts(scenario, rows, types, cohorts),
        )


def _opening_rows(scenario: Scenario, oldest: int) -> pl.DataFrame:
    """The opening stock by the positions of `place` and `type`, and by `age`.

    A stable stock has a row for each type's oldest age, and counts as one dwelling in all.
    """
    names, rows = list(scenario.types), scenario.stock.cohorts
    if rows is None:
        rows = pl.DataFrame({"place": 0, "type": names, "age": oldest, "dwellings": 1 / len(names)})
    return rows.with_columns(pl.col("type").replace_strict(names, range(len(names))))


def _may_build(
    scenario: Scenario, oldest: int, alike: Sequence[Scenario], extremes: Extremes
) -> bool:
    """Whether any dwelling may be lost or added. If none can, no cohort is ever built."""
    reached = oldest + len(scenario.period) + 1
    return (
        scenario.stock.is_stable
        or scenario.driver is not None
        or any(peer.events_that("remove") for peer in alike)
        or any(word in key for key in extremes for word in _BEARS_ON_BUILDING)
        or any(
            model.mortality.kind != "none"
            or model.growth_rate > 0
            or (model.structural_life or _limits.AGES) <= reached
            for model in scenario.models.values()
        )
    )


class LocalTypes(NamedTuple):
    """The types that each place can have, by [place, local type].

    Where a place states its own floor area, rent or use, a retrofitted dwelling keeps those of the
    type that it started as, its `origin`. So one type may then stand twice, with two origins.
    """

    type: np.ndarray
    origin: np.ndarray
    """It is below 0 in the padding, which never holds a dwelling."""
    keeps_origins: bool

    @classmethod
    def of(cls, scenario: Scenario, held: np.ndarray, alike: Sequence[Scenario]) -> "LocalTypes":
        """`held` says by [place, type] which types stand at the start, or are built."""
        count, keeps = held.shape[1], bool(scenario.stock.own_amounts)
        held = held if scenario.places.are_named else np.ones_like(held)
        reached = held[:, None] & np.eye(count, dtype=bool) if keeps else held[:, None]
        reached = _retrofitted(scenario, reached, alike).reshape(len(held), -1)
        order = np.argsort(~reached, axis=1, kind="stable")[:, : reached.sum(axis=1).max()]
        is_real = np.take_along_axis(reached, order, axis=1)
        return cls(order % count, np.where(is_real, order // count, -1), keeps)

    @property
    def is_home(self) -> np.ndarray:
        """Whether a local type is where its type's opening and new dwellings stand."""
        return self.origin == (self.type if self.keeps_origins else 0)

    @property
    def origin_position(self) -> np.ndarray:
        """For each local type, the one in which its dwellings started."""
        is_origin = (self.origin[:, :, None] == self.type[:, None]) & self.is_home[:, None]
        return np.where(self.origin < 0, -1, is_origin.argmax(axis=2))

    def position(self, place: np.ndarray, type: np.ndarray) -> np.ndarray:
        return ((self.type[place] == type[:, None]) & self.is_home[place]).argmax(axis=1)


def _retrofitted(scenario: Scenario, held: np.ndarray, alike: Sequence[Scenario]) -> np.ndarray:
    """A mask by [place, ..., type], widened to every type that retrofits can lead to."""
    names, reached = list(scenario.models), held.copy()
    moves = [
        (event.places, names.index(old), names.index(new))
        for peer in alike
        for event in peer.events
        for old, new in event.moves.items()
    ]
    count = 0
    while count < reached.sum():
        count = reached.sum()
        for places, old, new in moves:
            reached[places, ..., new] |= reached[places, ..., old]
    return reached


class CohortLayout(NamedTuple):
    """Each place's `CohortAxis`. Years count from the projection's first."""

    built: np.ndarray
    rehabilitated_built: np.ndarray
    layers: int
    consecutive: int

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        rows: pl.DataFrame,
        alike: Sequence[Scenario],
        built_types: np.ndarray | None,
        has_dates: bool,
        extremes: Extremes,
        for_sweep: bool,
    ) -> "CohortLayout":
        """`built_types` says by [place, type] what may be built, and is None if nothing is."""
        years = len(scenario.period)
        standing = np.zeros((len(scenario.places), rows["age"].to_numpy().max() + 1), bool)
        standing[rows["place"], rows["age"]] = True
        standing |= scenario.stock.is_stable
        new = np.full((len(standing), years), built_types is not None)
        exists = np.hstack([new, standing])
        every_year = years - 1 - np.arange(exists.shape[1])
        is_sparse = has_dates or 3 * standing.sum(axis=1).max() < standing.shape[1]
        new_have_dates = has_dates and _retrofits_new(scenario, built_types, alike)
        listed = _select_padded(every_year, np.hstack([new & new_have_dates, standing & is_sparse]))
        consecutive = len(every_year)
        if is_sparse:
            consecutive = years if new.any() and not new_have_dates else 0
        layers, touched = _rehabilitated(scenario, every_year, alike, extremes)
        touched = touched[None] & exists
        if for_sweep and not scenario.stock.own_amounts:
            touched = _cohort_group_endpoints(scenario, every_year, touched)
        kept = _select_padded(every_year[::-1], touched[:, ::-1])
        in_order = np.tile(every_year[:consecutive], (len(exists), 1))
        built = np.hstack([np.tile(kept, layers), listed, in_order])
        return cls(built, kept, layers if kept.size else 0, consecutive)

    def position(self, place: np.ndarray, age: np.ndarray) -> np.ndarray:
        """Where on its place's axis each opening cohort stands."""
        start = self.layers * self.rehabilitated_built.shape[1]
        pairs, index = np.unique(np.stack([place, age]), axis=1, return_inverse=True)
        return (
            start + (self.built[pairs[0], start:] == -1 - pairs[1, :, None]).argmax(axis=1)[index]
        )


def _select_padded(values: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """The values that each row of masks chooses, padded by repeating the last."""
    counts = masks.sum(axis=1, keepdims=True)
    order = np.argsort(~masks, axis=1, kind="stable")
    last = np.clip(np.arange(counts.max()), None, np.maximum(counts - 1, 0))
    return values[np.take_along_axis(order, last, axis=1)]


def _retrofits_new(
    scenario: Scenario, built_types: np.ndarray | None, alike: Sequence[Scenario]
) -> bool:
    """Whether a retrofit can touch dwellings that are built within the projection."""
    if built_types is None:
        return False
    names = np.array(list(scenario.models))[_retrofitted(scenario, built_types, alike).any(axis=0)]
    return any(
        (event.spec.built[1] or scenario.years[0]) >= scenario.years[0]
        and not set(names).isdisjoint(event.types)
        for peer in alike
        for event in peer.events_that("retrofit")
    )


def _rehabilitated(
    scenario: Scenario, built: np.ndarray, alike: Sequence[Scenario], extremes: Extremes
) -> tuple[int, np.ndarray]:
    """The most years in which rehabilitation happens, and the years of building it touches."""
    first, last = scenario.years
    may_move = any(key == "delay" or key.endswith(".years") for key in extremes)
    touched, most_years = np.zeros(len(built), bool), 0
    for events in (peer.events_that("rehabilitate") for peer in alike):
        for event in events:
            (start, end), latest = event.spec.built, last if may_move else event.years[-1]
            touched |= ((start or 0) <= first + built) & (
                first + built <= min(end or last, latest - 1)
            )
        years: float = len(union(event.years for event in events))
        if may_move:
            periods = (event.spec.years for event in events)
            years = sum((end or np.inf) - (start or first) + 1 for start, end in periods)
        most_years = max(most_years, int(min(years, last - first + 1)))
    return most_years, touched


def _first_years_of_building(scenario: Scenario) -> list[int]:
    """The years of building from which some event or amount treats dwellings differently."""
    years = {event.spec.built[0] or 0 for event in scenario.events}
    years |= {(event.spec.built[1] or 9999) + 1 for event in scenario.events}
    for model in scenario.every_model:
        years = years.union(*map(first_years, model.by_period().values()))
    return sorted(years)


def _cohort_group_endpoints(
    scenario: Scenario, built: np.ndarray, touched: np.ndarray
) -> np.ndarray:
    """Of each stretch of years of building that the study treats alike, only the first and last.

    A sweep wants no table by cohort, so it need not keep the rehabilitated years between them.
    """
    stretch = np.searchsorted(
        _first_years_of_building(scenario), scenario.years[0] + built, side="right"
    )
    ends = np.zeros_like(touched)
    for label in np.unique(stretch):
        within = touched & (stretch == label)
        count = within.cumsum(axis=1)
        ends |= within & ((count == 1) | (count == count[:, -1:]))
    return ends


def _own_amounts(
    scenario: Scenario, rows: pl.DataFrame, types: LocalTypes, cohorts: CohortLayout
) -> dict[str, np.ndarray]:
    """What each place states for itself, by [place, local type, cohort]. NaN leaves its type's.

    A cohort for which the table gives none, such as a new one, takes its place's mean for the type.
    """
    places, count = np.arange(len(types.type))[:, None], len(scenario.models)
    amounts_by_key = {}
    for name in scenario.stock.own_amounts:
        filled = rows.drop_nulls(name).filter(pl.col("dwellings") > 0)
        means = filled.group_by("place", "type").agg(
            (pl.col(name) * pl.col("dwellings")).sum() / pl.sum("dwellings")
        )
        by_type = np.full((len(places), count), np.nan)
        by_type[means["place"], means["type"]] = means[name]
        amounts = np.repeat(
            by_type[places, types.origin][..., None], cohorts.built.shape[1], axis=2
        )
        place, type, age = (filled[key].to_numpy() for key in ("place", "type", "age"))
        of_origin = types.origin[place] == type[:, None]
        of_cohort = cohorts.built[place] == -1 - age[:, None]
        row, local, cohort = np.nonzero(of_origin[:, :, None] & of_cohort[:, None])
        amounts[place[row], local, cohort] = filled[name].to_numpy()[row]
        amounts_by_key[name] = amounts
    return amounts_by_key


def _known_dates(
    scenario: Scenario, opening: np.ndarray, types: LocalTypes, cohorts: CohortLayout
) -> KnownDates:
    """The stock table's dates by [place, entry], padded with entries that have no share."""
    dates = scenario.stock.dates.sort("place", maintain_order=True)

    def positions(column: str, names: Sequence[str]) -> np.ndarray:
        return (
            dates[column].replace_strict(names, range(len(names)), return_dtype=pl.Int64).to_numpy()
        )

    place, age, year = (dates[name].to_numpy() for name in ("place", "age", "year"))
    local = types.position(place, positions("type", list(scenario.types)))
    cohort = cohorts.position(place, age)
    component = positions("component", scenario.components)
    is_next_due = dates["is_next_due"].to_numpy()
    share = dates["dwellings"].to_numpy() / opening[place, local, cohort]
    rank = np.arange(len(place)) - np.searchsorted(place, place)

    def by_place(values: np.ndarray) -> Any:
        padded = np.zeros((len(opening), rank.max(initial=-1) + 1), values.dtype)
        padded[place, rank] = values
        return padded

    columns = local, component, cohort, year - scenario.years[0], is_next_due, share
    return KnownDates(*map(by_place, columns))
