"""hstock: what it costs to keep people housed, and how long dwellings should last.

The names in `__all__` are the whole public interface. Each is loaded on first use, so that
importing the package costs nothing and leaves JAX's settings alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hstock_jax._errors import HstockWarning, InputError

if TYPE_CHECKING:
    from hstock_jax._analyses.comparison import compare
    from hstock_jax._analyses.elasticities import elasticities
    from hstock_jax._analyses.evaluation import evaluate
    from hstock_jax._analyses.fitting.fit import Fit, fit
    from hstock_jax._analyses.life_tables import life_table
    from hstock_jax._analyses.projections.project import project
    from hstock_jax._analyses.rehabilitation import rehabilitate
    from hstock_jax._analyses.sweeps.run import sweep
    from hstock_jax._analyses.sweeps.store import Sweep, open_sweep
    from hstock_jax._analyses.sweeps.summary import summarise
    from hstock_jax._analyses.valuation import value
    from hstock_jax._inputs.tables.plain import read_table
    from hstock_jax._workflow.config import schema
    from hstock_jax._workflow.folder import init, run

__version__ = "0.1.0"
__all__ = [
    "Fit",
    "HstockWarning",
    "InputError",
    "Sweep",
    "compare",
    "elasticities",
    "evaluate",
    "fit",
    "init",
    "life_table",
    "open_sweep",
    "project",
    "read_table",
    "rehabilitate",
    "run",
    "schema",
    "summarise",
    "sweep",
    "value",
]
_HOMES = {
    "Fit": "_analyses.fitting.fit",
    "Sweep": "_analyses.sweeps.store",
    "compare": "_analyses.comparison",
    "elasticities": "_analyses.elasticities",
    "evaluate": "_analyses.evaluation",
    "fit": "_analyses.fitting.fit",
    "init": "_workflow.folder",
    "life_table": "_analyses.life_tables",
    "open_sweep": "_analyses.sweeps.store",
    "project": "_analyses.projections.project",
    "read_table": "_inputs.tables.plain",
    "rehabilitate": "_analyses.rehabilitation",
    "run": "_workflow.folder",
    "schema": "_workflow.config",
    "summarise": "_analyses.sweeps.summary",
    "sweep": "_analyses.sweeps.run",
    "value": "_analyses.valuation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
