"""The valuation worksheet's two tables."""

import itertools

import polars as pl

from hstock_jax._model.valuation import net_value_factor
from hstock_jax._studies.papers.spec import ValuationPaper
from hstock_jax._studies.valuation.run import tables as valued


def tables(paper: ValuationPaper) -> dict[str, pl.DataFrame]:
    cells = itertools.product(paper.service_lives, map(float, paper.growth_rates))
    lives, rates = zip(*cells, strict=True)
    factors = net_value_factor(lives, rates)
    return {
        "icp-table2a-net-value": pl.DataFrame(
            {"service_life": lives, "growth_rate": rates, "net_value_factor": factors}
        ),
        "icp-worksheet": valued(paper.worksheet)["worksheet"],
    }
