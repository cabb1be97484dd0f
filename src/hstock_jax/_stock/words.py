"""A study's money and emissions, in words."""

from hstock_jax._ledger.measures import measures
from hstock_jax._output.words import Heading, Words, plain
from hstock_jax._stock.spec import Projection

MAIN_COLUMNS = ("stock", "new_build", "demolition", "total_cost")
"""The yearly columns whose bands a sweep draws, unless the user names others."""
_SYMBOLS = {"GBP": "£", "EUR": "€", "USD": "$", "£": "£", "€": "€", "$": "$"}


def currency(study: Projection) -> str:
    return study.currency() or "money"


def cost_unit(study: Projection) -> str:
    return currency(study) if study.money else "cu"


def roughly(amount: float) -> str:
    """An amount to three significant digits."""
    rounded = float(f"{amount:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"{rounded / size:,.10g} {word}"
    return f"{rounded:,.10g}"


def in_money(amount: float, study: Projection) -> str:
    amount, label = round(amount, 2 if abs(amount) < 10 else 0), study.currency() or ""
    if label in _SYMBOLS:
        return ("-" if amount < 0 else "") + _SYMBOLS[label] + roughly(abs(amount))
    return f"{roughly(amount)} {label}".strip()


def in_tonnes(emissions: float, study: Projection) -> str:
    return f"{roughly(emissions * (study.tonnes() or 1))} tonnes"


def headings(study: Projection) -> Words:
    """The heading of each of a stock's measures. Emissions are shown in tonnes."""
    units = {"cost": cost_unit(study), "money": currency(study), "emissions": "tonnes"}
    places = {"dwellings": 0, "years": 1, "sye/cu": 2}
    found = {
        name: Heading(
            plain(name) if one.unit == "cost" else one.label,
            units.get(one.unit, one.unit),
            places.get(one.unit),
            factor=(study.tonnes() or 1) if one.unit == "emissions" else 1,
        )
        for name, one in measures().items()
    }
    found |= {f"{name}_use": Heading(plain(name), unit) for name, unit in study.units.items()}
    return found | {"total": Heading("Total", currency(study))}
