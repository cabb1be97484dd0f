"""Figures of a plan: each limit year by year, and the programme as a timeline."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._output.columns import key_label
from hstock_jax._stock.limits import Limit
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()
_MOST_PLACES = 80
_GREY, _PAST = "#8a8a8a", "Plan, past the limit"


def _year_axis(results: Results, field: str) -> Any:
    first, last = results.spec.years
    return style.x_axis(field, "Year").scale(
        domain=[first - 0.5, last + 0.5], nice=False, zero=False
    )


def _against_limit(results: Results, rows: pl.DataFrame, title: str, unit: str) -> Any:
    """Bars of `amount`, with a line for each bound and for any baseline."""
    year = pl.col("year")
    kind = pl.when(pl.col("missed_by") > 0).then(pl.lit(_PAST)).otherwise(pl.lit("Plan"))
    bars = rows.select(year, start=year - 0.4, end=year + 0.4, value="amount", kind=kind)
    inks = {
        "Plan": style.COLOURS[0],
        _PAST: style.COLOURS[1],
        "Limit": style.INK,
        "Baseline": _GREY,
    }
    if not results["limit"]["missed_by"].sum():
        del inks[_PAST]
    colour = style.coloured("kind", inks).scale(domain=list(inks), range=list(inks.values()))
    y = style.amount_axis("value", key_label(unit))
    tips = ["kind:N", "year:Q", alt.Tooltip("value:Q", format=",.0f")]
    x = _year_axis(results, "start")
    layers = [alt.Chart(bars).mark_rect().encode(x=x, x2="end:Q", y2=alt.datum(0))]
    for column, label in (("baseline", "Baseline"), ("at_most", "Limit"), ("at_least", "Limit")):
        line = style.unpivot_labelled(rows, {column: label}, "year").drop_nulls()
        stroke = {"strokeDash": [5, 3]} if column == "baseline" else {"strokeWidth": 2.4}
        if line.height:
            marks = alt.Chart(line).mark_line(point=line.height == 1, **stroke)
            layers.append(marks.encode(x=_year_axis(results, "year")))
    layered = alt.layer(*(layer.encode(y=y, color=colour, tooltip=tips) for layer in layers))
    heading = alt.Title(style.as_title(title), anchor="start")
    return layered.properties(title=heading, height=results.settings.height * 2 // 3)


@FIGURES(
    "limits",
    "The plan against each limit, year by year. The baseline is the first scenario in every place. "
    "A limit that carries over binds only the sum to date.",
    when=lambda study: study.limits,
)
def _limits(results: Results) -> Any:
    study, panels = results.spec, []
    units = {"money": study.display.money, "emissions": "tonnes"}
    for limit, rows in each_limit(results):
        unit = units.get(rows["unit"][0], rows["unit"][0])
        amounts = pl.col("amount", "at_most", "at_least", "baseline", "in_year")
        rows = rows.with_columns(amounts * (study.display.tonnes if unit == "tonnes" else 1))
        title = key_label(limit.in_words)
        if limit.carry_over:
            sums = (
                pl.col(name) - pl.col(name).shift().fill_null(0)
                for name in ("at_most", "at_least", "baseline")
            )
            yearly = rows.with_columns(*sums, amount="in_year", missed_by=0)
            panels.append(_against_limit(results, yearly, f"{title}, in each year", unit))
            title += ", to date"
        panels.append(_against_limit(results, rows, title, unit))
    return alt.vconcat(*panels)


@FIGURES(
    "programme",
    f"When each place starts its work. With more than {_MOST_PLACES} places at work, the dwellings "
    "that start in each year are drawn instead.",
)
def _programme(results: Results) -> Any:
    rows = results["place"].select("place", "scenario", "year", "dwellings").drop_nulls("year")
    if rows.is_empty():
        return style.nothing_to_draw("Every place stays as it is.")
    rows = rows.sort("year", "scenario", maintain_order=True)
    x = _year_axis(results, "year")
    taken = [name for name in results.spec.scenarios if name in rows["scenario"]]
    colour = style.coloured("scenario", taken)
    tips = ["scenario:N", "year:Q", alt.Tooltip("dwellings:Q", format=",.0f")]
    if rows.height > _MOST_PLACES:
        sums = rows.group_by("year", "scenario", maintain_order=True).agg(pl.sum("dwellings"))
        bars = alt.Chart(sums).mark_bar(
            size=0.7 * results.settings.width / len(results["year"]) * 2
        )
        return bars.encode(
            x=x, y=style.amount_axis("dwellings", "Dwellings"), color=colour, tooltip=tips
        )
    y = alt.Y("place:N", title=None, sort=rows["place"].to_list()).axis(grid=True)
    marks = alt.Chart(rows, height=max(17 * rows.height, 60)).mark_square(size=150, opacity=1)
    return marks.encode(x=x, y=y, color=colour, tooltip=["place:N", *tips])


@FIGURES(
    "spending",
    "All that the owner spends in each year, in today's prices and not discounted.",
    when=lambda study: study.has_money(),
)
def _spending(results: Results) -> Any:
    y = style.amount_axis(
        "owner_spending", f"The owner's spending ({results.spec.display.money} a year)"
    )
    return style.line_chart(results["year"].drop("emissions"), style.x_axis(), y, "case")


@FIGURES(
    "frontier",
    "The least that tighter and looser targets could add to the baseline. At 100% the targets are "
    "as stated, and at 0% they ask for no more than the baseline. The line ends where the other "
    "limits allow no more. It lets places be split, so a real plan costs a little more.",
    when=lambda study: study.frontier,
)
def _frontier(results: Results) -> Any:
    study, rows = results.spec, results["frontier"].drop_nulls()
    if rows.is_empty():
        return style.nothing_to_draw("No target can be eased or tightened.")
    title, factor = f"Present cost added ({study.display.money})", 1
    if study.objective == "emissions":
        title, factor = "Emissions added (tonnes)", study.display.tonnes
    rows = rows.with_columns(pl.col("added") * factor, case=pl.lit("Least possible"))
    x = alt.X("share_of_cut:Q", title="Share of the cut that the targets ask for").axis(format="%")
    y = style.amount_axis("added", title)
    points = alt.Chart(rows).mark_circle(size=50, opacity=1).encode(x=x, y=y)
    return style.line_chart(rows, x, y, "case") + points


def each_limit(results: Results) -> Iterator[tuple[Limit, pl.DataFrame]]:
    parts = results["limit"].partition_by("limit", maintain_order=True)
    return zip(results.spec.limits, parts, strict=True)
