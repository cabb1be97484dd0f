"""The three kinds of data that a fit takes, told apart by their columns."""

from collections.abc import Callable

from hstock_jax._errors import InputError
from hstock_jax._studies.fit.data.counts import read_censuses, read_censuses_by_year, read_counts
from hstock_jax._studies.fit.data.exposure import Exposure
from hstock_jax._studies.fit.data.register import read_ages_at_demolition, read_register
from hstock_jax._studies.fit.data.series import Series, read_series
from hstock_jax._studies.fit.spec import DataKind, FitStudy
from hstock_jax._tables.layout import ColumnsNotFoundError


def read_data(study: FitStudy) -> Exposure | Series:
    failures = []
    for kind, names, reader in _READERS:
        if study.kind in (None, kind) and set(study.columns) <= set(names.split()):
            try:
                data = reader(study)
            except ColumnsNotFoundError as error:
                failures.append(error)
                continue
            series_only = {
                "exclude",
                "hold_out",
                "opening_growth",
                "prior",
            } & study.model_fields_set
            if isinstance(data, Exposure) and series_only:
                raise InputError(
                    f'{data.name}: "{min(series_only)}" is for a series, but this is '
                    f"{data.description}."
                )
            return data
    if failures and (study.kind or study.columns):
        raise failures[0]
    raise InputError(
        f"{study.file or 'The table'}: its columns fit no kind of data. A register has "
        "year_built and year_demolished. Counts have age or year_built, with standing and lost, "
        "or with first_census and second_census. A series has year, stock and losses. Say which "
        'is which under "columns".'
    )


_READERS: list[tuple[DataKind, str, Callable[[FitStudy], Exposure | Series]]] = [
    ("series", "year stock losses", read_series),
    ("counts", "age year_built standing lost", read_counts),
    ("counts", "year_built first_census second_census", read_censuses),
    ("register", "year_built year_demolished count", read_register),
    ("register", "age_at_demolition", read_ages_at_demolition),
    ("counts", "year_built", read_censuses_by_year),
]
