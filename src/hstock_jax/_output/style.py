"""What all figures share: colours, axes, marks and the line chart."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from hstock_jax._errors import printable
from hstock_jax._lazy import alt, pl

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#333333", "#F0E442"]
_DASHES = [[1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [12, 4]]
INK = "#222222"
BCR = "Benefit-cost ratio (sye per cu)"
SPAN = "Span (years)"
_SHORT_AMOUNT = (
    "abs(datum.value) >= 1e9 ? format(datum.value / 1e9, ',~f') + ' bn' : "
    "abs(datum.value) >= 1e6 ? format(datum.value / 1e6, ',~f') + ' m' : format(datum.value, ',~r')"
)


def coloured(field: str, names: Iterable[str], symbol: str = "square") -> alt.Color:
    domain = list(dict.fromkeys(names))
    columns = 4 if sum(map(len, domain[:4])) < 64 else 3 if sum(map(len, domain[:3])) < 76 else 2
    legend = alt.Legend(
        title=None,
        columns=columns,
        symbolType=symbol,
        symbolSize=500 if symbol == "stroke" else 150,
    )
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=domain, range=COLOURS), legend=legend)


def series(field: str, names: Iterable[str]) -> dict[str, Any]:
    """Lines told apart by both colour and dash, so that they survive printing in grey."""
    domain = list(dict.fromkeys(names))
    colour = coloured(field, domain, "stroke")
    dash = alt.StrokeDash(
        f"{field}:N", scale=alt.Scale(domain=domain, range=_DASHES), legend=colour["legend"]
    )
    return {"color": colour, "strokeDash": dash}


def x_axis(field: str = "year", title: str = "Year") -> alt.X:
    """For years and ages, which take no thousands separator."""
    return alt.X(
        f"{field}:Q",
        title=as_title(title),
        scale=alt.Scale(zero=False, nice=False),
        axis=alt.Axis(format="d", tickCount=10, tickMinStep=1),
    )


def y_axis(field: str, title: str, zero: bool = False, **axis: Any) -> alt.Y:
    return alt.Y(
        f"{field}:Q",
        title=as_title(title),
        scale=alt.Scale(zero=zero, padding=0 if zero else 26),
        axis=alt.Axis(**axis),
    )


def hover(chart: alt.Chart, *fields: str) -> alt.Chart:
    """Unseen points that give a line its tooltips."""
    tips = [
        alt.Tooltip(field, format=".4~f") if field.endswith(":Q") else alt.Tooltip(field)
        for field in fields
    ]
    return chart.mark_circle(size=90, opacity=0).encode(tooltip=tips)


def amount_axis(field: str, title: str, zero: bool = True) -> alt.Y:
    """For counts and money of any size."""
    return y_axis(field, title, zero, labelExpr=_SHORT_AMOUNT)


def amounts_across(field: str, title: str) -> alt.X:
    """Counts or money on the horizontal axis."""
    return alt.X(f"{field}:Q", title=as_title(title)).axis(labelExpr=_SHORT_AMOUNT, tickCount=7)


def optimum(rows: pl.DataFrame, x: alt.X, y: alt.Y, colour: Any, below: bool = False) -> Any:
    """A ring on each row, with its `label`."""
    chart = alt.Chart(rows).encode(x=x, y=y, color=colour)
    return alt.layer(
        chart.mark_point(size=70, strokeWidth=2, fill="white", opacity=1),
        chart.mark_text(dy=14 if below else -13, fontWeight="bold").encode(
            text="label:N", color=alt.value(INK)
        ),
    )


def peaks(curves: pl.DataFrame, group: str, x: str, y: str) -> pl.DataFrame:
    """The highest row of each group, labelled."""
    rows = curves.filter(pl.int_range(pl.len()).over(group) == pl.col(y).arg_max().over(group))
    labels = [f"{high:.2f} at {at}" for at, high in rows.select(x, y).rows()]
    return rows.with_columns(label=pl.Series(labels, dtype=pl.String))


def unpivot_labelled(table: pl.DataFrame, names: Mapping[str, str], *kept: str) -> pl.DataFrame:
    """The `kept` columns, with a `kind` and `value` for each column that `names` labels."""
    return pl.concat(
        table.select(*kept, kind=pl.lit(label), value=table.get_column(column).cast(float))
        for column, label in names.items()
    )


def as_title(text: str) -> str:
    """A user's text, safe as a title: Vega-Lite pastes titles into expressions unescaped."""
    return printable(text).replace("\\", "\u29f5").replace('"', "\u201d")


def line_chart(
    rows: pl.DataFrame, x: alt.X, y: alt.Y, line: str = "kind", tips: Iterable[str] = ()
) -> Any:
    """A line for each value of the column `line`, with tooltips that also show any `tips`.

    For a line from each of several columns, pass the rows through `unpivot_labelled`.
    """
    across, up = (channel["shorthand"].removesuffix(":Q") for channel in (x, y))
    chart = alt.Chart(rows.drop_nulls(up)).encode(x=x, y=y)
    lines = chart.mark_line(point=rows[across].n_unique() == 1)
    return alt.layer(
        lines.encode(**series(line, rows[line])),
        hover(chart, f"{line}:N", f"{across}:Q", f"{up}:Q", *tips),
    )


def nothing_to_draw(text: str) -> Any:
    """Stands for a chart whose results turned out empty. A page leaves it out."""
    chart = alt.Chart(pl.DataFrame({"text": [text]}), usermeta={"is_empty": True})
    return chart.mark_text().encode(text="text:N")


def best_span_rule(span: int) -> Any:
    rule = alt.Chart(pl.DataFrame({"span": [span]})).mark_rule(color=COLOURS[1], strokeWidth=2)
    return rule.encode(x=x_axis("span", SPAN))
