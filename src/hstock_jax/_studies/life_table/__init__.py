"""A dwelling type's life table."""

from typing import Any

from hstock_jax._dwelling.columns import COLUMNS
from hstock_jax._dwelling.spec import Model
from hstock_jax._output import style
from hstock_jax._output.columns import Column, by_name
from hstock_jax._studies.kind import Figures, Kind, Results, ResultTable, Step, asking_for

FIGURES = Figures()


@FIGURES("survival", "The share of a cohort that stands, and the services of each one that does.")
def _survival(results: Results) -> Any:
    x = style.x_axis("age", "Age (years)")
    y = style.y_axis("value", "Share of that when new", zero=True, format="%")
    names = {"survival": "Dwellings standing", "services": "Services of each"}
    return style.line_chart(style.unpivot_labelled(results["life_table"], names, "age"), x, y)


def _findings(results: Results) -> list[str]:
    table = results["life_table"]
    return [
        f"A new dwelling can expect to stand for {table['life_expectancy'][0]:.1f} years. The "
        f"table ends at age {table['age'][-1]}."
    ]


_COLUMNS = by_name(
    Column("life_expectancy", "Life expectancy", "years", 1),
    Column("services", "Services", "sye a year", 3),
    Column("maintenance", "Maintenance", "times that when new"),
)
KIND = Kind(
    name="life_table",
    title="Life table",
    spec=Model,
    steps=(
        Step("schedules", "life_table.run:tables", {"life_table": ResultTable("By age", "folded")}),
    ),
    figures=FIGURES,
    question=asking_for("life_table"),
    findings=_findings,
    columns=lambda _: COLUMNS | _COLUMNS,
)
