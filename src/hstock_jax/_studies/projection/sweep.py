"""A sweep of a real stock through the years. JAX is imported only when it runs."""

from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

from hstock_jax._dwelling.words import COLUMNS
from hstock_jax._ledger.measures import measures
from hstock_jax._output.words import Heading, Words, plain
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.spec import Projection
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable

_NOT_IN_A_ROW = ("closing_stock", "yearly_cost", "remaining_value", "skipped_cost")
_CURVES = ("stock", "new_build", "replacement", "demolition", "vacant", "total_cost", "bcr")


def _simulator(study: Projection, extremes: Extremes) -> Simulator:
    from hstock_jax._stock.scenario_runs import scenario_runs
    from hstock_jax._stock.simulation import CPU_OPTIONS

    ((run,),) = scenario_runs(study, extremes).values()
    return Simulator(_outputs, run.arrays, (), run.footprint, CPU_OPTIONS, fuses=False)


def _outputs(base: Any, values: Mapping[str, Any], unroll: int) -> Outputs:
    from hstock_jax._stock.parameters import with_values
    from hstock_jax._stock.simulation import each_place

    arrays = with_values(base, values)
    form, cu = arrays.form, arrays.numbers["cu"]
    known = measures(form.uses, form.quantities)
    ledger = each_place(arrays, lambda results: results.ledger.by("year")).stacked("place")
    yearly, totals = ledger.by("year").columns(known, cu), ledger.by().columns(known, cu)
    names = [name for name in totals if name not in _NOT_IN_A_ROW]
    row = OrderedDict((name, totals[name]) for name in names if not known[name].is_level)
    row.update({f"final_{name}": yearly[name][-1] for name in names if known[name].is_level})
    shown = [*_CURVES, *(f"{name}_use" for name in form.uses), "emissions"]
    shown += [f"{name}_{flow}" for name in form.quantities for flow in ("inflow", "outflow")]
    return Outputs(row, OrderedDict((name, yearly[name]) for name in shown if name in yearly))


def _width(study: Projection) -> tuple[int, int]:
    models = (model for _, model in study.dwelling_types().values())
    quantities = len({name for model in models for name in model.intensities.quantities()})
    return 21 + 5 * quantities, 7 + 2 * quantities


def _words(study: Projection) -> Words:
    """A row's results are totals over the years, so their units are not yearly."""
    units = {"cost": "cu", "emissions": study.emissions_unit}
    return {"bcr": COLUMNS["bcr"], "mean_age": COLUMNS["mean_age"]} | {
        name: Heading(plain(name), units[one.unit])
        for name, one in measures().items()
        if one.unit in units
    }


SWEEPABLE = Sweepable(
    name="projection",
    spec=Projection,
    simulator=_simulator,
    explained=lambda _: ("bcr", "total_cost"),
    positions=lambda study, _: range(study.years[0], study.years[1] + 1),
    width=_width,
    effort=64,
    uses=lambda study, key: study.is_reached(key, ("discount_rate", "inflation")),
    words=_words,
)
