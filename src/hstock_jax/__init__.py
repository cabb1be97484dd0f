"""hstock: what it costs to keep people housed, and how long dwellings should last.

The names in `__all__` are the whole public interface. Each is loaded on first use, so that
importing the package costs nothing and leaves JAX's settings alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hstock_jax._errors import HstockWarning, InputError
from hstock_jax._version import __version__ as __version__

if TYPE_CHECKING:
    from hstock_jax._studies.functions import (
        Fit,
        appraise,
        compare,
        elasticities,
        evaluate,
        fit,
        inventory,
        life_table,
        plan,
        project,
        rehabilitate,
        specify,
        summarise,
        value,
    )
    from hstock_jax._studies.study import Study, study
    from hstock_jax._studies.sweep.run import open_sweep, sweep
    from hstock_jax._studies.sweep.simulator import simulator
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
    "Inspection": "_workflow.inspection",
    "Study": "_studies.study",
    "Sweep": "_sweep.store",
    "init": "_workflow.folder",
    "inspect": "_workflow.inspection",
    "open_sweep": "_studies.sweep.run",
    "read_table": "_tables.source",
    "run": "_workflow.folder",
    "schema": "_workflow.config",
    "simulator": "_studies.sweep.simulator",
    "study": "_studies.study",
    "sweep": "_studies.sweep.run",
}
"""The module of each name that is not in `_studies.functions`."""


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES.get(name, "_studies.functions")
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
