"""The two JAX stages of a paper's study, each over all its scenarios at once."""

from collections.abc import Mapping

import polars as pl

from hstock_jax._dwelling.spec import Model
from hstock_jax._studies.evaluation.run import evaluations, in_cu
from hstock_jax._studies.life_table.run import life_tables, with_schedules
from hstock_jax._studies.papers.spec import CYCLE_SPREAD, Paper, RehabilitationPaper
from hstock_jax._studies.rehabilitation.run import rehabilitations


def schedules(paper: Paper) -> dict[str, pl.DataFrame]:
    """The life table, services and maintenance of each scenario and stock, until none stand."""
    cases = paper.cases()
    # The table stops at the first age that is certain to be the last, whose values then hold.
    ended = (pl.col("loss_probability") == 1).cum_sum()
    tables = (
        table.filter(ended.shift(fill_value=0) == 0) for table in life_tables(list(cases.values()))
    )
    return {"schedules": pl.concat(map(_labelled, tables, cases))}


def curves(paper: Paper, earlier: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Each scenario and stock by span, or by age of rehabilitation and discount rate.

    All are in the base case's cu, so that a dearer dwelling does not look a better one.
    """
    tables = earlier["schedules"].partition_by("scenario", "stock", as_dict=True)
    runs = [(case, with_schedules(model, tables[case])) for case, model in paper.cases().items()]
    if isinstance(paper, RehabilitationPaper):
        own_rates = {case: model.discount_rate for case, model in runs}
        runs = [
            (case, model.model_copy(update={"discount_rate": rate}))
            for case, model in runs
            for rate in dict.fromkeys([model.discount_rate, *paper.discount_rates])
        ]
        frames = rehabilitations([model for _, model in runs])
        labels = [
            {
                "discount_rate": float(model.discount_rate),
                "own_rate": model.discount_rate == own_rates[case],
            }
            for case, model in runs
        ]
    else:
        frames = [evaluation.curve for evaluation in evaluations([model for _, model in runs])]
        labels = [{"growth_rate": float(model.growth_rate)} for _, model in runs]
    labelled = (
        _labelled(in_cu(frame, model, paper.base.costs.construction), case, **run_labels)
        for (case, model), frame, run_labels in zip(runs, frames, labels, strict=True)
    )
    results = {"curves": pl.concat(labelled, how="diagonal")}
    if not isinstance(paper, RehabilitationPaper):
        results["spread"] = _with_spread([run for run in runs if run[0][0] == "base"])
    return results


def _with_spread(runs: list[tuple[tuple[str, str], Model]]) -> pl.DataFrame:
    """Evaluate each case again, with components' lives that vary around their cycles."""
    results = evaluations(
        [model.model_copy(update={"cycle_spread": CYCLE_SPREAD}) for _, model in runs]
    )
    return pl.concat(
        _labelled(evaluation.curve, case, growth_rate=float(model.growth_rate))
        for (case, model), evaluation in zip(runs, results, strict=True)
    )


def _labelled(frame: pl.DataFrame, case: tuple[str, str], **numbers: float) -> pl.DataFrame:
    labels = {"scenario": case[0], "stock": case[1], **numbers}
    return frame.select(*(pl.lit(value).alias(name) for name, value in labels.items()), pl.all())
