"""The places of a stock table: its blocks, estates, regions or countries, and their names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hstock_jax import _limits
from hstock_jax._errors import InputError, Note, collected_notes, note, quoted, suggestion, tell
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import union
from hstock_jax._stock.inputs import Places
from hstock_jax._stock.spec import Stock
from hstock_jax._tables.columns import label_key
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.vocabulary import is_sum_of, is_total_of_places

SHEET = "sheet"
"""Among the headings of places, it stands for the names of a workbook's sheets."""


def sheets_of(stock: Stock, reader: Reader) -> dict[str, Stock]:
    """A source for each sheet of figures, or for those chosen by `where: {sheet: [...]}`."""
    from hstock_jax._tables.describe import data_sheets

    where = dict(stock.where)
    chosen = where.pop(SHEET, ())
    source = stock.model_copy(update={"where": where})
    sheets = data_sheets(source, reader.files) if source.file else []
    known = {label_key(name): name for name in sheets}
    for name in chosen:
        if label_key(name) not in known:
            hint = suggestion(name, sheets)
            raise InputError(f"{source.file}: no sheet {quoted(name)} has figures; {hint}")
    names = [known[label_key(name)] for name in chosen] or sheets
    return {name: source.model_copy(update={"sheet": name}) for name in names}


@contextmanager
def notes_said_once() -> Iterator[None]:
    """Of the block's notes that say the same of different sheets or rows, pass on only one."""
    with collected_notes() as notes:
        yield
    alike: dict[tuple[str, str], list[Note]] = defaultdict(list)
    for held_back in notes:
        alike[held_back.code, held_back.sentence].append(held_back)
    for first, *repeats in alike.values():
        if repeats:
            note(first.code, first.sentence, f"{first.place}, and {len(repeats):,} more like it")
        else:
            tell(first)


def number_places(
    tables: Sequence[Table], headings: tuple[str, ...], order: Sequence[str]
) -> Places:
    """Give each table a column `place` of positions, and leave out a place that is a total.

    Places that are named in `order` come first, and the others as they stand in the tables.
    """
    for heading in headings:
        known: list[str] = []
        for table in tables:
            table.unify_spelling(heading, known)
            known = union([known, table.frame[heading].unique(maintain_order=True)])
    counts = pl.concat(
        table.frame.select(*headings, "youngest", "oldest", "dwellings") for table in tables
    )
    labels = counts.select(headings).unique(maintain_order=True)
    if labels.height > _limits.PLACES:
        raise InputError(f"{tables[0].name}: more places than the limit of {_limits.PLACES:,}.")
    if total := _total(counts, headings, tables[0]):
        labels = labels.filter(~pl.all_horizontal(pl.col(k) == v for k, v in total.items()))
    names, rank = _names(labels.rows()), {name: i for i, name in enumerate(order)}
    if len(set(names)) < len(names):
        twice = pl.Series(names).filter(pl.Series(names).is_duplicated())[0]
        raise InputError(f"{tables[0].name}: two places would be {quoted(twice)}. Rename one.")
    ordered = sorted(range(len(names)), key=lambda i: rank.get(names[i], len(rank)))
    labels = labels[ordered]
    for table in tables:
        positions = labels.with_row_index("?")
        position = table.frame.join(positions, headings, "left", maintain_order="left")["?"]
        table.frame = table.frame.with_columns(place=position.cast(pl.Int64))
        table.keep(position.is_not_null())
    groupings = {heading: labels[heading].to_list() for heading in headings[:-1]}
    return Places(headings, [names[i] for i in ordered], groupings)


def _total(counts: pl.DataFrame, headings: Sequence[str], table: Table) -> dict[str, str] | None:
    """The labels of the place that is the total of the others, if there is one.

    Its name must say so, or else it must equal their sum in each of several periods of building.
    A single sum is no proof, as one block often has as many flats as two others.
    """
    places = counts.group_by(headings, maintain_order=True).agg(pl.sum("dwellings"))
    largest = places.row(places["dwellings"].arg_max() or 0, named=True)
    labels = {heading: largest[heading] for heading in headings}
    is_own = pl.all_horizontal(pl.col(heading) == label for heading, label in labels.items())
    periods = counts.group_by("youngest", "oldest").agg(
        own=pl.col("dwellings").filter(is_own).sum(), rest=pl.col("dwellings").filter(~is_own).sum()
    )
    is_sum = is_sum_of(periods["own"], periods["rest"]).all()
    name, where = labels[headings[-1]], str(table.source.file or table.name)
    if places.height > 1 and any(map(is_total_of_places, labels.values())):
        note("total-left-out", f"{quoted(name)} is a total of places, so is left out.", where)
        return labels
    if places.height > 2 and is_sum and periods.height > 1:
        sentence = f"{quoted(name)} is the sum of the other places in every period, so is left out."
        note("total-left-out", sentence, where)
        return labels
    if places.height > 3 and is_sum:
        sentence = f"{quoted(name)} equals the sum of the other places. If it is their total, "
        note("part-equals-sum", f'{sentence}choose the others under "where".', where)
    return None


def _names(labels: Sequence[tuple[str, ...]]) -> list[str]:
    """Each place's last label. Where several have it, those that tell them apart follow it."""
    namesakes = defaultdict(list)
    for path in labels:
        namesakes[path[-1]].append(path)
    differing = {
        name: [i for i, column in enumerate(zip(*alike, strict=True)) if len(set(column)) > 1]
        for name, alike in namesakes.items()
    }
    qualifiers = (", ".join(path[i] for i in differing[path[-1]]) for path in labels)
    return [
        f"{path[-1]} ({qualifier})" if qualifier else path[-1]
        for path, qualifier in zip(labels, qualifiers, strict=True)
    ]
