"""A study's money and emissions, in words."""

from hstock_jax._output.words import Heading, Words, plain
from hstock_jax._studies.projection.budget import KINDS_OF_COST
from hstock_jax._studies.projection.spec import Projection

_SYMBOLS = {"GBP": "£", "EUR": "€", "USD": "$", "£": "£", "€": "€", "$": "$"}
_DWELLINGS = (
    *("stock", "new_build", "replacement", "demolition", "vacant", "closing_stock"),
    *("rehabilitation", "retrofit"),
)
COSTS = {kind: plain(kind) for kind in KINDS_OF_COST} | {
    "spending": "One-off spending",
    "emissions": "Price of emissions",
}


def currency(study: Projection) -> str:
    return study.currency() or "money"


def cost_unit(study: Projection) -> str:
    return currency(study) if study.money else "cu"


def roughly(amount: float) -> str:
    """To three significant digits."""
    rounded = float(f"{amount:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"{rounded / size:,.10g} {word}"
    return f"{rounded:,.10g}"


def in_money(amount: float, study: Projection) -> str:
    amount, label = round(amount, 2), study.currency() or ""
    if label in _SYMBOLS:
        return "-" * (amount < 0) + _SYMBOLS[label] + roughly(abs(amount))
    return f"{roughly(amount)} {label}".strip()


def in_tonnes(emissions: float, study: Projection) -> str:
    return f"{roughly(emissions * (study.tonnes() or 1))} tonnes"


def columns(study: Projection) -> Words:
    sums = ("yearly_cost", "net_value", "worksheet_value", "remaining_value")
    emissions = ("emissions", "embodied_emissions", "operating_emissions", "renewal_emissions")
    return {
        **{name: Heading(plain(name), "dwellings", 0) for name in _DWELLINGS},
        **{
            f"{kind}_cost": Heading(f"{plain(kind)} cost", cost_unit(study))
            for kind in (*KINDS_OF_COST, "skipped", "backlog", "total")
        },
        **{name: Heading(plain(name), currency(study)) for name in sums},
        **{f"{name}_use": Heading(plain(name), unit) for name, unit in study.units.items()},
        **{name: Heading(plain(name), study.emissions_unit) for name in emissions},
        "total": Heading("Total", currency(study)),
        "mean_age": Heading("Mean age", "years", 1),
        "bcr": Heading("BCR", "sye/cu", 2),
    }
