"""A fit's results in sentences."""

from __future__ import annotations

from collections.abc import Iterator

from hstock_jax._lazy import pl
from hstock_jax._studies.fit.words import named
from hstock_jax._studies.kind import Results


def each_type(table: pl.DataFrame) -> dict[str | None, pl.DataFrame]:
    if "type" not in table.columns:
        return {None: table}
    return {rows["type"][0]: rows.drop("type") for rows in table.partition_by("type")}


def findings(results: Results) -> list[str]:
    return [
        (f"{name}: " if name else "") + " ".join(_sentences(rows))
        for name, rows in each_type(results["ranking"]).items()
    ]


def _sentences(ranking: pl.DataFrame) -> Iterator[str]:
    best = ranking.row(0, named=True)
    interval = (
        "the data give no interval"
        if best["lower"] is None
        else f"95% interval {best['lower']:.0f} to {best['upper']:.0f}"
    )
    spared = f"{share:.0%} never lost, and for the rest " if (share := best["never_lost"]) else ""
    yield (
        f"The best fit is {named(best['family'])}, with {spared}a life expectancy of "
        f"{best['life_expectancy']:.0f} years ({interval}) and a median of {best['median']:.0f}."
    )
    if best.get("held_out_total_error") is not None:
        own, naive = ranking["held_out_total_error"].gather([0, -1])
        yield f"It is {own:+.0%} off the held-out losses, and the naive forecast {naive:+.0%}."
