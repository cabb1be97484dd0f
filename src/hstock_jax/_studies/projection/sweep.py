"""A sweep of a real stock through the years. JAX is imported only when it runs."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hstock_jax._dwelling.words import COLUMNS
from hstock_jax._ledger.measures import measures
from hstock_jax._output.words import Heading, Words, plain
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.spec import Projection
from hstock_jax._stock.words import MAIN_COLUMNS, headings
from hstock_jax._sweep.spec import Bands
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable

_NOT_IN_A_ROW = ("closing_stock", "yearly_cost", "remaining_value", "skipped_cost")
_CURVES = ("stock", "new_build", "replacement", "demolition", "vacant", "total_cost", "bcr")


def _simulator(study: Projection, extremes: Extremes) -> Simulator:
    from hstock_jax._stock.yearly_draws import yearly_columns

    yearly, _ = yearly_columns(study, extremes, Bands())
    return replace(yearly, function=_outputs, settings=(*yearly.settings, _prefixes(study)))


def _prefixes(study: Projection) -> tuple[str, ...]:
    """With scenarios, each result is named after one, as in `retrofit.total_cost`."""
    return tuple(f"{name}." for name in study.scenarios) or ("",)


def _outputs(
    scenarios: Any, values: Mapping[str, Any], unroll: int, form: Any, prefixes: tuple[str, ...]
) -> Outputs:
    from hstock_jax._stock.yearly_draws import simulated

    ledger, cu, _ = simulated(scenarios, values, form)
    known = measures(form.uses, form.quantities)
    yearly = ledger.by("scenario", "year").columns(known, cu)
    totals = ledger.by("scenario").columns(known, cu)
    names = [name for name in totals if name not in _NOT_IN_A_ROW]
    row = {name: totals[name] for name in names if not known[name].is_level}
    row |= {f"final_{name}": yearly[name][:, -1] for name in names if known[name].is_level}
    shown = [*_CURVES, *(f"{name}_use" for name in form.uses), "emissions"]
    shown += [f"{name}_{flow}" for name in form.quantities for flow in ("inflow", "outflow")]

    def named(columns: Mapping[str, Any]) -> OrderedDict[str, Any]:
        return OrderedDict(
            (prefix + name, column[i])
            for i, prefix in enumerate(prefixes)
            for name, column in columns.items()
        )

    return Outputs(named(row), named({name: yearly[name] for name in shown if name in yearly}))


def _breakdown(study: Projection, extremes: Extremes, asked: Bands) -> Any:
    from hstock_jax._stock.yearly_draws import yearly_columns

    is_own = asked.are_usual and not study.scenarios
    return None if is_own else yearly_columns(study, extremes, asked)


def _standalone(study: Projection, extremes: Extremes) -> Simulator:
    """The table that `project` gives, as arrays."""
    from hstock_jax._stock.yearly_draws import yearly_columns

    yearly, _ = yearly_columns(study, extremes, Bands())
    settings = bool(study.scenarios), yearly.function, *yearly.settings
    return replace(yearly, function=_as_table, settings=settings)


def _as_table(
    arrays: Any, values: Mapping[str, Any], unroll: int, has_scenarios: bool, yearly: Any, form: Any
) -> Outputs:
    curves = yearly(arrays, values, unroll, form).curves.items()
    return Outputs({name: one[:, 0] if has_scenarios else one[0, 0] for name, one in curves}, {})


def _width(study: Projection) -> tuple[int, int]:
    models = (model for model in study.models().values())
    quantities = len({name for model in models for name in model.intensities.quantities()})
    count = len(study.options())
    return count * (21 + 5 * quantities), count * (7 + 2 * quantities)


def _words(study: Projection) -> Words:
    """A row's results are totals over the years, so their units are not yearly."""
    units = {"cost": "cu", "emissions": study.emissions_unit}
    return {"bcr": COLUMNS["bcr"], "mean_age": COLUMNS["mean_age"]} | {
        name: Heading(plain(name), units[one.unit])
        for name, one in measures().items()
        if one.unit in units
    }


def _curve_words(study: Projection, asked: Bands) -> Words:
    """The sweep's own curves are in cu, even where `project` would give money."""
    is_own = asked.are_usual and not study.scenarios
    return headings(study.model_copy(update={"money": False}) if is_own else study)


def _explained(study: Projection) -> tuple[str, ...]:
    names: tuple[str, ...] = ("total_cost",) if study.scenarios else ("bcr", "total_cost")
    if not study.has_money():
        names = ("emissions",) if study.has_emissions() else ("demolition",)
    return tuple(prefix + name for prefix in _prefixes(study) for name in names)


SWEEPABLE = Sweepable(
    name="projection",
    spec=Projection,
    simulator=_simulator,
    explained=_explained,
    positions=lambda study, _: range(study.years[0], study.years[1] + 1),
    width=_width,
    effort=64,
    uses=lambda study, key: study.is_reached(key, ("discount_rate", "inflation")),
    words=_words,
    breakdown=_breakdown,
    curve_words=_curve_words,
    charted=MAIN_COLUMNS,
    standalone=_standalone,
)
