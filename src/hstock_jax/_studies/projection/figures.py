"""Figures of a stock through time. Scenarios stand side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._output.columns import WORK, key_label
from hstock_jax._stock.columns import COSTS, FLOWS, OWNERS_GAINS, TOTAL_ROW, budget_name
from hstock_jax._stock.spec import Projection
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()
_COST_LABELS = {budget_name(cost): cost.label for cost in COSTS}
_NOT_WORK = ("use", "emissions")
_MOST_PANELS = 12
# A budget has many lines, so the house colours go on with four of Paul Tol's.
_COLOURS = [*style.COLOURS, "#882255", "#999933", "#332288", "#BBBBBB"]


def by_scenario(table: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """With no scenarios, the whole table under no name."""
    if "scenario" not in table.columns:
        return {"": table}
    return {name: rows for (name,), rows in table.group_by("scenario", maintain_order=True)}


def _side_by_side(
    results: Results, table: pl.DataFrame, draw: Callable[[Any], Any], one_scale: bool = True
) -> Any:
    if "scenario" not in table.columns:
        return draw(table)
    parts, settings = by_scenario(table), results.settings
    across = 1 if not one_scale else min(len(parts), 2 if len(parts) == 4 else 3)
    size = {
        "width": min(int(settings.width * 1.2 / across) - 40, settings.width),
        "height": settings.height * 2 // 3,
    }
    panels = [
        draw(rows).properties(title=style.as_title(name), **size) for name, rows in parts.items()
    ]
    return alt.concat(*panels, columns=across).resolve_scale(
        x="shared", y="shared" if one_scale else "independent"
    )


def _year_axis(study: Projection, field: str = "year") -> Any:
    """Small panels have room for few years."""
    axis = style.x_axis(field, "Year")
    return axis.axis(format="d", tickCount=4, tickMinStep=1) if study.scenarios else axis


def _lines(results: Results, names: Mapping[str, str], title: str) -> Any:
    x, y = _year_axis(results.spec), style.amount_axis("value", title)

    def draw(years: pl.DataFrame) -> Any:
        return style.line_chart(style.unpivot_labelled(years, names, "year"), x, y)

    return _side_by_side(results, results["year"], draw)


def _bars(
    results: Results,
    table: pl.DataFrame,
    names: Mapping[str, str],
    title: str,
    one_scale: bool = True,
) -> Any:
    """Some columns, stacked in their order."""
    first, last = results.spec.years
    year, value = pl.col("year"), pl.col("value")
    above, below = value.clip(lower_bound=0), value.clip(upper_bound=0)
    top = pl.when(value >= 0).then(above.cum_sum()).otherwise(below.cum_sum()).over("year")
    x = _year_axis(results.spec, "start")
    channels = {
        "x": x.scale(domain=[first - 0.5, last + 0.5], nice=False, zero=False),
        "y": style.amount_axis("top", title),
        "color": style.coloured("kind", names.values()).scale(
            domain=[*names.values()], range=_COLOURS
        ),
        "tooltip": ["kind:N", "year:Q", alt.Tooltip("value:Q", format=",.4~r")],
    }

    def draw(years: pl.DataFrame) -> Any:
        rows = style.unpivot_labelled(years, names, "year").with_columns(
            start=year - 0.5, end=year + 0.5, top=top
        )
        rows = rows.filter(value != 0).with_columns(base=pl.col("top") - value)
        return alt.Chart(rows).mark_rect().encode(x2="end:Q", y2="base:Q", **channels)

    return _side_by_side(results, table, draw, one_scale)


@FIGURES(
    "budget",
    "Each year's spending, other than on use and emissions. Each panel has its own scale.",
    when=lambda study: study.money and study.has_money(),
)
def _budget(results: Results) -> Any:
    study = results.spec
    years = results["budget"].filter(pl.col("year") != TOTAL_ROW).cast({"year": int})
    not_work = "scenario", "year", "total", *_NOT_WORK, *map(budget_name, OWNERS_GAINS)
    sizes = {line.name: abs(line.to_numpy()).sum() for line in years if line.name not in not_work}
    ranked = sorted((name for name in sizes if sizes[name]), key=lambda name: -sizes[name])
    shown = ranked if len(ranked) <= len(_COLOURS) else ranked[: len(_COLOURS) - 1]
    names = {name: _COST_LABELS.get(name, name) for name in shown}
    rest = [years.get_column(name) for name in ranked[len(shown) :]]
    if rest or not shown:
        years = years.with_columns(total=pl.sum_horizontal(0.0, *rest))
        names["total"] = "All the rest"
    terms = ", in cash terms" if study.inflation else ""
    return _bars(
        results, years, names, f"{key_label(study.display.money)} a year{terms}", one_scale=False
    )


@FIGURES("dwellings", "Dwellings built and lost.")
def _dwellings(results: Results) -> Any:
    years, flows = results["year"], ("new_build", "replacement", "demolition", "retrofit", "sale")
    names = {name: key_label(name) for name in flows if name in years.columns and years[name].sum()}
    if not names:
        return style.nothing_to_draw("No dwelling is built, lost or moved.")
    return _lines(results, names, "Dwellings a year")


@FIGURES("work", "The cost of all work on the stock, by kind.", when=Projection.has_money)
def _work(results: Results) -> Any:
    years = results["year"]
    kinds = dict.fromkeys((*WORK, *_COST_LABELS))
    names = {f"{kind}_cost": _COST_LABELS[kind] for kind in kinds if kind not in _NOT_WORK}
    names = {name: label for name, label in names.items() if name in years.columns}
    return _bars(results, years, names, f"Cost ({results.spec.display.cost} a year)")


@FIGURES(
    "use", "What the stock uses.", when=lambda study: any(model.use for model in study.models())
)
def _use(results: Results) -> Any:
    years, size = results["year"], results.settings
    uses = [name for name in years.columns if name.endswith("_use")][:_MOST_PANELS]
    lines = years["scenario"] if results.spec.scenarios else "Use"

    def panel(column: str) -> Any:
        name = column.removesuffix("_use")
        unit = results.spec.units.get(name, "amount")
        rows = pl.DataFrame({"year": years["year"], "value": years[column], "scenario": lines})
        y = style.amount_axis("value", f"{key_label(name)} ({unit} a year)")
        return style.line_chart(rows, style.x_axis(), y, "scenario")

    if len(uses) == 1:
        return panel(uses[0])
    half = {"width": size.width // 2, "height": size.height * 2 // 3}
    return alt.concat(*(panel(name).properties(**half) for name in uses), columns=2)


@FIGURES(
    "emissions",
    "Emissions from use, and those embodied in what is built and renewed.",
    when=Projection.has_emissions,
)
def _emissions(results: Results) -> Any:
    labels = {"operating_emissions": "Operating", "embodied_emissions": "Embodied"}
    names = {name: label for name, label in labels.items() if results["year"][name].count()}
    in_tonnes = results["year"].with_columns(pl.col(*names) * results.spec.display.tonnes)
    return _bars(results, in_tonnes, names, "Emissions (tonnes a year)")


@FIGURES("ages", "The stock by age, in the first and last year.")
def _ages(results: Results) -> Any:
    cohorts, settings = results["ages"], results.settings
    year, stock = pl.col("year"), pl.col("stock")
    keys = [name for name in ("scenario", "year", "type") if name in cohorts.columns]
    rows = (
        cohorts.group_by(*keys, age=(year - 1 - pl.col("year_built")) // 5 * 5, maintain_order=True)
        .agg(stock.sum())
        .filter(pl.col("age") <= pl.col("age").filter(stock > 0.002 * stock.max()).max())
        .sort("year", "age", maintain_order=True)
        .with_columns(until=pl.col("age") + 5)
    )
    if rows.is_empty():  # Vega-Lite cannot facet nothing.
        return style.nothing_to_draw("No dwellings stand.")
    bars = (
        alt.Chart(rows, height=settings.height // 2)
        .mark_bar()
        .encode(
            x=alt.X("age:Q", bin="binned", title="Age (years, in bands of 5)").axis(format="d"),
            x2="until:Q",
            y=style.amount_axis("stock", "Dwellings"),
            color=style.coloured("type", cohorts["type"].unique(maintain_order=True)),
            tooltip=["type:N", "age:Q", alt.Tooltip("stock:Q", format=",.0f")],
        )
    )
    by_year, names = alt.Row("year:O", title=None), results.spec.scenario_names()
    if not results.spec.scenarios:
        return bars.facet(row=by_year)
    return bars.properties(width=max(settings.width // len(names), 150)).facet(
        row=by_year, column=alt.Column("scenario:N", title=None, sort=names)
    )


@FIGURES(
    "value",
    "The stock's value without land: what remains of its structures and components, its net value "
    "from actual ages, and the worksheet's estimate of that, which knows no ages.",
    when=Projection.has_money,
)
def _value(results: Results) -> Any:
    names = {
        "net_value": "Net value",
        "worksheet_value": "By the worksheet",
        "remaining_value": "Remaining value",
    }
    return _lines(results, names, f"Value ({results.spec.display.money})")


@FIGURES(
    "materials",
    "Flows of each quantity. Inflow and outflow include what is renewed with components.",
    when=lambda study: any(
        model.intensities.per_m2 or model.intensities.per_component for model in study.models()
    ),
)
def _materials(results: Results) -> Any:
    charts = []
    for name, unit in results["quantities"].head(_MOST_PANELS).rows():
        flows = {f"{name}_{flow}": label for flow, label in FLOWS.items()}
        charts.append(_lines(results, flows, f"{name} ({unit or 'amount'} a year)"))
    if results.spec.scenarios:
        return alt.vconcat(*charts)
    size = {"width": results.settings.width // 2, "height": results.settings.height // 2}
    return alt.concat(*(chart.properties(**size) for chart in charts), columns=2)
