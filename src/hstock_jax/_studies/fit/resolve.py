"""Read a fit's table as whichever kind of data its columns show it to be."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from hstock_jax._errors import InputError, Note, collected_notes, listed, note
from hstock_jax._studies.fit.data import (
    Data,
    TypeReaders,
    counts,
    prefix_types,
    register,
    series,
    with_type_columns,
)
from hstock_jax._studies.fit.spec import DataKind, FitStudy
from hstock_jax._tables.columns import ColumnsNotFoundError
from hstock_jax._tables.reader import Reader


class _Layout(NamedTuple):
    kind: DataKind
    description: str
    columns: str
    read: Callable[[FitStudy, Reader], TypeReaders]


_SERIES, _COUNTS, _CENSUSES, _REGISTER = "a series", "counts", "censuses", "a register"
_REGISTER_COLUMNS = "year_built year_demolished count status"
_read_loose_register = partial(register.read_register, heading=register.DEMOLISHED_HEADINGS)
_LAYOUTS = [
    # A heading such as "demolished" may be a count or a year, so it is tried as a count first.
    _Layout("register", _REGISTER, _REGISTER_COLUMNS, register.read_register),
    _Layout("series", _SERIES, "year stock losses", series.read_series),
    _Layout("counts", _COUNTS, "age year_built standing lost", counts.read_counts),
    _Layout("counts", _CENSUSES, "year_built first_census second_census", counts.read_two_censuses),
    _Layout("register", _REGISTER, _REGISTER_COLUMNS, _read_loose_register),
    _Layout("register", _REGISTER, "age_at_demolition", register.read_ages_at_demolition),
    _Layout("counts", _CENSUSES, "year year_built dwellings", counts.read_censuses),
    _Layout("counts", _CENSUSES, "year year_built", counts.read_censuses_by_type),
]
_REFUSED_UNLESS = {
    "hold_out": (_SERIES, _CENSUSES),
    **dict.fromkeys(("exclude", "opening_growth", "opening_stock", "prior"), (_SERIES,)),
}
_IGNORED_UNLESS = {
    "allow_demolished_only": (_REGISTER,),
    "earliest_year": (_REGISTER, _COUNTS, _CENSUSES),
    "periods": (_COUNTS, _CENSUSES),
}
NotesByType = dict[str | None, list[Note]]


class FitInputs(NamedTuple):
    study: FitStudy
    types: dict[str | None, Data]
    notes: NotesByType


def resolve(study: FitStudy, reader: Reader) -> FitInputs:
    """Read each type's data. A type that cannot be fitted is left out, unless all would be."""
    with collected_notes() as common_notes:
        readers = _type_readers(study, reader)
    types, refusals = {}, []
    notes: NotesByType = {}
    for name, read in readers.items():
        try:
            with collected_notes() as type_notes:
                types[name] = read()
        except InputError as error:
            refusals.append(prefix_types([name], str(error)))
            type_notes = [Note("type-left-out", f"{error} So this type is left out.")]
        notes[name] = [*common_notes, *type_notes]
    if not types:
        raise InputError("\n".join(refusals))
    return FitInputs(study, types, notes)


def _type_readers(study: FitStudy, reader: Reader) -> TypeReaders:
    failures, name = [], study.file or "The table"
    data_columns = {column for layout in _LAYOUTS for column in layout.columns.split()} - {"status"}
    if column := min(data_columns.intersection(study.by), default=None):
        raise InputError(f'{name}: "by" takes a column of types or regions, but {column} is data.')
    named_columns = set(study.columns) - {"type", *study.by}
    for layout in _LAYOUTS:
        if study.kind in (None, layout.kind) and named_columns <= set(layout.columns.split()):
            try:
                readers = layout.read(with_type_columns(study), reader)
            except ColumnsNotFoundError as error:
                failures.append(error)
                continue
            _check_options(study, layout.description)
            return readers
    if failures and (study.kind or named_columns):
        raise failures[0]
    by = listed(study.by)
    beside = f' beside {by}, which "by" names and the table must have' if study.by else ""
    raise InputError(
        f"{name}: its columns fit no kind of data{beside}. A register has year_built and "
        "year_demolished. Counts have age or year_built, with standing and lost. Censuses have "
        "year_built, with a column for each year or with year and dwellings (or a column for each "
        "type). A series has year, stock and losses. "
        'Say which is which under "columns"; `hstock inspect` shows them.'
    )


def _check_options(study: FitStudy, description: str) -> None:
    name = study.file or "The table"
    for option, descriptions in (_REFUSED_UNLESS | _IGNORED_UNLESS).items():
        if option in study.model_fields_set and description not in descriptions:
            message = f'"{option}" is for {" or ".join(descriptions)}, but this holds {description}'
            if option in _REFUSED_UNLESS:
                raise InputError(f"{name}: {message}.")
            note("no-effect", f"{message}, so it has no effect.", str(name))
