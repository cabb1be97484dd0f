"""A dwelling type's keys and results, in words."""

import re
from collections.abc import Mapping
from typing import Any

from hstock_jax._output.words import WORK, Heading, plain

_KEYS = {
    "growth_rate": "Growth of the stock",
    "costs.construction": "Construction cost",
    "costs.maintenance": "Yearly maintenance cost",
    "costs.demolition": "Demolition cost",
    "costs.escalation": "Rise of upkeep with age",
    "cycle_spread": "Spread of component lives",
    "scale.new_build": "Factor on new build cost",
    "scale.replacement": "Factor on replacement cost",
    "scale.maintenance": "Factor on maintenance",
    "scale.refurbishment": "Factor on component costs",
    "scale.cycles": "Factor on component cycles",
    "depreciation.threshold": "Services kept in old age",
    "depreciation.rate": "Rate of depreciation",
    "mortality.mean": "Mean life",
    "mortality.median": "Median life",
    "mortality.std": "Standard deviation of life",
    "rehabilitation.share": "Share rehabilitated",
    "years": "Year",
    "driver.growth_rate": "Growth of the stock",
}


def key_in_words(key: str) -> str:
    """A dotted key of a model, or of a study that holds models."""
    key = key.removeprefix("model.")
    if found := re.fullmatch(r"(?:types|scenarios)\.([^.]+)\.(.+)", key):
        return f"{key_in_words(found[2])} ({found[1]})"
    if found := re.fullmatch(r"events\.(\d+)\.(.+)", key):
        return f"{key_in_words(found[2])} of event {int(found[1]) + 1}"
    if found := re.fullmatch(r"components\.(.+)\.cycle_spread", key):
        return f"Spread of the life of {found[1]}"
    if found := re.fullmatch(r"components\.(.+)\.(cost|cycle)(?:_years)?", key):
        return f"{plain(found[2])} of {found[1]}"
    if found := re.fullmatch(r"(prices|emissions)\.(.+?)(?:\.(scale|drift|\d{4}))?", key):
        what = f"{'price' if found[1] == 'prices' else 'emission factor'} of {found[2]}"
        forms = {None: "{}", "scale": "factor on the {}", "drift": "yearly drift in the {}"}
        return plain(forms.get(found[3], f"{{}} in {found[3]}").format(what))
    group, _, rest = key.partition(".")
    return _KEYS.get(key) or plain(f"{group}: {rest.replace('.', ', ')}" if rest else group)


def near_best_in_words(row: Mapping[str, Any]) -> str:
    first, last = row["near_best_from"], row["near_best_to"]
    if first == last:
        return "No other span comes within 1% of that."
    return f"Spans as short as {first} years and as long as {last} come within 1% of that."


COLUMNS = {
    "bcr": Heading("BCR", "sye/cu", 2),
    "bcr_lower": Heading("Lower BCR", "sye/cu", 1),
    "bcr_maximum": Heading("Maximum BCR", "sye/cu", 1),
    "span": Heading("Span", "years", 0),
    "near_best_from": Heading("Within 1% from", "years", 0),
    "near_best_to": Heading("Within 1% to", "years", 0),
    "optimum_span": Heading("Best span", "years", 0),
    "optimum_age": Heading("Best age", "years", 0),
    "rehabilitation_age": Heading("Age", "years", 0),
    "age": Heading("Age", "years", 0),
    "mean_age": Heading("Mean age", "years", 1),
    "average_service_life": Heading("Average service life", "years", 1),
    "service_loss_index": Heading("Services", "sye a year", 3),
    "services_ratio": Heading("Services ratio", places=3),
    "cycle_years": Heading("Cycle", "years", 0),
    "max_cost_ratio": Heading("Most worth spending", "cu", 3),
    "floor_area": Heading("Floor area", "m2"),
    "yearly_cost": Heading("Yearly cost", "money"),
    "yearly_benefit": Heading("Yearly benefit", "money"),
    "growth_rate": Heading("Growth rate", percent=True),
    "discount_rate": Heading("Discount rate", percent=True),
    "share": Heading("Share", percent=True),
    "parameter": Heading("Parameter", say=key_in_words),
    **{f"{work}_cost": Heading(plain(work), "cu a year", 4) for work in (*WORK, "total")},
}
"""The results of a stable stock, per dwelling."""
