"""A projection's tables, figures and findings."""

from __future__ import annotations

from hstock_jax._lazy import pl
from hstock_jax._output.words import WORK, Heading, plain
from hstock_jax._studies.kind import Kind, Results, Step, Table
from hstock_jax._studies.projection.figures import FIGURES
from hstock_jax._studies.projection.spec import Projection


def _findings(tables: Results) -> list[str]:
    years = tables["year"]
    first, last, total = (
        years.row(0, named=True),
        years.row(-1, named=True),
        years.sum().row(0, named=True),
    )
    upkeep = (total["maintenance_cost"] + total["refurbishment_cost"]) / (total["total_cost"] or 1)
    return [
        f"From {first['year']} to {last['year']} the stock goes from {first['stock']:,.0f} to "
        f"{last['stock']:,.0f} dwellings. That takes {total['new_build']:,.0f} additions and "
        f"{total['replacement']:,.0f} replacements, and maintenance and refurbishment come to "
        f"{upkeep:.0%} of all cost.",
        f"The mean age goes from {first['mean_age']:.0f} to {last['mean_age']:.0f} years.",
    ]


def _by_decade(years: pl.DataFrame) -> pl.DataFrame:
    year = pl.col("year")
    return years.filter((year % 10 == 0) | (year == year.min()) | (year == year.max()))


_HEADLINE = (
    *("year", "type", "year_built", "stock", "new_build", "replacement", "demolition"),
    *("yearly_cost", "mean_age", "bcr", "vacant", "total_cost", "net_value"),
)
_WORDS = {
    **{
        name: Heading(plain(name), "dwellings", 0)
        for name in ("stock", "new_build", "replacement", "demolition", "vacant", "closing_stock")
    },
    **{f"{work}_cost": Heading(f"{plain(work)} cost", "cu") for work in (*WORK, "total")},
    **{name: Heading(plain(name), "money") for name in ("yearly_cost", "net_value")},
    "mean_age": Heading("Mean age", "years", 1),
    "bcr": Heading("BCR", "sye/cu", 2),
}
_TABLES = {
    "year": Table("The stock by year", "open", _HEADLINE, _by_decade, "Every tenth year"),
    "type": Table("By year and type", headline=_HEADLINE),
    "cohort": Table("By year, type and year built", headline=_HEADLINE),
    "component": Table("Refurbishment by component"),
    "quantities": Table("Quantities and their units", "never"),
}
KIND = Kind(
    name="projection",
    title="Projection",
    commands=("project",),
    section="projections",
    spec=Projection,
    steps=(Step("simulate", "projection.run:tables", _TABLES),),
    figures=FIGURES,
    findings=_findings,
    words=lambda _: _WORDS,
)
