"""A sweep of a stable stock at its best span. JAX is imported only when it runs."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hstock_jax._dwelling.columns import COLUMNS, unknown_for
from hstock_jax._dwelling.notes import is_used
from hstock_jax._dwelling.spec import Model
from hstock_jax._specs.numbers import Extremes
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable, all_extremes

if TYPE_CHECKING:
    from hstock_jax._dwelling.traced import TracedModel


def _simulator(model: Model, extremes: Extremes) -> Simulator:
    from hstock_jax._dwelling.traced import TracedModel

    traced = TracedModel.of(model).pooled(extremes)
    longest = _spans(model, extremes)[-1]
    footprint = 256 + 32 * len(traced.quantities)
    if model.has_spread or any(key.endswith("cycle_spread") for key in extremes):
        footprint += 4 * longest * len(traced.pools)  # Each pool then has arrays over age.
    return Simulator(_outputs, traced, (longest,), footprint)


def _outputs(model: TracedModel, values: Mapping[str, Any], unroll: int, longest: int) -> Outputs:
    from hstock_jax._dwelling.traced import simulate_spans

    results = simulate_spans(model.varying(values), longest, unroll)
    row = OrderedDict(optimum_span=results.best.pop("span"), **results.best)
    per_sye = {key: curve for key, curve in results.by_span.items() if key.endswith("_per_sye")}
    return Outputs(
        row, OrderedDict(bcr=results.scores, **per_sye), (results.first - 1, results.last - 1)
    )


def _spans(model: Model, extremes: Extremes) -> range:
    ends = all_extremes(model, extremes)
    caps = ends["spans.longest"], ends["structural_life"]
    first = min(ends["spans.shortest"][0], *(low for low, _ in caps))
    return range(int(first), int(min(high for _, high in caps)) + 1)


def _width(model: Model) -> tuple[int, int]:
    quantities = len(model.intensities.quantities())
    return 11 + 2 * quantities, 1 + quantities


SWEEPABLE = Sweepable(
    name="refurbishment",
    spec=Model,
    base_key="model",
    simulator=_simulator,
    default_outputs=lambda _: ("bcr", "optimum_span"),
    position="span",
    positions=_spans,
    optimum="optimum_span",
    width=_width,
    uses=lambda _, key: is_used(key, "refurbishment"),
    unknown=unknown_for,
    columns=lambda _: COLUMNS,
)
