"""What the studies ask of a table, with nothing computed."""

import functools
import re

import yaml

import hstock_jax
from hstock_jax import InputError
from hstock_jax._dwelling.spec import Model
from hstock_jax._stock.read.cohorts import cohort_rows
from hstock_jax._stock.series import Completions, Targets
from hstock_jax._stock.spec import Stock
from hstock_jax._tables.reader import Reader


def advice(error):
    """The settings that a refusal offers, as a user would paste them into YAML."""
    offers = re.findall(
        r"add_up: (?:\[.*?\]|true|section)|(?:where|columns): \{.*?\}|range: \S+"
        r"|count_rows: true|yearly: \w+",
        str(error),
    )
    return [yaml.load(offer, yaml.BaseLoader) for offer in offers]


def advised(read):
    """Whenever `read` refuses a file, each setting that it offers must make the file read."""

    @functools.wraps(read)
    def checked(*arguments, **options):
        try:
            return read(*arguments, **options)
        except InputError as error:
            for offer in advice(error):
                for key in offer.keys() & options.keys() & {"where", "columns"}:
                    offer[key] = options[key] | offer[key]
                try:
                    read(*arguments, **options | offer)
                except InputError as second:
                    # The file's other faults remain, but none may be new.
                    assert set(str(second).split("\n")) < set(str(error).split("\n")), offer
            raise

    return checked


read_table = advised(hstock_jax.read_table)


@advised
def series(file, kind=Targets, years=(2020, 2022), **options):
    return kind.load(file, options).within(years, Reader()).values()


def completions(file, **options):
    return series(file, Completions, **options)


@advised
def cohorts(file, types=(), **options):
    models = {name: [Model(floor_area=80)] for name in types or [""]}
    return cohort_rows(Stock.load(file, options), Reader(), 2025, models).checked()


def dwellings(file, **options):
    return cohorts(file, **options)["dwellings"].sum()


def by_type(file, **options):
    rows = cohorts(file, ("cottage", "flat"), **options)
    return dict(rows["type", "dwellings"].group_by("type").sum().rows())
