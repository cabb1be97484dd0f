"""A stock's results with the study's labels along their axes, and the tables that they give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._specs.fields import union
from hstock_jax._stock.arrays import Run, Runs
from hstock_jax._stock.inputs import Inputs, Places
from hstock_jax._stock.ledger import Ledger

_AXES = ("year", "type", "cohort", "component", "budget")


class Breakdown(NamedTuple):
    """What a table is split by, beside its scenarios."""

    axes: tuple[str, ...] = ()
    headings: tuple[str, ...] = ()
    """Any of "place" and the headings by which places are grouped."""

    @classmethod
    def of(cls, places: Places, by: Sequence[str], axes: Sequence[str] = _AXES) -> Self:
        groupings = {heading.casefold(): heading for heading in places.groupings}
        for_place = {name.casefold() for name in ("place", *places.headings[-1:])}
        for name in map(str, by):
            if name.casefold() in for_place and not places.are_named:
                raise InputError(
                    'by: the stock has no places. Name their column as "stock.places".'
                )
            if name not in axes and name.casefold() not in (*groupings, *for_place):
                known = [*axes, "place", *groupings.values()]
                raise InputError(f"by: {quoted(name)} is not known; {suggestion(name, known)}")
        chosen = tuple(axis for axis in axes if axis in by and axis not in ("year", "scenario"))
        if {"cohort", "component"} <= set(chosen) or ("budget" in chosen and len(chosen) > 1):
            raise InputError(f'by: "{chosen[-1]}" cannot be split by "{chosen[-2]}" as well.')
        asked = {name.casefold() for name in by}
        if asked & for_place:
            return cls(chosen, ("place", *places.groupings))
        return cls(chosen, tuple(groupings[folded] for folded in groupings if folded in asked))

    def with_types(self) -> Self:
        return self._replace(axes=tuple(union([["type"], self.axes])))

    def groups(
        self,
        inputs: Inputs,
        scenario: str,
        runs: Sequence[Run],
        axes: Sequence[str],
        with_empty: bool = False,
    ) -> tuple[list[np.ndarray], pl.DataFrame]:
        """The group to which each cell of a scenario's runs is added, and the groups' labels.

        The cells are over those `axes` of the runs' ledgers that are not the year. A group that has
        no cell, such as a type that never stands in a place, is left out unless `with_empty`.
        """
        of_place, place_labels = self._groups_of_places(inputs.places)
        # A cohort's position counts back from the last year, so that the newest comes first.
        years_built = pl.int_range(
            inputs.years[1], inputs.years[0] - _limits.AGES - 1, -1, eager=True
        )
        labels = {
            "type": pl.Series("type", inputs.types, pl.String),
            "cohort": years_built.alias("year_built"),
            "component": pl.Series("component", inputs.components, pl.String),
        }
        sizes = [of_place.max() + 1, *(max(len(labels[axis]), 1) for axis in self.axes)]
        cells = []
        for run in runs:
            positions, is_real = _coordinates(inputs, run, axes)
            keys = (of_place[positions["place"]], *(positions[axis] for axis in self.axes))
            cells.append(np.where(is_real, np.ravel_multi_index(keys, sizes), -1))
        filled = np.concatenate([cell[cell >= 0] for cell in cells])
        groups = np.arange(np.prod(sizes)) if with_empty else np.unique(filled)
        place, *coordinates = np.unravel_index(groups, sizes)
        columns = [pl.Series("scenario", [scenario] * len(groups), pl.String)]
        columns += [column.gather(place) for column in place_labels]
        columns += [
            labels[axis].gather(at) for axis, at in zip(self.axes, coordinates, strict=True)
        ]
        numbers = [np.where(cell < 0, -1, np.searchsorted(groups, cell)) for cell in cells]
        return numbers, pl.DataFrame(columns)

    def _groups_of_places(self, places: Places) -> tuple[np.ndarray, list[pl.Series]]:
        """The group of each place, and a column of the groups' labels for each heading."""
        columns = {"place": places.names, **places.groupings}
        labels = [
            tuple(columns[heading][i] for heading in self.headings) for i in range(len(places))
        ]
        groups = {label: i for i, label in enumerate(dict.fromkeys(labels))}
        by_heading = zip(self.headings, zip(*groups, strict=True), strict=True)
        return np.array([groups[label] for label in labels]), list(starmap(pl.Series, by_heading))


def _coordinates(
    inputs: Inputs, run: Run, axes: Sequence[str]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Where each cell of a run stands in the whole study, and whether it is more than padding."""
    places = run.arrays.places
    if "type" not in axes:
        return {"place": run.places}, np.ones(len(run.places), bool)
    types = np.array([inputs.types.index(name) for name in run.scenario.types])
    positions = {"place": run.places[:, None], "type": types[places.type]}
    is_real = places.origin >= 0
    if axes[-1] in ("cohort", "component"):
        positions = {axis: at[..., None] for axis, at in positions.items()}
        is_real = is_real[..., None]
    if "cohort" in axes:
        positions["cohort"] = (run.arrays.static.years - 1 - places.built)[:, None]
        is_real = is_real & np.ones_like(positions["cohort"], bool)
    if "component" in axes:
        positions["component"] = np.array(
            [inputs.components.index(name) for name in run.scenario.components], int
        )
        is_real = is_real & run.arrays.types.components["present"][places.row]
    return positions, is_real


def summed(ledgers: Sequence[Ledger], groups: Sequence[Any], count: int) -> Ledger:
    """A scenario's amounts by [group, year], from the ledger and the groups of each of its runs."""
    grouped = [ledger.grouped(group, count) for ledger, group in zip(ledgers, groups, strict=True)]
    return Ledger.along("run", grouped).by("group", "year")


@dataclass(frozen=True)
class StockResults:
    """A ledger from each run of each scenario. Its first axis is the run's places."""

    inputs: Inputs
    runs: Runs
    ledgers: Mapping[str, Sequence[Ledger]]

    def grouped(self, breakdown: Breakdown) -> tuple[list[Ledger], pl.DataFrame]:
        """Each scenario's amounts by [group, year], and the labels of them all, end to end."""
        sums, labels = [], []
        for name, runs in self.runs.items():
            ledgers = self.ledgers[name]
            groups, frame = breakdown.groups(self.inputs, name, runs, ledgers[0].axes)
            sums.append(summed(ledgers, groups, frame.height))
            labels.append(frame)
        return sums, pl.concat(labels)

    def table(
        self, breakdown: Breakdown, price_index: Any = None, years: Sequence[int] = ()
    ) -> pl.DataFrame:
        """The yearly columns, for each scenario, year and group. The default is every year."""
        inputs = self.inputs
        sums, labels = self.grouped(breakdown)
        cu = next(iter(inputs.baseline.models.values())).costs.construction
        columns = Ledger.joined(sums).columns(
            inputs.columns, cu, inputs.display.costs_in_money, price_index
        )
        table = labelled_table(inputs, columns, labels, years or inputs.period)
        return table if inputs.has_scenarios else table.drop("scenario")


def labelled_table(
    inputs: Inputs,
    columns: Mapping[str, np.ndarray],
    labels: pl.DataFrame,
    years: Sequence[int] = (),
) -> pl.DataFrame:
    """Columns by [group], or by [group, year], beside their labels. What is unknown is empty.

    The rows are in order of scenario, then of year, and then of group.
    """
    group, year = np.divmod(np.arange(labels.height * (len(years) or 1)), len(years) or 1)
    order = np.lexsort((year, labels["scenario"].rle_id().to_numpy()[group]))
    keys = labels[group[order]]
    if years:
        keys.insert_column(1, pl.Series("year", np.array(years)[year[order]]))
    values = [
        pl.Series(name, column.ravel()[order], nan_to_null=True) for name, column in columns.items()
    ]
    unknown = inputs.unknown()
    return keys.hstack(
        [column.clear(len(column)) if column.name in unknown else column for column in values]
    )
