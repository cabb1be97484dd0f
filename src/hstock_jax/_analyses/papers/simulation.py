"""The two JAX stages of a paper's study, each over all its scenarios at once."""

from collections.abc import Iterable

import polars as pl

from hstock_jax._analyses.evaluation import evaluations
from hstock_jax._analyses.life_tables import life_tables, with_schedules
from hstock_jax._analyses.rehabilitation import rehabilitations
from hstock_jax._inputs.papers import Paper, RehabilitationPaper


def schedules(paper: Paper) -> pl.DataFrame:
    """The life table, services and maintenance of each scenario and stock, until none stand."""
    cases = paper.cases()
    # The table stops at the first age that is certain to be the last, whose values then hold.
    ended = (pl.col("loss_probability") == 1).cum_sum()
    return _labelled(
        cases,
        (
            table.filter(ended.shift(fill_value=0) == 0)
            for table in life_tables(list(cases.values()))
        ),
    )


def curves(paper: Paper, schedules: pl.DataFrame) -> pl.DataFrame:
    """Each scenario and stock by span, or by age of rehabilitation and discount rate."""
    tables = schedules.partition_by("scenario", "stock", as_dict=True)
    cases = {case: with_schedules(model, tables[case]) for case, model in paper.cases().items()}
    if not isinstance(paper, RehabilitationPaper):
        pairs = zip(cases.values(), evaluations(list(cases.values())), strict=True)
        rated = (
            one.curve.select(pl.lit(float(model.growth_rate)).alias("growth_rate"), pl.all())
            for model, one in pairs
        )
        return _labelled(cases, rated)
    runs = [
        (case, model.model_copy(update={"discount_rate": rate}), rate == model.discount_rate)
        for case, model in cases.items()
        for rate in dict.fromkeys([model.discount_rate, *paper.discount_rates])
    ]
    found = rehabilitations([model for _, model, _ in runs])
    frames = (
        frame.select(
            pl.lit(float(model.discount_rate)).alias("discount_rate"),
            pl.lit(own).alias("own_rate"),
            pl.all(),
        )
        for (_, model, own), frame in zip(runs, found, strict=True)
    )
    return _labelled((case for case, *_ in runs), frames)


def _labelled(cases: Iterable[tuple[str, str]], frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(
        (
            frame.select(pl.lit(scenario).alias("scenario"), pl.lit(stock).alias("stock"), pl.all())
            for (scenario, stock), frame in zip(cases, frames, strict=True)
        ),
        how="diagonal",
    )
