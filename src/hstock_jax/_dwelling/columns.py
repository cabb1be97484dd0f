"""The columns of a dwelling type's results, and its keys in words."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from hstock_jax._dwelling.spec import Model
from hstock_jax._output.columns import WORK, Column, by_name, key_label, unknown_among

_KEY_LABELS = {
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
    """A label for a dotted key of a model, or of a study that holds models."""
    key = key.removeprefix("model.")
    if match := re.fullmatch(r"(?:types|scenarios)\.([^.]+)\.(.+)", key):
        return f"{key_in_words(match[2])} ({match[1]})"
    if match := re.fullmatch(r"events\.(\d+)\.(.+)", key):
        return f"{key_in_words(match[2])} of event {int(match[1]) + 1}"
    if match := re.fullmatch(r"components\.(.+)\.cycle_spread", key):
        return f"Spread of the life of {match[1]}"
    if match := re.fullmatch(r"components\.(.+)\.(cost|cycle)(?:_years)?", key):
        return f"{key_label(match[2])} of {match[1]}"
    if match := re.fullmatch(r"(prices|emissions)\.(.+?)(?:\.(scale|drift|\d{4}))?", key):
        series = f"{'price' if match[1] == 'prices' else 'emission factor'} of {match[2]}"
        forms = {None: "{}", "scale": "factor on the {}", "drift": "yearly drift in the {}"}
        return key_label(forms.get(match[3], f"{{}} in {match[3]}").format(series))
    group, _, rest = key.partition(".")
    in_words = f"{group}: {rest.replace('.', ', ')}" if rest else group
    return _KEY_LABELS.get(key) or key_label(in_words)


def near_best_in_words(row: Mapping[str, Any]) -> str:
    first, last = row["near_best_from"], row["near_best_to"]
    if first == last:
        return "No other span comes within 1% of that."
    return f"Spans as short as {first} years and as long as {last} come within 1% of that."


COLUMNS = by_name(
    Column("bcr", "BCR", "sye/cu", 2),
    Column("bcr_lower", "Lower BCR", "sye/cu", 1),
    Column("bcr_maximum", "Maximum BCR", "sye/cu", 1),
    Column("span", "Span", "years", 0),
    Column("near_best_from", "Within 1% from", "years", 0),
    Column("near_best_to", "Within 1% to", "years", 0),
    Column("optimum_span", "Best span", "years", 0),
    Column("optimum_age", "Best age", "years", 0),
    Column("rehabilitation_age", "Age", "years", 0),
    Column("age", "Age", "years", 0),
    Column("mean_age", "Mean age", "years", 1),
    Column("average_service_life", "Average service life", "years", 1),
    Column("service_loss_index", "Services", "sye a year", 3),
    Column("services_ratio", places=3),
    Column("cycle_years", "Cycle", "years", 0),
    Column("max_cost_ratio", "Most worth spending", "cu", 3),
    Column("floor_area", "Floor area", "m2"),
    Column("yearly_cost", "Yearly cost", "money"),
    Column("yearly_benefit", "Yearly benefit", "money", needs=()),
    Column("change_in_bcr", "Change in BCR", places=2),
    Column("construction_cost", "Construction cost", "money"),
    Column("break_even_cost", "Break-even cost", "money"),
    Column("break_even_cost_by_area", "Break-even cost by area", "money"),
    Column("yearly_cost_per_m2", "Yearly cost per m2", "money"),
    Column("bcr_m2", "BCR by area", "m2 years/cu"),
    Column("money_ratio", needs=("money",)),
    Column("rebuilding_cheaper", needs=("money",)),
    Column("total_cost_per_m2", needs=("money",)),
    Column("part_of_stock_cost", needs=("money",)),
    Column("bcr_without", needs=("money",)),
    Column("bcr_if_free", needs=("money",)),
    Column("growth_rate", percent=True),
    Column("discount_rate", percent=True),
    Column("share", percent=True),
    Column("parameter", say=key_in_words),
    *(Column(f"{work}_cost", key_label(work), "cu a year", 4) for work in (*WORK, "total")),
)
"""The results of a stable stock, per dwelling."""
MONEY_COLUMNS = unknown_among(COLUMNS)
"""The columns that are empty for a model that states no costs."""


def sets_costs(keys: Iterable[str]) -> bool:
    """Whether any key is a cost. Varying one gives a model money, just as `--set` would."""
    return any(re.search(r"\bcosts\.(construction|maintenance|demolition)$", key) for key in keys)


def unknown_for(model: Model, varied: Iterable[str]) -> frozenset[str]:
    """The results that are empty in a sweep of a model."""
    return frozenset() if model.has_money or sets_costs(varied) else MONEY_COLUMNS
