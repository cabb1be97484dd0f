"""What the studies ask of a table, with nothing computed."""

from hstock_jax._studies.projection.drivers import Completions, Targets
from hstock_jax._studies.projection.stock import Stock


def series(file, kind=Targets, years=(2020, 2022), **options):
    rows = kind.load(file, options).within(years).rows
    return {row["year"]: row[kind.column.name] for row in rows}


def completions(file, **options):
    return series(file, Completions, **options)


def cohorts(file, types=(), **options):
    return Stock.load(file, options).cohorts(2025, types, 80).checked()


def dwellings(file, **options):
    return cohorts(file, **options)["dwellings"].sum()


def by_type(file, **options):
    found = cohorts(file, ("cottage", "flat"), **options)
    return dict(found["type", "dwellings"].group_by("type").sum().rows())
