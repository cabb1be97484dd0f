"""Figures of options side by side."""

from __future__ import annotations

from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output.style import amount_axis, as_title, coloured, hover, long, series, x_axis
from hstock_jax._studies.kind import Figures, Results
from hstock_jax._studies.projection.words import currency

FIGURES = Figures()
_PARTS = {
    "Building": ("new_build", "replacement", "demolition"),
    "Retrofit": ("retrofit", "rehabilitation"),
    "Renewals": ("refurbishment",),
    "Maintenance": ("maintenance",),
    "Use": ("use",),
    "One-off spending": ("spending",),
    "Price of emissions": ("emissions",),
}
_INK = "#222222"


def _to_date(results: Results, column: str, payback: str, title: str, scale: float = 1) -> Any:
    """A running total for each option, with a ring where it falls below the first for good."""
    rows = results["to_date"].select("scenario", "year", value=pl.col(column) * scale)
    options, (first, last) = results["scenarios"], results.spec.years
    x, y = x_axis("year", "Year"), amount_axis("value", as_title(title))
    chart = alt.Chart(rows).encode(x=x, y=y)
    curves = chart.mark_line(strokeWidth=2.4, point=first == last)
    layers = [
        curves.encode(**series("scenario", options["scenario"])),
        hover(chart, "scenario:N", "year:Q", "value:Q"),
    ]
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
        label = ring.mark_text(
            align="left" if side > 0 else "right",
            dx=8 * side,
            dy=(12 + 14 * near) * side,
            fontWeight="bold",
            color=_INK,
        )
        point = ring.mark_point(size=90, strokeWidth=2, fill="white", opacity=1, color=_INK)
        layers += [point, label.encode(text="text:N")]
    return alt.layer(*layers)


@FIGURES(
    "spending",
    "What each option has cost so far, discounted. A ring marks where one falls below the first "
    "for good. The value left at the end is not yet taken off.",
)
def _spending(results: Results) -> Any:
    title = f"Spending to date ({currency(results.spec)}, present value)"
    return _to_date(results, "spending_to_date", "payback_year", title)


@FIGURES(
    "emissions",
    "What each option has emitted so far, in building work and in use.",
    when=lambda study: any(one.emissions for one in study.options().values()),
)
def _emissions(results: Results) -> Any:
    title, tonnes = "Emissions to date (tonnes)", results.spec.tonnes()
    return _to_date(results, "emissions_to_date", "emissions_payback_year", title, tonnes)


@FIGURES(
    "parts",
    "What each option's present cost is made of. The diamond is that cost: all its spending, less "
    "the value left at the end.",
)
def _parts(results: Results) -> Any:
    options = results["scenarios"]
    parts = {
        label: pl.sum_horizontal(f"present_{kind}_cost" for kind in kinds)
        for label, kinds in _PARTS.items()
    }
    wide = options.select("scenario", **parts, **{"Value left": -pl.col("residual_value")})
    names = {name: name for name in wide.columns[1:] if wide[name].abs().sum()} or {"Use": "Use"}
    rows = long(wide, names, "scenario").with_columns(order=pl.col("kind").rle_id())
    amounts = amount_axis("value", as_title(f"Present value ({currency(results.spec)})"))
    axis = alt.Axis(labelExpr=amounts["axis"]["labelExpr"], tickCount=7)
    x = alt.X("value:Q", title=amounts["title"], axis=axis)
    y = alt.Y("scenario:N", title=None, sort=options["scenario"].to_list())
    tips = ["scenario:N", "kind:N", alt.Tooltip("value:Q", format=",.0f")]
    bars = alt.Chart(rows).mark_bar().encode(color=coloured("kind", names), order="order:Q")
    net = alt.Chart(options.select("scenario", kind=pl.lit("Present cost"), value="present_cost"))
    diamonds = net.mark_point(shape="diamond", size=130, fill="white", opacity=1, color=_INK)
    layers = (one.encode(x=x, y=y, tooltip=tips) for one in (bars, diamonds))
    return alt.layer(*layers, height=44 * options.height)
