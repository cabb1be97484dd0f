"""A sweep of a perpetual inventory. JAX is imported only when it runs."""

from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

from hstock_jax import _limits
from hstock_jax._output.columns import Column, by_name
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.inventory.spec import Inventory
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable

_RESULTS = ("capital_consumption", "net_stock", "productive_stock", "gross_stock", "retirements")
_COLUMNS = by_name(
    *(Column(f"last_{name}", f"Last year's {name.replace('_', ' ')}") for name in _RESULTS)
)


def _simulator(study: Inventory, extremes: Extremes) -> Simulator:
    from hstock_jax._studies.inventory.run import traced

    assets = traced(study)
    # A hyperbolic profile is worked out by age and life, once for all draws unless it is varied.
    by_life = any(asset.kind == "hyperbolic" for asset in assets) and any(
        "depreciation." in key for key in extremes
    )
    return Simulator(
        _outputs, assets, footprint=_limits.AGES * (4 * _limits.AGES if by_life else 16)
    )


def _outputs(assets: Any, values: Mapping[str, Any], unroll: int) -> Outputs:
    from hstock_jax._studies.inventory.run import totals

    curves = totals(assets, values)
    return Outputs(
        OrderedDict((f"last_{name}", curve[-1]) for name, curve in curves.items()), curves
    )


SWEEPABLE = Sweepable(
    name="inventory",
    spec=Inventory,
    simulator=_simulator,
    default_outputs=lambda _: ("last_capital_consumption", "last_net_stock"),
    positions=lambda study, _: study.period(),
    width=lambda _: (6, 6),
    effort=512,
    columns=lambda _: _COLUMNS,
    uses=lambda study, key: key not in study.idle_keys(),
)
