"""The columns of a stock table that give its places their own floor area, rent or metered use."""

from __future__ import annotations

import re
import statistics
import unicodedata
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, note, quoted
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._tables.columns import Column, in_yaml, squeezed

if TYPE_CHECKING:
    from hstock_jax._tables.table import Table

DWELLING_SIZES = 15, 300
"""The square metres between which a floor area could be a dwelling's."""
_RENTS = 1_500, 60_000
"""The sums between which a rent could be a dwelling's for a year, in pounds, euros or dollars."""
_RENT_OVER_MEDIAN = 0.2, 5
_METERED_OVER_MODELLED = 0.25, 4
_M2_IN_A_SQUARE_FOOT = 0.09290304

_M2, _SQUARE_FEET = "m2|sq ?m|square met(?:re|er)s?", "ft2|sq ?ft|square f(?:ee|oo)t"
_BASES = {
    "per m2": f"per (?:{_M2})",
    "per dwelling": "per (?:dwelling|home|unit|flat|house|property)|each|average|avg|mean",
    "in total": "(?:in )?total|per (?:block|building|row)|roll|income",
}
_TIMES_A_YEAR = {
    "weekly|(?:per |a )?(?:week|wk)|p ?(?:per )?w": 52,
    "monthly|(?:per |a )?month|pcm|p ?(?:per )?m": 12,
    "quarterly|(?:per |a )?quarter": 4,
    "annual|yearly|(?:per |a )?(?:year|yr|annum)|p ?(?:per )?a": 1,
}
_AREA = "(gross|net|heated|usable)?(internal)?floor(area|space)|(gross|net)internalarea|gia|gfa|nia"
_RENT = "(net|gross|current|basic)?rent(s|al)?(gbp|eur|usd)?"
_OF_USE = "metered|measured|actual|use|usage|consumption|[kmg]wh|[mg]j|m3|litres|therms"


class StatedAmount(NamedTuple):
    """What a heading such as "Average weekly rent" says: "rent", "per dwelling" and 52."""

    key: str
    basis: str | None
    factor: float | None
    """It makes a yearly amount, or square metres. It is None if the heading does not say."""


def stated_amount(heading: str, uses: Sequence[str]) -> StatedAmount | None:
    text = unicodedata.normalize("NFKC", heading[:200]).casefold().replace("/", " per ")
    text = " ".join(re.findall(r"[^\W_]+", re.sub(r"\b(19|20)\d\d\b", "", text)))

    def take(words: str) -> bool:
        nonlocal text
        text, count = re.subn(rf"\b(?:{words})\b", "", text)
        return count > 0

    bases = [basis for basis, words in _BASES.items() if take(words)]
    times = [count for words, count in _TIMES_A_YEAR.items() if take(words)]
    basis, factor = next(iter(bases), None), next(iter(times), None)
    in_m2, in_feet = take(_M2), take(_SQUARE_FEET)
    take("per")  # A row of units under the headings is joined to them by a stroke.
    if re.fullmatch(f"{_AREA}|area|size|" if in_m2 or in_feet else _AREA, squeezed(text)):
        basis = next((one for one in bases if one != "per m2"), None)
        return StatedAmount("floor_area", basis, _M2_IN_A_SQUARE_FOOT if in_feet else 1)
    if in_m2 or in_feet:
        return None
    if re.fullmatch(_RENT, squeezed(text)):
        return StatedAmount("rent", basis, factor)
    for name in uses:
        before, found, after = squeezed(text).partition(squeezed(name))
        is_amount = bases or times or before or after
        if found and is_amount and re.fullmatch(f"({_OF_USE})*", before + after):
            return StatedAmount(f"use.{name}.metered", basis, factor or 1)
    return None


def amount_column(heading: str, uses: Sequence[str]) -> Column | None:
    return Column(heading, AMOUNT, gaps=True) if stated_amount(heading, uses) else None


def add_own_amounts(table: Table, models: Mapping[str, Sequence[Model]]) -> list[str]:
    """Add a column, per dwelling and year, for each amount that the table states. Give their keys.

    `models` has the forms that each type takes. Its one key is "" if the study names no types.
    """
    uses = sorted({name for each in models.values() for model in each for name in model.uses()})
    found: dict[str, tuple[str, StatedAmount]] = {}
    for heading in table.frame.columns:
        if table.frame[heading].dtype.is_float() and (stated := stated_amount(heading, uses)):
            other = found.setdefault(stated.key, (heading, stated))[0]
            if other != heading and other not in table.source.named:
                raise InputError(
                    f"{table.name}: {quoted(other)} and {quoted(heading)} could each be "
                    f'{stated.key}. Name one under "columns".'
                )

    def of_types(amounts: dict[str, float]) -> pl.Series:
        if "" in amounts or "type" not in table.frame.columns:
            return pl.repeat(next(iter(amounts.values())), table.frame.height, eager=True)
        return table.frame["type"].replace_strict(amounts, default=None, return_dtype=pl.Float64)

    area = of_types({name: _mean(each[0].floor_area) for name, each in models.items()})
    for key in sorted(found):  # The floor area comes first, as the others may need it.
        heading, stated = found[key]
        if key == "floor_area":
            table.refuse(table.frame[heading] == 0, f"{quoted(heading)} is 0; leave it blank")
            values = _per_dwelling(table, heading, stated, area, DWELLING_SIZES)
            area = values.fill_null(area)
        elif key == "rent":
            values = _per_dwelling(table, heading, stated, area, _RENTS)
            of_type = of_types({name: each[0].rent or 0.0 for name, each in models.items()})
            _note_missing_rent(table, heading, of_type)
        else:
            use = key.removeprefix("use.").removesuffix(".metered")
            modelled = area * of_types(
                {name: max(_use(model, use) for model in each) for name, each in models.items()}
            )
            table.refuse(
                (modelled == 0) & (table.frame[heading] > 0),
                f"{quoted(heading)} is metered, but this type of dwelling has no {quoted(use)} "
                'under "use"',
            )
            table.raise_faults()
            likely = [modelled * ratio for ratio in _METERED_OVER_MODELLED]
            values = _per_dwelling(table, heading, stated, area, likely)
        table.frame = table.frame.with_columns(values.alias(key))
    return sorted(found)


def _note_missing_rent(table: Table, heading: str, of_type: pl.Series) -> None:
    alike = [name for name in ("place", "type") if name in table.frame.columns]
    rows = table.frame.select(*alike, "dwellings", stated=table.frame[heading])
    is_blank = (pl.col("stated").count().over(alike) == 0) & (pl.col("dwellings") > 0)
    sentence = "the rent is blank and the type has none, so these dwellings earn nothing."
    table.layout.note_first(rows.select(is_blank).to_series() & (of_type == 0), "no-rent", sentence)


def _mean(amount: float | Mapping[str, float]) -> float:
    return statistics.fmean(amount.values()) if isinstance(amount, Mapping) else float(amount)


def _use(model: Model, name: str) -> float:
    """Roughly how much a type uses on a square metre, whenever it was built."""
    amounts = model.by_year_built()
    return _mean(amounts["use"].get(name, 0)) * (1 - _mean(amounts["use_saved"].get(name, 0)))


def _per_dwelling(
    table: Table, heading: str, stated: StatedAmount, area: pl.Series, likely: Sequence
) -> pl.Series:
    """A column's amounts for one dwelling. `likely` has the least and most that they could well be.

    What the heading leaves open is settled by the one reading that makes most of them likely.
    """
    dwellings = table.frame["dwellings"]
    values = table.frame[heading].set(dwellings == 0, None) * (stated.factor or 1)
    readings = {"per dwelling": values, "in total": values / dwellings, "per m2": values * area}
    bases = [stated.basis] if stated.basis else ["per dwelling", "in total"]
    bases = bases[:1] if (dwellings.filter(values > 0) == 1).all() else bases
    if stated.key == "rent" and stated.basis and stated.factor:
        # Rents may be in any currency, so a heading that leaves no doubt has them judged together.
        median = statistics.median(readings[stated.basis].filter(values > 0).to_list() or [0])
        likely = [median * ratio for ratio in _RENT_OVER_MEDIAN]
    unlikely = {
        basis: (values > 0) & ((readings[basis] < likely[0]) | (readings[basis] > likely[1]))
        for basis in bases
    }
    basis = min(bases, key=lambda one: unlikely[one].sum())
    faults = [unlikely[one].sum() for one in bases]
    own = str(table.layout.headings[table.layout.found[heading][0]])
    name = {"rent": "yearly rent"}.get(stated.key, stated.key.removeprefix("use."))
    name = re.sub("[._]", " ", name)
    advice = f'"columns: {{{in_yaml(f"{name} per dwelling")}: {in_yaml(own)}}}"'
    advice = f'Say what it is, as {advice}, or with "in total"'
    advice += ', "weekly" or "monthly".' if stated.key == "rent" else "."
    if len(faults) > 1 and faults[0] == faults[1] == 0:
        raise InputError(
            f"{table.name}: {quoted(own)} could be for each dwelling or for the whole row. {advice}"
        )
    for index in unlikely[basis].arg_true()[:1]:
        place = f"{table.name}, {table.place(index)}"
        sentence = f"{quoted(own)} gives {readings[basis][index]:,.6g} a dwelling"
        sentence += "" if stated.key == "floor_area" else " a year"
        sentence += ", which is far from its type's" if "." in stated.key else ", which is unlikely"
        sentence += f" (as in {min(faults) - 1:,} more rows)." if min(faults) > 1 else "."
        if 2 * min(faults) > (values > 0).sum() and stated.basis != "per dwelling":
            raise InputError(f"{place}: {sentence} {advice}")
        note("unlikely-amount", sentence, place)
    if len(bases) > 1 or not stated.factor:
        taken = "the whole row's" if basis == "in total" else "each dwelling's"
        taken += "" if stated.factor else ", for a year"
        taken += ', in the unit of its type\'s "use"' if "." in stated.key else ""
        note("amount-basis", f"{quoted(own)} is taken as {taken}.", table.name)
    return readings[basis]
