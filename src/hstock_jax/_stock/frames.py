"""A stock's results as tables: summed over the axes that are not wanted, and labelled.

Until a table is shown, its keys are positions. Its `cohort` counts back from the first year.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._stock.names import unknown_measures
from hstock_jax._stock.spec import Projection

_KEYS = ("scenario", "year", "place", "type", "cohort", "component")
_AXES = ("year", "type", "cohort", "component", "budget")


class Breakdown(NamedTuple):
    """What a table is split by, beside its scenarios."""

    axes: tuple[str, ...] = ()
    groupings: tuple[str, ...] = ()
    """The headings by which places are grouped."""
    by_place: bool = False

    @classmethod
    def of(cls, study: Projection, by: Sequence[str], axes: Sequence[str] = _AXES) -> Self:
        groupings = {heading.casefold(): heading for heading in study.stock.groupings}
        own = {name.casefold() for name in ("place", *study.stock.places[-1:])}
        for name in map(str, by):
            if name.casefold() in own and not study.stock.place_names:
                raise InputError(
                    'by: the stock has no places. Name their column as "stock.places".'
                )
            if name not in axes and name.casefold() not in (*groupings, *own):
                known = [*axes, "place", *groupings.values()]
                raise InputError(f"by: {quoted(name)} is not known; {suggestion(name, known)}")
        chosen = tuple(axis for axis in axes if axis in by and axis != "year")
        if {"cohort", "component"} <= set(chosen) or ("budget" in chosen and len(chosen) > 1):
            raise InputError(f'by: "{chosen[-1]}" cannot be split by "{chosen[-2]}" as well.')
        asked = {name.casefold() for name in by}
        by_place = bool(asked & own)
        named = (heading for folded, heading in groupings.items() if by_place or folded in asked)
        return cls(chosen, tuple(named), by_place)

    def has(self, axis: str) -> bool:
        return axis in self.axes

    def with_axis(self, axis: str) -> Self:
        return self if self.has(axis) else self._replace(axes=(axis, *self.axes))

    def places_only(self, *axes: str) -> Self:
        return self._replace(axes=axes)

    @property
    def splits_places(self) -> bool:
        return self.by_place or bool(self.groupings)

    def headings(self) -> list[str]:
        return ["place"] * self.by_place + list(self.groupings)

    def groups(self, study: Projection) -> tuple[np.ndarray, pl.DataFrame]:
        """The group of each place, and a row of labels for each group."""
        columns = {"place": study.places(), **study.stock.groupings}
        labels = [
            tuple(columns[name][i] for name in self.headings()) for i in range(len(study.places()))
        ]
        positions = {one: i for i, one in enumerate(dict.fromkeys(labels))}
        frame = pl.DataFrame(dict(zip(self.headings(), zip(*positions, strict=True), strict=True)))
        return np.array([positions[one] for one in labels]), frame

    def summed(self, study: Projection, rows: pl.DataFrame, *others: str) -> pl.DataFrame:
        """Sum over every other axis. The column `place` then holds the position of a group."""
        if not self.splits_places:
            return summed(rows, [*others, *self.axes])
        group = pl.Series("place", self.groups(study)[0]).gather(rows["place"])
        return summed(rows.with_columns(group), [*others, "place", *self.axes])


def summed(rows: pl.DataFrame, axes: Sequence[str]) -> pl.DataFrame:
    """Each scenario's sums by some axes, in their order."""
    keys = ["scenario", *axes]
    amounts = [column for column in rows if column.name not in _KEYS]
    # A user's name for a use could pass for a pattern, so the columns go by their positions.
    numbered = rows.select(keys).hstack([one.alias(str(i)) for i, one in enumerate(amounts)])
    sums = numbered.group_by(keys).sum().sort(keys)
    sums.columns = [*keys, *(one.name for one in amounts)]
    return sums


def as_shown(
    study: Projection,
    rows: pl.DataFrame,
    breakdown: Breakdown,
    price_index: np.ndarray | None = None,
) -> pl.DataFrame:
    """A summed table with its labels, its ratios, and its costs in cu or in money.

    With a price index, every sum of money is in its own year's prices.
    """
    known, unknown = study.measures(), unknown_measures(study)
    cu = next(iter(study.options().values())).cu()
    index = [] if price_index is None else [pl.Series("price_index", price_index[rows["year"]])]
    columns = []
    for name, measure in known.items():
        if measure.ratio and measure.ratio[0] in rows.columns:
            above, below = (
                rows[part] / (cu if known[part].unit == "cost" else 1) for part in measure.ratio
            )
            values = (above / below).set(below == 0, 0).alias(name)
        elif name in rows.columns and measure.is_shown:
            values = rows.get_column(name)
        else:
            continue
        if measure.unit == "cost" and not study.money:
            values /= cu
        if measure.unit in ("cost", "money") and index:
            values *= index[0]
        columns.append(values.clear(len(values)) if name in unknown else values)
    return pl.DataFrame([*labels(study, rows, breakdown), *columns, *index])


def labels(study: Projection, rows: pl.DataFrame, breakdown: Breakdown) -> list[pl.Series]:
    """The columns that say which scenario, year, place and so on each row is of."""

    def named(key: str, names: Sequence[str]) -> list[pl.Series]:
        return [pl.Series(key, names, pl.String).gather(rows[key])] if key in rows.columns else []

    first = study.years[0]
    return [
        *(named("scenario", study.scenario_names()) if study.scenarios else []),
        *([rows["year"] + first] if "year" in rows.columns else []),
        *(breakdown.groups(study)[1][rows["place"]] if breakdown.splits_places else []),
        *named("type", study.all_types()),
        *([(first - rows["cohort"]).alias("year_built")] if "cohort" in rows.columns else []),
        *named("component", study.all_components()),
    ]
