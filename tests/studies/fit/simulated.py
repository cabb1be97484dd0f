"""Stocks whose true lifetimes are known, as each kind of data would record them."""

import functools

import numpy as np
import polars as pl
from helpers import weibull
from scipy import stats

from hstock_jax import project

TRUTH = {"shape": 2.5, "scale": 110}
LIFETIMES = stats.weibull_min(2.5, scale=110)
WINDOW = (2000, 2020)


def buildings(seed, count, lifetimes=None):
    """Built at mid-year, with the year of their demolition."""
    rng = np.random.default_rng(seed)
    built = rng.integers(1860, 2021, count)
    lives = (lifetimes or LIFETIMES).rvs(count, random_state=rng)
    return pl.DataFrame(
        {"year_built": built, "year_demolished": np.floor(built + 0.5 + lives).astype(int)}
    )


def watched(rows):
    gone = pl.col("year_demolished")
    return rows.filter(gone >= 2000).with_columns(pl.when(gone <= 2020).then(gone))


def register(seed, count=6000, lifetimes=None):
    return watched(buildings(seed, count, lifetimes))


def partly_undated(seed):
    """Half of the demolitions have lost their year."""
    gone = pl.col("year_demolished")
    is_lost = gone.is_not_null() & (pl.int_range(pl.len()) % 2 == 0)
    return register(seed).with_columns(
        year_demolished=pl.when(is_lost).then(pl.lit("Unknown")).otherwise(gone.cast(str))
    )


def estates(seed, count=150):
    """3,000 single buildings, and estates of 10 to 200 that are built over up to three years."""
    rng = np.random.default_rng([seed, 1])
    sizes = np.exp(rng.uniform(np.log(10), np.log(200), count)).astype(int)
    homes = buildings(seed + 10_000, count)[np.repeat(np.arange(count), sizes)]
    phase = rng.integers(0, np.repeat(rng.integers(1, 4, count), sizes))
    return watched(pl.concat([buildings(seed, 3000), homes.select(pl.all() + pl.Series(phase))]))


def censuses(seed, count=40_000, years=(2000, 2010)):
    built, gone = pl.col("year_built"), pl.col("year_demolished")
    rows = buildings(seed, count).filter(built < 2000).group_by(start=built // 10 * 10)
    counted = rows.agg(**{str(year): (gone >= year).sum() for year in years}).sort("start")
    return counted.select(
        pl.format("{}-{}", "start", pl.col("start") + 9).alias("year_built"), pl.exclude("start")
    )


def surveys(seed, sample=50_000, bias=0.01, exact=False):
    """Six samples of one stock, each of which also miscounts the whole by about `bias`."""
    rng, years = np.random.default_rng(seed), range(2000, 2011, 2)
    starts = np.arange(1860, 2000, 10)
    table = {"year_built": [f"{start}-{start + 9}" for start in starts]}
    for year in years:
        standing = LIFETIMES.sf(year - 0.5 - starts[:, None] - np.arange(10)).sum(axis=1)
        drawn = rng.poisson(sample / 90 * rng.lognormal(0, bias) * standing)
        table[str(year)] = 100.0 * (sample / 90 * standing if exact else drawn)
    return pl.DataFrame(table)


def exact_series(opening):
    # A building boom and its echo are what lets a series tell the spread of lifetimes.
    growth = np.where((np.arange(130) > 10) & (np.arange(130) < 35), 0.05, 0.004)
    stock = dict(zip(range(1890, 2020), 1e6 * np.exp(np.cumsum(growth) - growth[0]), strict=True))
    model = {"mortality": weibull(**TRUTH), "growth_rate": 0.01}
    return project(
        {"years": [1890, 2019], "model": model, "stock": opening, "driver": {"stock": stock}}
    )


stable_series = functools.cache(lambda: exact_series(1e6))


def series(seed, noise=0.1, correlation=0.6, opening=None):
    rng = np.random.default_rng(seed)
    years = stable_series() if opening is None else exact_series(opening)
    errors = [rng.normal(0, noise)]
    for _ in range(years.height - 1):
        errors.append(correlation * errors[-1] + rng.normal(0, noise * (1 - correlation**2) ** 0.5))
    return years.select("year", "stock", losses=pl.col("demolition") * np.exp(errors))


def estimates(result, column="estimate", **where):
    return dict(result.estimates.filter(rank=1, **where).select("parameter", column).rows())
