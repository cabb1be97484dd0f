"""Figures of a sweep's summaries."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from hstock_jax._dwelling.columns import key_in_words
from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._output.columns import Column, column_called
from hstock_jax._studies.kind import Condition, Figures, Results

FIGURES = Figures()
_TITLES = {
    "bcr": style.BCR,
    "bcr_lower": f"Lower {style.BCR.lower()}",
    "optimum_span": "Best span (years)",
    "optimum_age": "Best age (years)",
    "span": style.SPAN,
    "rehabilitation_age": "Age at rehabilitation (years)",
    "year": "Year",
}
_MOST_PANELS = 12


def allowing(answer: str) -> Condition:
    return lambda spec: spec.has_answer(answer)


def _title(output: str, results: Results) -> str:
    return _TITLES.get(output) or style.as_title(str(results.spec.column_of(output)))


def _in_words(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.col("parameter").map_elements(key_in_words, pl.String))


def _parameters(table: pl.DataFrame) -> alt.Y:
    order = table["parameter"].unique(maintain_order=True).to_list()
    return alt.Y("parameter:N", title=None, scale=alt.Scale(domain=order))


@FIGURES(
    "tornado", "Each input from its 5th to its 95th percentile, with the others at their medians."
)
def _tornado(results: Results) -> Any:
    table = _in_words(results["tornado"])
    shown = dict.fromkeys(results.spec.outputs or table["outcome"][:1])
    charts = [_swings(table.filter(outcome=name), _title(name, results)) for name in shown]
    if len(charts) == 1:
        return charts[0]
    return alt.vconcat(*(chart.properties(width=results.settings.width) for chart in charts))


def _swings(table: pl.DataFrame, title: str) -> Any:
    ends = {"Input low": "low", "Input high": "high"}
    rows = pl.concat(
        table.select("parameter", "at_median", end=pl.lit(name), input=end, result=f"at_{end}")
        for name, end in ends.items()
    )
    scale, axis = alt.Scale(zero=False, padding=45), alt.Axis(tickCount=6)
    x = alt.X("result:Q", title=title, scale=scale, axis=axis)
    chart = alt.Chart(rows).encode(x=x, y=_parameters(table))
    label = alt.Text("input:Q", format=".3~r")
    rising = "datum.result >= datum.at_median"
    return alt.layer(
        chart.mark_bar(height=20).encode(
            x2="at_median:Q",
            color=style.coloured("end", ends),
            tooltip=["parameter:N", "input:Q", "result:Q"],
        ),
        chart.mark_text(
            align=alt.expr(f"{rising} ? 'left' : 'right'"), dx=alt.expr(f"{rising} ? 4 : -4")
        )
        .encode(text=label)
        .transform_filter("datum.result != datum.at_median"),
    ).properties(height=alt.Step(32))


@FIGURES("map", "How results move with one or two inputs, while any others are at their medians.")
def _map(results: Results) -> Any:
    table, settings = results["map"], results.settings
    outputs = results["tornado"]["outcome"].unique(maintain_order=True)
    inputs, outcome = table.columns[: -len(outputs)], outputs[-1]
    if len(inputs) == 1:
        return alt.vconcat(*(_response(results, name) for name in outputs))
    rows = table.select(across=pl.nth(0), up=pl.nth(1), result=pl.nth(-1))
    axis = alt.Axis(format=".3~r", labelOverlap=True, labelSeparation=10, labelAngle=0)
    up = alt.Y("up:O", title=style.as_title(key_in_words(inputs[1])), sort="descending", axis=axis)
    colour = alt.Color(
        "result:Q",
        title=_title(outcome, results),
        scale=alt.Scale(scheme="viridis"),
        legend=alt.Legend(orient="right"),
    )
    chart = alt.Chart(rows, width=settings.width, height=settings.height)
    tips = [
        alt.Tooltip(f"{name}:Q", title=title, format=".4~r")
        for name, title in (("across", "across"), ("up", "up"), ("result", style.as_title(outcome)))
    ]
    return chart.mark_rect().encode(
        x=alt.X("across:O", title=style.as_title(key_in_words(inputs[0])), axis=axis),
        y=up,
        color=colour,
        tooltip=tips,
    )


def _response(results: Results, outcome: str) -> Any:
    """A result against a sweep's only input."""
    table, settings = results["map"], results.settings
    rows = table.select(input=pl.nth(0), result=table[outcome])
    x = alt.X("input:Q", title=style.as_title(key_in_words(table.columns[0]))).scale(zero=False)
    y = style.amount_axis("result", _title(outcome, results), zero=False)
    chart = alt.Chart(rows, width=settings.width, height=2 * settings.height // 3)
    line = chart.mark_line(point=True).encode(x=x, y=y, color=alt.value(style.COLOURS[0]))
    return line.encode(tooltip=["input:Q", "result:Q"])


@FIGURES(
    "bands",
    "Bands between quantiles of the draws. A line is the median.",
    when=lambda spec: not spec.draws_options,
)
def _bands(results: Results) -> Any:
    spec, settings, table = results.spec, results.settings, results["bands"]
    position = spec.sweepable.position
    columns = spec.sweepable.curve_columns(spec.base, spec.bands)
    columns = columns or spec.sweepable.columns(spec.base)
    table = table.drop_nulls(table.columns[-1])
    if table.is_empty():
        return style.nothing_to_draw("The study states no costs.")
    outcomes = table["outcome"].unique(maintain_order=True).to_list()
    usual = [name for name in spec.sweepable.charted if name in outcomes] or outcomes[:1]
    table = table.filter(pl.col("outcome").is_in(list(spec.bands.outputs or usual)))
    apart = [name for name in table.columns[: table.columns.index(position)] if name != "scenario"]
    panels = table.partition_by(apart, as_dict=True)
    fans = []
    for (outcome, *group), rows in list(panels.items())[:_MOST_PANELS]:
        fan = _fan(rows, position, spec.bands.levels(), column_called(str(outcome), columns))
        fans.append(fan.properties(title=style.as_title(", ".join(map(str, group)))))
    title = "Each scenario less the first. " if spec.bands.difference else ""
    if len(fans) == 1 and apart == ["outcome"]:
        return fans[0].properties(title=title)
    if len(panels) > len(fans):
        title += f"The first {len(fans)} of {len(panels):,} charts; the table has them all."
    size = {"width": settings.width // 2, "height": 2 * settings.height // 3}
    return alt.concat(*(fan.properties(**size) for fan in fans), columns=2, title=title)


def _fan(rows: pl.DataFrame, position: str, levels: Mapping[str, float], column: Column) -> Any:
    """One curve, with a band between each pair of quantiles and a colour for each scenario."""
    # Vega-Lite would read the dot in "q2.5" as a path.
    names = {name: name.replace(".", "_") for name in levels}
    rows = rows.with_columns(**{new: pl.col(old) * column.factor for old, new in names.items()})
    has_scenarios = "scenario" in rows.columns
    chart = alt.Chart(rows).encode(
        x=style.x_axis(position, _TITLES[position]),
        color=style.coloured("scenario", rows["scenario"])
        if has_scenarios
        else alt.value(style.COLOURS[0]),
    )
    y = partial(style.amount_axis, title=str(column), zero=position == "year")
    order = list(levels)
    pairs = {
        f"{100 * levels[low]:g}% to {100 * levels[high]:g}%": (low, high)
        for low, high in zip(order[: len(order) // 2], reversed(order), strict=False)
    }
    scale = alt.Scale(domain=list(pairs), range=[0.18, 0.25, 0.32, 0.4], type="ordinal")
    legend = alt.Legend(title=None, symbolType="square", symbolFillColor="#333333")
    layers = [
        chart.mark_area()
        .transform_calculate(band=repr(name))
        .encode(
            y=y(names[low]),
            y2=f"{names[high]}:Q",
            opacity=alt.Opacity("band:N", scale=scale, legend=legend),
        )
        for name, (low, high) in pairs.items()
    ]
    middle = chart.encode(y=y(names.get("median", names[order[len(order) // 2]])))
    if "median" in levels or not pairs:
        layers.append(middle.mark_line())
    return alt.layer(
        *layers, style.hover(middle, *(f"{field}:Q" for field in (position, *names.values())))
    )


@FIGURES(
    "losses",
    "What is lost by making one choice for all draws, against each one's own best.",
    when=allowing("losses"),
)
def _losses(results: Results) -> Any:
    table = results["losses"]
    position = table.columns[0]
    names = {"expected_loss": "Expected", "worst_loss": "Worst"}
    rows = table.rename(names).unpivot(
        list(names.values()), index=position, variable_name="case", value_name="loss"
    )
    least = rows.filter(case="Expected").sort("loss", maintain_order=True).head(1)
    least = least.with_columns(label=pl.lit(f"{least['loss'][0]:.1%} at {least[position][0]}"))
    x = style.x_axis(position, _TITLES[position])
    y = style.y_axis("loss", "Benefit-cost ratio lost", format="%")
    colour = style.series("case", names.values())["color"]
    return style.line_chart(rows, x, y, "case") + style.optimum(least, x, y, colour, below=True)


@FIGURES(
    "indices",
    "Sobol indices: each input's share of the variance, alone and with its interactions. "
    "Lines are 95% intervals.",
    when=allowing("indices"),
)
def _indices(results: Results) -> Any:
    table, settings = _in_words(results["indices"]), results.settings
    if table["parameter"].n_unique() == 1:
        return style.nothing_to_draw("Only one input varies, so it explains all of the variance.")
    names = {"first_order": "Alone (first order)", "total": "With interactions (total)"}
    rows = pl.concat(
        table.select(
            "parameter",
            pl.col("outcome").map_elements(lambda name: _title(name, results), pl.String),
            index=pl.lit(name),
            share=key,
            lower=f"{key}_lower",
            upper=f"{key}_upper",
        )
        for key, name in names.items()
    )
    chart = alt.Chart(rows).encode(
        y=_parameters(table),
        yOffset=alt.YOffset("index:N", scale=alt.Scale(domain=list(names.values()))),
    )
    x = alt.X("share:Q", title="Share of variance", axis=alt.Axis(format="%", tickCount=5))
    layers = alt.layer(
        chart.mark_bar().encode(
            x=x,
            color=style.coloured("index", names.values()),
            tooltip=["parameter:N", "index:N", alt.Tooltip("share:Q", format=".1%")],
        ),
        chart.mark_rule().encode(x="lower:Q", x2="upper:Q"),
    )
    sized = layers.properties(width=settings.width // 2 - 30, height=alt.Step(15))
    order = rows["outcome"].unique(maintain_order=True).to_list()
    return sized.facet(alt.Facet("outcome:N", title=None, sort=order), columns=2)
