"""Every kind of study, in the order of a report."""

from importlib import import_module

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
KINDS: dict[str, Kind] = {name: import_module(f"{__package__}.{name}").KIND for name in _FOLDERS}
