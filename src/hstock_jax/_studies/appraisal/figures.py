"""Figures of options side by side."""

from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._stock.columns import COSTS
from hstock_jax._stock.spec import Appraisal
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()
_MOST_PLACES = 40


def _by_year(results: Results, column: str, title: str, scale: float = 1) -> Any:
    rows = results["to_date"].select("scenario", "year", value=pl.col(column) * scale)
    return style.line_chart(rows, style.x_axis(), style.amount_axis("value", title), "scenario")


def _to_date(results: Results, column: str, payback: str, title: str, scale: float = 1) -> Any:
    """A running total for each option, with a ring where it falls below the first for good."""
    rows = results["to_date"].select("scenario", "year", value=pl.col(column) * scale)
    options, (first, last) = results["scenarios"], results.spec.years
    x, y = style.x_axis(), style.amount_axis("value", title)
    layers = [_by_year(results, column, title, scale)]
    crossings = rows.join(options.select("scenario", year=payback), on=["scenario", "year"])
    height = rows["value"].to_numpy().max()
    written: list[tuple[int, float]] = []
    for name, year, value in crossings.filter(pl.col("year") > first).sort("year").rows():
        near = sum(
            year - x0 < (last - first) / 3 and abs(value - y0) < height / 20 for x0, y0 in written
        )
        written.append((year, value))
        place = pl.DataFrame({"year": year, "value": value, "text": f"{name} pays back in {year}"})
        ring = alt.Chart(place).encode(x=x, y=y)
        # Running totals rise, so there is room below and to the right, or above and to the left.
        side = 1 if year < (first + last) / 2 else -1
        is_below = side > 0 and value > height / 6  # Lower down, a label would meet the axis.
        label = ring.mark_text(
            align="left" if side > 0 else "right",
            dx=8 * side,
            dy=(12 + 14 * near) * (1 if is_below else -1),
            fontWeight="bold",
            color=style.INK,
        )
        point = ring.mark_point(size=90, strokeWidth=2, fill="white", opacity=1, color=style.INK)
        layers += [point, label.encode(text="text:N")]
    return alt.layer(*layers)


@FIGURES(
    "yearly_spending",
    "What each option costs in each year, in today's prices and not discounted.",
    when=Appraisal.has_money,
)
def _yearly_spending(results: Results) -> Any:
    has_owner = "owner_spending" in results["to_date"].columns
    column, whose = ("owner_spending", "The owner's") if has_owner else ("spending", "Everybody's")
    return _by_year(results, column, f"{whose} spending ({results.spec.display.money} a year)")


@FIGURES(
    "spending",
    "What each option has cost everybody so far, discounted. A ring marks where one falls below "
    "the first for good. The value left at the end is not yet taken off.",
    when=Appraisal.has_money,
)
def _spending(results: Results) -> Any:
    title = f"Everybody's spending to date ({results.spec.display.money}, present value)"
    return _to_date(results, "spending_to_date", "payback_year", title)


@FIGURES("yearly_emissions", "What each option emits in each year.", when=Appraisal.has_emissions)
def _yearly_emissions(results: Results) -> Any:
    return _by_year(results, "emissions", "Emissions (tonnes a year)", results.spec.display.tonnes)


@FIGURES(
    "emissions",
    "What each option has emitted so far, in building work and in use.",
    when=Appraisal.has_emissions,
)
def _emissions(results: Results) -> Any:
    title, tonnes = "Emissions to date (tonnes)", results.spec.display.tonnes
    return _to_date(results, "emissions_to_date", "emissions_payback_year", title, tonnes)


@FIGURES(
    "parts",
    "What everybody's present cost is made of. The diamond is that cost: all the option's "
    "spending, less the value left at the end.",
    when=Appraisal.has_money,
)
def _parts(results: Results) -> Any:
    options = results["scenarios"]
    parts: dict[str, Any] = {}
    for cost in COSTS:
        label = cost.group or cost.label
        parts[label] = parts.get(label, 0) + pl.col(f"present_{cost.name}")
    wide = options.select("scenario", **parts, **{"Value left": -pl.col("residual_value")})
    names = {name: name for name in wide.columns[1:] if wide[name].abs().sum()} or {"Use": "Use"}
    rows = style.unpivot_labelled(wide, names, "scenario")
    rows = rows.with_columns(order=pl.col("kind").rle_id())
    x = style.amounts_across("value", f"Present value ({results.spec.display.money})")
    y = alt.Y("scenario:N", title=None, sort=options["scenario"].to_list())
    tips = ["scenario:N", "kind:N", alt.Tooltip("value:Q", format=",.0f")]
    bars = alt.Chart(rows).mark_bar().encode(color=style.coloured("kind", names), order="order:Q")
    net = alt.Chart(options.select("scenario", kind=pl.lit("Present cost"), value="present_cost"))
    diamonds = net.mark_point(shape="diamond", size=130, fill="white", opacity=1, color=style.INK)
    layers = (layer.encode(x=x, y=y, tooltip=tips) for layer in (bars, diamonds))
    return alt.layer(*layers, height=44 * options.height)


@FIGURES(
    "places",
    f"The places, from the best to the worst under the first option. Of more than {_MOST_PLACES}, "
    "only those at either end are drawn.",
    when=lambda study: study.stock.places and study.has_money(),
)
def _places(results: Results) -> Any:
    rows, money = results["place"], results.spec.display.money
    has_owner = "owner_npv" in rows.columns
    column = "owner_npv" if has_owner else "present_cost"
    title = "The owner's net present value" if has_owner else "Everybody's present cost"
    first = rows.filter(scenario=rows["scenario"][0]).sort(column, descending=has_owner)["place"]
    half = _MOST_PLACES // 2
    order = list(dict.fromkeys([*first[:half], *first[-half:]]))
    drawn = rows.filter(pl.col("place").is_in(order)).select("scenario", "place", value=column)
    colour = style.coloured("scenario", rows["scenario"], "circle")
    return (
        alt.Chart(drawn, height=max(22 * len(order), 90))
        .mark_point(strokeWidth=2, opacity=1)
        .encode(
            x=style.amounts_across("value", f"{title} ({money})"),
            y=alt.Y("place:N", title=None, sort=order).axis(grid=True),
            color=colour,
            # Where an option leaves a place as it is, its ring stands around the first's.
            size=alt.Size("scenario:N", sort=None, legend=None).scale(range=[30, 240]),
            tooltip=["place:N", "scenario:N", alt.Tooltip("value:Q", format=",.0f")],
        )
    )
