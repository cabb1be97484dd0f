"""A study's tables as arrays over its years, types and ages."""

import numpy as np

from hstock_jax._errors import note
from hstock_jax._studies.projection.spec import Projection


def opening_stock(study: Projection) -> np.ndarray | None:
    """Dwellings by type and age, where a table gives them."""
    if study.stock.rows is None:
        return None
    names = list(study.dwelling_types())
    stock = np.zeros((len(names), 1 + max(row["age"] for row in study.stock.rows)))
    for row in study.stock.rows:
        stock[names.index(row.get("type", names[0])), row["age"]] = row["dwellings"]
    return stock


def series_by_year(study: Projection, opening: np.ndarray | None) -> dict[str, np.ndarray]:
    """The driver's tables, joined by straight lines, for each year and the one after the last."""
    first, last = study.years
    found = {}
    for name, series in (study.driver.series() if study.driver else {}).items():
        if series.rows is None:
            continue
        years, values = ([row[key] for row in series.rows] for key in ("year", name))
        if years[0] > first and name == "stock":
            years, values = (
                [first, *years],
                [study.stock.dwellings if opening is None else opening.sum(), *values],
            )
        if years[0] > first or years[-1] < last:
            note(
                f"driver.{name} runs from {years[0]} to {years[-1]}, and is held level beyond "
                "those years."
            )
        found[name] = np.interp(np.arange(first, last + 2), years, values)
        # The last year builds toward the next, so a series that ends with it runs on for a year.
        if years[-1] == last > first:
            found[name][-1] = max(2 * found[name][-2] - found[name][-3], found[name][-2] / 2)
    return found


def mix_by_year(study: Projection, opening: np.ndarray | None) -> np.ndarray:
    names, years = list(study.dwelling_types()), np.arange(study.years[0], study.years[1] + 1)
    if study.mix and (rows := study.mix.rows):
        given = [row["year"] for row in rows]
        shares = np.stack(
            [np.interp(years, given, [row[name] for row in rows]) for name in names], 1
        )
    else:
        standing = (
            opening.sum(axis=1) if opening is not None and opening.any() else np.ones(len(names))
        )
        shares = np.tile(standing, (len(years), 1))
    return shares / shares.sum(axis=1, keepdims=True)
