"""A sweep of a real stock through the years. JAX is imported only when it runs."""

from collections import OrderedDict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from hstock_jax._dwelling.columns import COLUMNS
from hstock_jax._output.columns import Column, Columns, by_name
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.columns import MAIN_COLUMNS, yearly_columns
from hstock_jax._stock.inputs import Inputs
from hstock_jax._stock.resolve import resolve
from hstock_jax._stock.spec import Projection
from hstock_jax._stock.stored import written_out
from hstock_jax._sweep.spec import Bands
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable

_NOT_IN_A_ROW = (
    "closing_stock",
    "yearly_cost",
    "worksheet_value",
    "remaining_value",
    "skipped_cost",
)
_CURVES = ("stock", "new_build", "replacement", "demolition", "vacant", "total_cost", "bcr")


def _simulator(inputs: Inputs, extremes: Extremes) -> Simulator:
    from hstock_jax._stock.draws import yearly_curves

    yearly, _ = yearly_curves(inputs, extremes, Bands())
    return replace(
        yearly, function=_outputs, settings=(*yearly.settings, _prefixes(inputs), _charted(inputs))
    )


def _prefixes(inputs: Inputs) -> tuple[str, ...]:
    """With scenarios, each result is named after one, as in `retrofit.total_cost`."""
    return tuple(f"{name}." for name in inputs.scenarios) if inputs.has_scenarios else ("",)


def _charted(inputs: Inputs) -> tuple[str, ...]:
    """The yearly columns that a sweep can store as curves."""
    flows = (f"{name}_{flow}" for name in inputs.quantities for flow in ("inflow", "outflow"))
    return *_CURVES, *(f"{name}_use" for name in inputs.uses), "emissions", *flows


def _outputs(
    scenarios: Any,
    values: Mapping[str, Any],
    unroll: int,
    form: Any,
    prefixes: tuple[str, ...],
    shown: tuple[str, ...],
) -> Outputs:
    from hstock_jax._stock.draws import simulated

    ledger, baseline = simulated(scenarios, values, form)
    known, cu = by_name(*form.columns), baseline.numbers["cu"]
    yearly = ledger.by("scenario", "year").columns(known, cu)
    totals = ledger.by("scenario").columns(known, cu)
    names = [name for name in totals if name not in _NOT_IN_A_ROW]
    row = {name: totals[name] for name in names if not known[name].is_level}
    row |= {f"final_{name}": yearly[name][:, -1] for name in names if known[name].is_level}

    def named(columns: Mapping[str, Any]) -> OrderedDict[str, Any]:
        return OrderedDict(
            (prefix + name, column[i])
            for i, prefix in enumerate(prefixes)
            for name, column in columns.items()
        )

    return Outputs(named(row), named({name: yearly[name] for name in shown if name in yearly}))


def _breakdown(inputs: Inputs, extremes: Extremes, asked: Bands) -> Any:
    from hstock_jax._stock.draws import yearly_curves

    is_default = asked.are_default and not inputs.has_scenarios
    return None if is_default else yearly_curves(inputs, extremes, asked)


def _standalone(inputs: Inputs, extremes: Extremes) -> Simulator:
    """The table that `project` gives, as arrays."""
    from hstock_jax._stock.draws import yearly_curves

    yearly, _ = yearly_curves(inputs, extremes, Bands())
    settings = inputs.has_scenarios, yearly.function, *yearly.settings
    return replace(yearly, function=_as_table, settings=settings)


def _as_table(
    arrays: Any, values: Mapping[str, Any], unroll: int, has_scenarios: bool, yearly: Any, form: Any
) -> Outputs:
    curves = yearly(arrays, values, unroll, form).curves.items()
    return Outputs(
        {name: curve[:, 0] if has_scenarios else curve[0, 0] for name, curve in curves}, {}
    )


def _width(inputs: Inputs) -> tuple[int, int]:
    count, quantities = len(inputs.scenarios), len(inputs.base.quantities)
    return count * (21 + 5 * quantities), count * (7 + 2 * quantities)


def _unknown(inputs: Inputs, varied: Collection[str]) -> frozenset[str]:
    prefixes = [prefix + level for prefix in _prefixes(inputs) for level in ("", "final_")]
    return frozenset(prefix + name for name in inputs.unknown(varied) for prefix in prefixes)


def _columns(study: Projection) -> Columns:
    """A row's results are totals over the years, so their units are not yearly."""
    units = {"cost": "cu", "emissions": study.display.emissions}
    return by_name(COLUMNS["bcr"], COLUMNS["mean_age"]) | {
        name: Column(name, unit=units[column.unit])
        for name, column in yearly_columns().items()
        if column.unit in units
    }


def _curve_columns(study: Projection, asked: Bands) -> Columns:
    """The sweep's own curves are in cu, even where `project` would give money."""
    is_default = asked.are_default and not study.scenarios
    return replace(study.display, costs_in_money=study.money and not is_default).columns()


def _default_outputs(inputs: Inputs) -> tuple[str, ...]:
    names: tuple[str, ...] = ("total_cost",) if inputs.has_scenarios else ("bcr", "total_cost")
    if not inputs.has_money:
        names = ("emissions",) if inputs.has_emissions else ("demolition",)
    return tuple(prefix + name for prefix in _prefixes(inputs) for name in names)


SWEEPABLE = Sweepable(
    name="projection",
    spec=Projection,
    simulator=_simulator,
    default_outputs=_default_outputs,
    resolve=resolve,
    written_out=written_out,
    unknown=_unknown,
    positions=lambda inputs, _: inputs.period,
    width=_width,
    effort=64,
    uses=lambda inputs, key: inputs.is_reached(key, ("discount_rate", "inflation")),
    columns=_columns,
    breakdown=_breakdown,
    curve_columns=_curve_columns,
    charted=MAIN_COLUMNS,
    standalone=_standalone,
)
