"""Every kind of study, in the order of a report."""

from importlib import import_module

from hstock_jax._errors import choice
from hstock_jax._studies.kind import Kind

_FOLDERS = (
    "papers",
    "evaluation",
    "rehabilitation",
    "life_table",
    "elasticities",
    "valuation",
    "inventory",
    "comparison",
    "specification",
    "sweep",
    "fit",
    "projection",
    "appraisal",
    "plan",
)
_DECLARED = (import_module(f"{__package__}.{folder}").KIND for folder in _FOLDERS)
KINDS: dict[str, Kind] = {kind.name: kind for kind in _DECLARED}


def kind_called(name: str) -> Kind:
    """A kind by its own name, or by that of its command."""
    known = {called: kind for kind in KINDS.values() for called in (kind.name, *kind.commands)}
    return known[choice("kind", str(name).replace("-", "_"), known)]
