"""A study's yearly columns as a function of one draw, for a sweep of any kind of stock study."""

from collections import OrderedDict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
import polars as pl

from hstock_jax._dwelling.traced import CPU_OPTIONS
from hstock_jax._errors import InputError, quoted
from hstock_jax._ledger.ledger import Ledger
from hstock_jax._ledger.measures import measures
from hstock_jax._model.accounts import compounded
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.arrays import StockArrays
from hstock_jax._stock.assumptions import note_assumptions
from hstock_jax._stock.frames import Breakdown
from hstock_jax._stock.names import union, unknown_measures
from hstock_jax._stock.parameters import with_values
from hstock_jax._stock.scenario_runs import Run, scenario_runs
from hstock_jax._stock.simulation import PlaceResults, each_place
from hstock_jax._stock.spec import Projection
from hstock_jax._sweep.spec import Bands
from hstock_jax._sweep.sweepable import Outputs, Simulator


class Part(NamedTuple):
    """One scenario on some of the study's places."""

    arrays: StockArrays
    group: Any
    """The group that each place, or each [place, local type], is added to."""


class ColumnForm(NamedTuple):
    """Which columns there are, and how they are grouped."""

    groups: int
    by_type: bool
    uses: tuple[str, ...]
    quantities: tuple[str, ...]
    unknown: frozenset[str]
    money: bool
    difference: bool


def yearly_columns(
    study: Projection, extremes: Extremes, asked: Bands
) -> tuple[Simulator, pl.DataFrame | None]:
    """The columns of `project` as curves by [scenario, group, year], and the labels of the rows.

    A group is the whole stock, or else a place, a grouping or a type, as asked.
    """
    breakdown = Breakdown.of(study, asked.by, ("year", "scenario", "type"))
    unknown = unknown_measures(study)
    for name in unknown.intersection(asked.outputs):
        raise InputError(f"output: the study states nothing from which to find {quoted(name)}.")
    if asked.difference and len(study.scenarios) < 2:
        raise InputError('difference: this needs a study with two or more "scenarios".')
    note_assumptions(study, study.money)
    names = study.scenario_names()[1:] if asked.difference else study.scenario_names()
    labels = [pl.DataFrame({"scenario": names})] if study.scenarios else []
    of_place, types = np.zeros(len(study.places()), int), 1
    if breakdown.splits_places:
        of_place, places = breakdown.groups(study)
        labels.append(places)
    if breakdown.has("type"):
        types = len(study.all_types())
        labels.append(pl.DataFrame({"type": study.all_types()}))

    def part(run: Run) -> Part:
        of_type = run.type_positions[run.arrays.places.type] if breakdown.has("type") else 0
        return Part(run.arrays, of_place[run.places, None] * types + of_type)

    runs, options = scenario_runs(study, extremes).values(), study.options().values()
    form = ColumnForm(
        groups=int(of_place.max() + 1) * types,
        by_type=breakdown.has("type"),
        uses=tuple(union(one.uses() for one in options)),
        quantities=tuple(union(one.quantities() for one in options)),
        unknown=frozenset(unknown),
        money=study.money,
        difference=asked.difference,
    )
    footprint = max(run.footprint for parts in runs for run in parts)
    scenarios = [list(map(part, parts)) for parts in runs]
    simulator = Simulator(_outputs, scenarios, (form,), footprint, CPU_OPTIONS)
    return simulator, _crossed(*labels) if labels else None


def _crossed(first: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    for other in others:
        first = first.join(other, how="cross", maintain_order="left_right")
    return first


def _outputs(
    scenarios: Sequence[Sequence[Part]], values: Mapping[str, Any], unroll: int, form: ColumnForm
) -> Outputs:
    ledger, cu, index = simulated(scenarios, values, form)
    known, curves = measures(form.uses, form.quantities), OrderedDict()
    for name, column in ledger.columns(known, cu).items():
        if form.money and known[name].unit == "cost":
            column *= cu
        if form.money and known[name].unit in ("cost", "money") and index is not None:
            column *= index[:1, None]
        if name not in form.unknown:
            curves[name] = column[1:] - column[:1] if form.difference else column
    return Outputs({}, curves)


def simulated(
    scenarios: Sequence[Sequence[Part]], values: Mapping[str, Any], form: ColumnForm
) -> tuple[Ledger, Any, Any]:
    """One draw's amounts by [scenario, group, year], and the baseline's cu and price index."""
    found = [[_by_group(part, values, form) for part in parts] for parts in scenarios]
    each = [Ledger.along("part", [one for one, _ in parts]).by("group", "year") for parts in found]
    cu = with_values(scenarios[0][0].arrays, values).numbers["cu"]
    return Ledger.along("scenario", each), cu, found[0][0][1]


def _by_group(part: Part, values: Mapping[str, Any], form: ColumnForm) -> tuple[Ledger, Any]:
    """A part's amounts by [group, year], and any price index by [place, year]."""

    def wanted(results: PlaceResults) -> tuple[Ledger, Any]:
        ledger, inflation = results.ledger, results.paths.get("inflation")
        index = None if inflation is None else compounded(inflation)[:-1]
        return ledger if form.by_type else ledger.by("year"), index

    def summed(amount: Any) -> Any:
        rows = amount.swapaxes(1, -1).reshape(part.group.size, -1)
        if form.groups == 1:
            return rows.sum(axis=0, keepdims=True)
        return jax.ops.segment_sum(rows, part.group.ravel(), form.groups)

    ledger, index = each_place(with_values(part.arrays, values), wanted)
    return Ledger(jax.tree.map(summed, ledger.amounts), ("group", "year")), index
