"""hstock: what it costs to keep people housed, and how long dwellings should last.

The names in `__all__` are the whole public interface. Each is loaded on first use, so that
importing the package costs nothing and leaves JAX's settings alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hstock_jax._errors import HstockWarning, InputError
from hstock_jax._version import __version__ as __version__

if TYPE_CHECKING:
    from hstock_jax._studies.appraisal.run import appraise
    from hstock_jax._studies.comparison.run import compare
    from hstock_jax._studies.elasticities.run import elasticities
    from hstock_jax._studies.evaluation.run import evaluate
    from hstock_jax._studies.fit.run import Fit, fit
    from hstock_jax._studies.inventory.run import inventory
    from hstock_jax._studies.life_table.run import life_table
    from hstock_jax._studies.plan.run import plan
    from hstock_jax._studies.projection.run import project
    from hstock_jax._studies.rehabilitation.run import rehabilitate
    from hstock_jax._studies.specification.run import specify
    from hstock_jax._studies.study import Study, study
    from hstock_jax._studies.sweep.run import open_sweep, summarise, sweep
    from hstock_jax._studies.sweep.simulator import simulator
    from hstock_jax._studies.valuation.run import value
    from hstock_jax._sweep.store import Sweep
    from hstock_jax._tables.source import read_table
    from hstock_jax._workflow.config import schema
    from hstock_jax._workflow.folder import init, run
    from hstock_jax._workflow.inspection import Inspection, inspect

__all__ = [
    "Fit",
    "HstockWarning",
    "InputError",
    "Inspection",
    "Study",
    "Sweep",
    "appraise",
    "compare",
    "elasticities",
    "evaluate",
    "fit",
    "init",
    "inspect",
    "inventory",
    "life_table",
    "open_sweep",
    "plan",
    "project",
    "read_table",
    "rehabilitate",
    "run",
    "schema",
    "simulator",
    "specify",
    "study",
    "summarise",
    "sweep",
    "value",
]
_HOMES = {
    "Fit": "_studies.fit.run",
    "Inspection": "_workflow.inspection",
    "Study": "_studies.study",
    "simulator": "_studies.sweep.simulator",
    "Sweep": "_sweep.store",
    "compare": "_studies.comparison.run",
    "elasticities": "_studies.elasticities.run",
    "evaluate": "_studies.evaluation.run",
    "fit": "_studies.fit.run",
    "init": "_workflow.folder",
    "inspect": "_workflow.inspection",
    "inventory": "_studies.inventory.run",
    "life_table": "_studies.life_table.run",
    "open_sweep": "_studies.sweep.run",
    "appraise": "_studies.appraisal.run",
    "plan": "_studies.plan.run",
    "project": "_studies.projection.run",
    "read_table": "_tables.source",
    "rehabilitate": "_studies.rehabilitation.run",
    "run": "_workflow.folder",
    "schema": "_workflow.config",
    "specify": "_studies.specification.run",
    "study": "_studies.study",
    "summarise": "_studies.sweep.run",
    "sweep": "_studies.sweep.run",
    "value": "_studies.valuation.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
