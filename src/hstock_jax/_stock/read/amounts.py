"""The columns of a stock table that give its places their own floor area, rent or metered use."""

from __future__ import annotations

import re
import statistics
from collections.abc import Mapping, Sequence

from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, note, quoted
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT
from hstock_jax._stock.headings import AmountHeading, amount_heading
from hstock_jax._tables.columns import InputColumn, yaml_label
from hstock_jax._tables.reader import Table

DWELLING_SIZES = 15, 300
"""The square metres between which a floor area could be a dwelling's."""
_RENTS = 1_500, 60_000
"""The sums between which a rent could be a dwelling's for a year, in pounds, euros or dollars."""
_RENT_OVER_MEDIAN = 0.2, 5
_METERED_OVER_MODELLED = 0.25, 4


def amount_column(heading: str, uses: Sequence[str]) -> InputColumn | None:
    return InputColumn(heading, AMOUNT, gaps=True) if amount_heading(heading, uses) else None


def add_own_amounts(table: Table, models: Mapping[str, Sequence[Model]]) -> list[str]:
    """Add a column, per dwelling and year, for each amount that the table states. Give their keys.

    `models` has the forms that each type takes. Its one key is "" if the study names no types.
    """
    uses = sorted({name for forms in models.values() for model in forms for name in model.uses()})
    columns: dict[str, tuple[str, AmountHeading]] = {}
    for heading in table.frame.columns:
        if table.frame[heading].dtype.is_float() and (meaning := amount_heading(heading, uses)):
            earlier = columns.setdefault(meaning.key, (heading, meaning))[0]
            if earlier != heading and earlier not in table.source.named:
                raise InputError(
                    f"{table.name}: {quoted(earlier)} and {quoted(heading)} could each be "
                    f'{meaning.key}. Name one under "columns".'
                )

    def of_types(amounts: dict[str, float]) -> pl.Series:
        if "" in amounts or "type" not in table.frame.columns:
            return pl.repeat(next(iter(amounts.values())), table.frame.height, eager=True)
        return table.frame["type"].replace_strict(amounts, default=None, return_dtype=pl.Float64)

    area = of_types({name: _mean(forms[0].floor_area) for name, forms in models.items()})
    for key in sorted(columns):  # The floor area comes first, as the others may need it.
        heading, meaning = columns[key]
        if key == "floor_area":
            table.refuse(table.frame[heading] == 0, f"{quoted(heading)} is 0; leave it blank")
            values = _per_dwelling(table, heading, meaning, area, DWELLING_SIZES)
            area = values.fill_null(area)
        elif key == "rent":
            values = _per_dwelling(table, heading, meaning, area, _RENTS)
            of_type = of_types({name: forms[0].rent or 0.0 for name, forms in models.items()})
            _note_missing_rent(table, heading, of_type)
        else:
            use = key.removeprefix("use.").removesuffix(".metered")
            modelled = area * of_types(
                {name: max(_use(model, use) for model in forms) for name, forms in models.items()}
            )
            table.refuse(
                (modelled == 0) & (table.frame[heading] > 0),
                f"{quoted(heading)} is metered, but this type of dwelling has no {quoted(use)} "
                'under "use"',
            )
            table.raise_faults()
            likely = [modelled * ratio for ratio in _METERED_OVER_MODELLED]
            values = _per_dwelling(table, heading, meaning, area, likely)
        table.frame = table.frame.with_columns(values.alias(key))
    return sorted(columns)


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
    table: Table, heading: str, meaning: AmountHeading, area: pl.Series, likely: Sequence
) -> pl.Series:
    """A column's amounts for one dwelling. `likely` has the least and most that they could well be.

    What the heading leaves open is settled by the one reading that makes most of them likely.
    """
    dwellings = table.frame["dwellings"]
    values = table.frame[heading].set(dwellings == 0, None) * (meaning.factor or 1)
    readings = {"per dwelling": values, "in total": values / dwellings, "per m2": values * area}
    bases = [meaning.basis] if meaning.basis else ["per dwelling", "in total"]
    bases = bases[:1] if (dwellings.filter(values > 0) == 1).all() else bases
    if meaning.key == "rent" and meaning.basis and meaning.factor:
        # Rents may be in any currency, so a heading that leaves no doubt has them judged together.
        median = statistics.median(readings[meaning.basis].filter(values > 0).to_list() or [0])
        likely = [median * ratio for ratio in _RENT_OVER_MEDIAN]
    unlikely = {
        basis: (values > 0) & ((readings[basis] < likely[0]) | (readings[basis] > likely[1]))
        for basis in bases
    }
    basis = min(bases, key=lambda basis: unlikely[basis].sum())
    faults = [unlikely[basis].sum() for basis in bases]
    written = table.layout.heading_of(heading)
    name = {"rent": "yearly rent"}.get(meaning.key, meaning.key.removeprefix("use."))
    name = re.sub("[._]", " ", name)
    advice = f'"columns: {{{yaml_label(f"{name} per dwelling")}: {yaml_label(written)}}}"'
    advice = f'Say what it is, as {advice}, or with "in total"'
    advice += ', "weekly" or "monthly".' if meaning.key == "rent" else "."
    if len(faults) > 1 and faults[0] == faults[1] == 0:
        cause = f"{quoted(written)} could be for each dwelling or for the whole row."
        raise InputError(f"{table.name}: {cause} {advice}")
    for index in unlikely[basis].arg_true()[:1]:
        place = f"{table.name}, {table.place(index)}"
        sentence = f"{quoted(written)} gives {readings[basis][index]:,.6g} a dwelling"
        sentence += "" if meaning.key == "floor_area" else " a year"
        sentence += (
            ", which is far from its type's" if "." in meaning.key else ", which is unlikely"
        )
        sentence += f" (as in {min(faults) - 1:,} more rows)." if min(faults) > 1 else "."
        if 2 * min(faults) > (values > 0).sum() and meaning.basis != "per dwelling":
            raise InputError(f"{place}: {sentence} {advice}")
        note("unlikely-amount", sentence, place)
    if len(bases) > 1 or not meaning.factor:
        taken = "the whole row's" if basis == "in total" else "each dwelling's"
        taken += "" if meaning.factor else ", for a year"
        taken += ', in the unit of its type\'s "use"' if "." in meaning.key else ""
        note("amount-basis", f"{quoted(written)} is taken as {taken}.", table.name)
    return readings[basis]
