"""The kinds of data that a fit takes, told apart by their columns."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from hstock_jax._errors import InputError, Note, collected_notes, listed, note
from hstock_jax._studies.fit.data import (
    ByType,
    Data,
    counts,
    of_types,
    register,
    series,
    with_types_named,
)
from hstock_jax._studies.fit.spec import DataKind, FitStudy
from hstock_jax._tables.columns import ColumnsNotFoundError
from hstock_jax._tables.reader import Reader


class _Form(NamedTuple):
    kind: DataKind
    what: str
    columns: str
    read: Callable[[FitStudy, Reader], ByType]


_SERIES, _COUNTS, _CENSUSES, _REGISTER = "a series", "counts", "censuses", "a register"
_REGISTER_COLUMNS = "year_built year_demolished count status"
_FORMS = [
    # A heading such as "demolished" may be a count or a year, so it is tried as a count first.
    _Form("register", _REGISTER, _REGISTER_COLUMNS, register.read_register),
    _Form("series", _SERIES, "year stock losses", series.read_series),
    _Form("counts", _COUNTS, "age year_built standing lost", counts.read_counts),
    _Form("counts", _CENSUSES, "year_built first_census second_census", counts.read_two_censuses),
    _Form(
        "register",
        _REGISTER,
        _REGISTER_COLUMNS,
        partial(register.read_register, heading=register.DEMOLISHED),
    ),
    _Form("register", _REGISTER, "age_at_demolition", register.read_ages_at_demolition),
    _Form("counts", _CENSUSES, "year year_built dwellings", counts.read_censuses),
    _Form("counts", _CENSUSES, "year year_built", counts.read_censuses_of_types),
]
_ONLY_FOR = {
    "hold_out": (_SERIES, _CENSUSES),
    **dict.fromkeys(("exclude", "opening_growth", "opening_stock", "prior"), (_SERIES,)),
}
_NO_EFFECT_BUT_FOR = {
    "allow_demolished_only": (_REGISTER,),
    "earliest_year": (_REGISTER, _COUNTS, _CENSUSES),
    "periods": (_COUNTS, _CENSUSES),
}
Notes = dict[str | None, list[Note]]
"""Each type's notes."""


class FitInputs(NamedTuple):
    study: FitStudy
    types: dict[str | None, Data]
    notes: Notes


def resolve(study: FitStudy, reader: Reader) -> FitInputs:
    """Each type's data. One that cannot be fitted is left out, unless all would be."""
    with collected_notes() as common:
        readers = _by_type(study, reader)
    types, refusals = {}, []
    notes: Notes = {}
    for name, read in readers.items():
        try:
            with collected_notes() as own:
                types[name] = read()
        except InputError as error:
            refusals.append(of_types([name], str(error)))
            own = [Note("type-left-out", f"{error} So this type is left out.")]
        notes[name] = [*common, *own]
    if not types:
        raise InputError("\n".join(refusals))
    return FitInputs(study, types, notes)


def _by_type(study: FitStudy, reader: Reader) -> ByType:
    failures, name = [], study.file or "The table"
    for column in sorted(
        {*study.by} & {one for r in _FORMS for one in r.columns.split()} - {"status"}
    ):
        raise InputError(f'{name}: "by" takes a column of types or regions, but {column} is data.')
    own_columns = set(study.columns) - {"type", *study.by}
    for form in _FORMS:
        if study.kind in (None, form.kind) and own_columns <= set(form.columns.split()):
            try:
                data = form.read(with_types_named(study), reader)
            except ColumnsNotFoundError as error:
                failures.append(error)
                continue
            _check_options(study, form.what)
            return data
    if failures and (study.kind or own_columns):
        raise failures[0]
    beside = f' beside {listed(study.by)}, which "by" names and the table must have' * bool(
        study.by
    )
    raise InputError(
        f"{name}: its columns fit no kind of data{beside}. A register has year_built and "
        "year_demolished. Counts have age or year_built, with standing and lost. Censuses have "
        "year_built, with a column for each year or with year and dwellings (or a column for each "
        "type). A series has year, "
        'stock and losses. Say which is which under "columns"; `hstock inspect` shows them.'
    )


def _check_options(study: FitStudy, what: str) -> None:
    name = study.file or "The table"
    for option, kinds in (_ONLY_FOR | _NO_EFFECT_BUT_FOR).items():
        if option in study.model_fields_set and what not in kinds:
            message = f'"{option}" is for {" or ".join(kinds)}, but this holds {what}'
            if option in _ONLY_FOR:
                raise InputError(f"{name}: {message}.")
            note("no-effect", f"{message}, so it has no effect.", str(name))
