"""The one line chart that every kind of study draws."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output.style import hover, series


def line_chart(
    rows: pl.DataFrame, x: alt.X, y: alt.Y, line: str = "kind", tips: Iterable[str] = ()
) -> Any:
    """A line for each value of the column `line`, with tooltips that also show any `tips`.

    For a line from each of several columns, pass the rows through `style.long`.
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
