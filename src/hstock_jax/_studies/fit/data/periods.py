"""Periods of construction that change between censuses, merged into those that all can share."""

import numpy as np
import polars as pl

from hstock_jax._errors import listed, note

_FIRST, _LAST = pl.col("first"), pl.col("last")


def shared_periods(
    name: str, rows: pl.DataFrame, dates: np.ndarray
) -> tuple[pl.DataFrame, np.ndarray]:
    """The cohorts, oldest first, and their counts by [cohort, date].

    Each row has the `first` and `last` year built of the `dwellings` counted in a `year`. Periods
    that overlap make one cohort, which has no count at a date that covers only part of it.
    """
    # Open periods reach equally far back, and a year that two neighbours both name is the older's.
    start = pl.when("is_open").then(_FIRST.min()).otherwise(_FIRST)
    shares_year = (_LAST.shift().over("year", order_by="last") == _FIRST) & (_FIRST < _LAST)
    rows = rows.with_columns(start=start + shares_year.fill_null(False)).sort("start")
    is_apart = pl.col("start") > _LAST.cum_max().shift()
    rows = rows.with_columns(cohort=is_apart.fill_null(False).cum_sum())
    cohorts = rows.group_by("cohort", maintain_order=True).agg(
        _FIRST.min(), _LAST.max(), pl.col("is_open", "is_assumed").any(), parts=_LAST.n_unique()
    )
    cohorts = cohorts.with_columns(
        year_built=pl.when("is_open")
        .then(pl.format("before {}", _LAST + 1))
        .when(_FIRST == _LAST)
        .then(_FIRST.cast(str))
        .otherwise(pl.format("{}-{}", _FIRST, _LAST))
    )
    if merged := cohorts.filter(pl.col("parts") > 1)["year_built"].to_list():
        note(f"{name}: the periods change between censuses, so some are merged: {listed(merged)}.")
    cells = rows.group_by("cohort", "year").agg(
        pl.col("dwellings").sum(), covered=(_LAST - pl.col("start") + 1).sum()
    )
    span = rows.group_by("cohort").agg(span=_LAST.max() - pl.col("start").min() + 1)
    whole = cells.join(span, on="cohort").filter(pl.col("covered") >= pl.col("span"))
    counts = np.full((cohorts.height, len(dates)), np.nan)
    counts[whole["cohort"].to_numpy(), np.searchsorted(dates, whole["year"])] = whole["dwellings"]
    is_missing = np.isnan(counts) & (cohorts["last"].to_numpy()[:, None] < dates)
    gaps = [
        f"{cohorts['year_built'][i]} in {dates[j]}" for i, j in np.argwhere(is_missing).tolist()
    ]
    if gaps:
        note(f"{name}: there is no count of the whole period, so none is used, for {listed(gaps)}.")
    return cohorts.drop("cohort", "parts"), counts
