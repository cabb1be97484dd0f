"""A study's tables as arrays over its years, types and ages."""

import math
from typing import Any

import numpy as np

from hstock_jax import _limits
from hstock_jax._dwelling.amounts import key_for, periods_of
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, note
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.projection.events import Rehabilitating, Retrofit
from hstock_jax._studies.projection.spec import Projection

Steps = tuple[tuple[int, str], ...]
"""Years in order, each with a dotted key."""


def opening_stock(study: Projection) -> np.ndarray | None:
    """Dwellings by type and age, where a table gives them."""
    if study.stock.rows is None:
        return None
    names = list(study.dwelling_types())
    stock = np.zeros((len(names), 1 + max(row["age"] for row in study.stock.rows)))
    for row in study.stock.rows:
        stock[names.index(row.get("type", names[0])), row["age"]] = row["dwellings"]
    return stock


def series_by_year(study: Projection, opening: np.ndarray | None) -> dict[str, np.ndarray]:
    """The driver's tables, joined by straight lines, for each year and the one after the last."""
    first, last = study.years
    found = {}
    for name, series in (study.driver.series() if study.driver else {}).items():
        if series.rows is None:
            continue
        years, values = ([row[key] for row in series.rows] for key in ("year", name))
        if years[0] > first and name == "stock":
            years, values = (
                [first, *years],
                [study.stock.dwellings if opening is None else opening.sum(), *values],
            )
        if years[0] > first or years[-1] < last:
            note(
                f"driver.{name} runs from {years[0]} to {years[-1]}, and is held level beyond "
                "those years."
            )
        found[name] = np.interp(np.arange(first, last + 2), years, values)
        # The last year builds toward the next, so a series that ends with it runs on for a year.
        if years[-1] == last > first:
            found[name][-1] = max(2 * found[name][-2] - found[name][-3], found[name][-2] / 2)
    return found


def mix_by_year(study: Projection, opening: np.ndarray | None) -> np.ndarray:
    names, years = list(study.dwelling_types()), np.arange(study.years[0], study.years[1] + 1)
    if study.mix and (rows := study.mix.rows):
        given = [row["year"] for row in rows]
        shares = np.stack(
            [np.interp(years, given, [row[name] for row in rows]) for name in names], 1
        )
    else:
        standing = (
            opening.sum(axis=1) if opening is not None and opening.any() else np.ones(len(names))
        )
        shares = np.tile(standing, (len(years), 1))
    return shares / shares.sum(axis=1, keepdims=True)


def has_dates(study: Projection) -> bool:
    """Whether some components fall due other than by their dwelling's effective age."""
    retrofits = any(isinstance(event, Retrofit) for event in study.events)
    return bool(study.stock.last_renewed or (retrofits and study.components()))


def followed_ages(
    study: Projection, opening: np.ndarray | None, extremes: Extremes | None
) -> np.ndarray:
    """The first year's age of each cohort that has dates or may be moved; below 0 if unbuilt.

    Without `extremes` an event may happen in any year, so that a new year compiles nothing.
    """
    first, last = study.years
    standing = np.arange(_limits.AGES) if opening is None else np.flatnonzero(opening.any(axis=0))
    ages = np.concatenate([np.arange(first - last, 0), standing])
    dated = [row[1] for rows in study.stock.last_renewed.values() for row in rows]
    built, followed = first - 1 - ages, np.isin(ages, dated)
    for index, event in enumerate(study.events):
        if isinstance(event, Rehabilitating) or (isinstance(event, Retrofit) and has_dates(study)):
            (start, end), latest = event.built, last
            if extremes is not None and not extremes.keys() & _year_keys(index):
                latest = study.years_of(event)[-1]
            elif extremes is not None and None not in event.years:
                latest = _latest(study, index, extremes)
            followed |= ((start or 0) <= built) & (built <= min(end or latest, latest - 1))
    # No cohort is as old as the padding. Dates have a longer axis to run along.
    spare = 0 if has_dates(study) else in_whole_vectors(followed.sum()) - followed.sum()
    return np.append(ages[followed], np.full(spare, 2 * _limits.AGES))


def in_whole_vectors(count: int) -> int:
    """A length whose loops need no remainder: they compile sooner, and serve more studies."""
    return -(-int(count) // 32) * 32


def _year_keys(index: int) -> set[str]:
    return {"delay", f"events.{index}.years"}


def _latest(study: Projection, index: int, extremes: Extremes) -> int:
    """The last year in which an event with a first and a last could happen."""
    start, end = (year or 0 for year in study.events[index].years)
    latest_start = extremes.get(f"events.{index}.years", (start, start))[1]
    return int(latest_start + end - start + extremes.get("delay", (0, study.delay))[1])


def rehabilitation_layers(study: Projection, extremes: Extremes) -> int:
    """The most years in which a rehabilitation can happen."""
    count = study.years[1] - study.years[0] + 1
    events = {i: one for i, one in enumerate(study.events) if isinstance(one, Rehabilitating)}
    if not any(extremes.keys() & _year_keys(index) for index in events):
        return len(study.rehabilitation_years())
    periods = (event.years for event in events.values())
    return min(count, sum(count if a is None or b is None else b - a + 1 for a, b in periods))


def known_dates(
    study: Projection, opening: np.ndarray | None, ages: np.ndarray, extremes: Extremes
) -> np.ndarray:
    """The share of each followed cohort by [type, component, cohort, years since its renewal].

    The last number of years stands for every longer one: all of them are overdue.
    """
    types, components = list(study.models()), study.components()
    shape = len(types), len(components), len(ages), _longest_cycle(study, extremes) + 2
    if (
        cells := math.prod(shape) * (1 + rehabilitation_layers(study, extremes))
    ) > _limits.DATE_CELLS:
        raise InputError(
            f'"components": following their dates takes {cells:,} cells, past the limit of '
            f'{_limits.DATE_CELLS:,}. Use fewer types or components, or bound the events\' "built".'
        )
    known = np.zeros(shape)
    for component, rows in study.stock.last_renewed.items():
        assert opening is not None
        names, age, year, dwellings = map(np.array, zip(*rows, strict=True))
        of_type = np.array([types.index(name) if name else 0 for name in names.tolist()])
        since = np.minimum(study.years[0] - year, shape[-1] - 1)
        place: Any = of_type, components.index(component), np.searchsorted(ages, age), since
        np.add.at(known, place, dwellings / opening[of_type, age])
    return known


def _longest_cycle(study: Projection, extremes: Extremes) -> int:
    greatest = {key: value for key, (value, _) in study.numbers().items()}
    greatest |= {key: high for key, (_, high) in extremes.items()}
    cycles = (
        greatest[f"{prefix}components.{name}.cycle_years"] * greatest[f"{prefix}scale.cycles"]
        for prefix, model in study.dwelling_types().values()
        for name in model.component_names()
    )
    return math.ceil(max(cycles, default=1))


def periods_of_building(model: Model) -> tuple[tuple[str, Steps], ...]:
    """For each amount that differs by year built, the years from which each of its keys holds."""
    found = []
    for prefix, amounts in model.by_year_built().items():
        for name, amount in amounts.items():
            if isinstance(amount, dict):
                periods = periods_of(amount).values()
                edges = {0, *(a for a, _ in periods if a), *(b + 1 for _, b in periods if b)}
                steps = ((year, key_for(prefix, amounts, name, year)) for year in sorted(edges))
                found.append((f"{prefix}.{name}", tuple(steps)))
    return tuple(found)
