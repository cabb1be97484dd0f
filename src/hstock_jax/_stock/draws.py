"""A study's yearly columns as a function of one draw, for a sweep of any kind of stock study."""

from collections import OrderedDict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from hstock_jax._dwelling.traced import CPU_OPTIONS
from hstock_jax._errors import InputError
from hstock_jax._output.columns import Column, by_name
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.arrays import StockArrays, scenario_runs
from hstock_jax._stock.arrays.parameters import with_values
from hstock_jax._stock.inputs import Inputs
from hstock_jax._stock.ledger import Ledger
from hstock_jax._stock.notes import note_assumptions
from hstock_jax._stock.results import Breakdown, summed
from hstock_jax._stock.simulate import each_place, price_index
from hstock_jax._sweep.spec import Bands
from hstock_jax._sweep.sweepable import Outputs, Simulator, refuse_unknown


class GroupedRun(NamedTuple):
    """The arrays of one run, and the group of each place, or of each [place, local type]."""

    arrays: StockArrays
    group: Any


class CurveForm(NamedTuple):
    """Which columns there are, and how they are grouped."""

    groups: int
    axes: tuple[str, ...]
    columns: tuple[Column, ...]
    unknown: frozenset[str]
    in_money: bool
    difference: bool


def yearly_curves(
    inputs: Inputs, extremes: Extremes, asked: Bands
) -> tuple[Simulator, pl.DataFrame | None]:
    """The columns of `project` as curves by [scenario, group, year], and the labels of the rows.

    A group is the whole stock, or else a place, a grouping or a type, as asked.
    """
    breakdown = Breakdown.of(inputs.places, asked.by, ("year", "scenario", "type"))
    unknown, in_money = inputs.unknown(extremes), inputs.display.costs_in_money
    refuse_unknown(asked.outputs, unknown)
    if asked.difference and len(inputs.scenarios) < 2:
        raise InputError('difference: this needs a study with two or more "scenarios".')
    note_assumptions(inputs, in_money)
    axes, scenarios, labels, footprint = ("place", "year", *breakdown.axes), [], [], 0
    for name, runs in scenario_runs(inputs, extremes).items():
        groups, frame = breakdown.groups(inputs, name, runs, axes, with_empty=True)
        scenarios.append(list(map(GroupedRun, (run.arrays for run in runs), groups)))
        labels.append(frame)
        footprint = max(footprint, *(run.footprint for run in runs))
    form = CurveForm(
        labels[0].height, axes, tuple(inputs.columns.values()), unknown, in_money, asked.difference
    )
    rows = pl.concat(labels[1:] if asked.difference else labels)
    rows = rows if inputs.has_scenarios else rows.drop("scenario")
    simulator = Simulator(_outputs, scenarios, (form,), footprint, CPU_OPTIONS)
    return simulator, rows if rows.width else None


def _outputs(
    scenarios: Sequence[Sequence[GroupedRun]],
    values: Mapping[str, Any],
    unroll: int,
    form: CurveForm,
) -> Outputs:
    ledger, baseline = simulated(scenarios, values, form)
    columns = ledger.columns(
        by_name(*form.columns), baseline.numbers["cu"], form.in_money, price_index(baseline)
    )
    curves = OrderedDict(
        (name, column[1:] - column[:1] if form.difference else column)
        for name, column in columns.items()
        if name not in form.unknown
    )
    return Outputs({}, curves)


def simulated(
    scenarios: Sequence[Sequence[GroupedRun]], values: Mapping[str, Any], form: CurveForm
) -> tuple[Ledger, StockArrays]:
    """One draw's amounts by [scenario, group, year], and the baseline's arrays in that draw."""

    def by_place(run: GroupedRun) -> Ledger:
        arrays = with_values(run.arrays, values)
        return each_place(arrays, lambda results: results.ledger.by(*form.axes)).stacked("place")

    sums = [
        summed([by_place(run) for run in runs], [run.group for run in runs], form.groups)
        for runs in scenarios
    ]
    return Ledger.along("scenario", sums), with_values(scenarios[0][0].arrays, values)
