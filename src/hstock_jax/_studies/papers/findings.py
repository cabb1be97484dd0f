"""How well the papers are met, and the known causes where they are not."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple, get_args

from hstock_jax._lazy import pl
from hstock_jax._studies.kind import Results

Certainty = Literal["established", "conjectured", "unknown"]


class Disagreement(NamedTuple):
    """A disagreement that has been looked into. `cells` is a pattern for "table/row/column"."""

    cells: str
    certainty: Certainty
    """A cause is established where redoing the sum that way gives the paper's number."""
    cause: str
    always_shown: bool = False
    """Give the cause even where the cell is within tolerance."""


_CYCLES_CAUSE = (
    "The paper may have given its 40-year components cycles of 38 and 43 years, not 36 and 48. "
    "That would shift the teeth of the curve, but it closes only part of the gap."
)
DISAGREEMENTS = [
    Disagreement(
        "2004-table3-stationary/no_depreciation/",
        "established",
        "The paper's 79 years is a local peak; the highest BCR is at a longer span.",
    ),
    Disagreement(
        "2004-table4-expanding/construction_(minus|plus)_10/",
        "established",
        "The paper scaled the cost of replacement alone, and left new build as it was.",
    ),
    Disagreement(
        "2004-table4-expanding/cycles_plus_10/at_longest_span_pct",
        "unknown",
        "With cycles 10% longer, this column is a point off even at the paper's own span.",
    ),
    Disagreement(
        "2004-table[34]-[a-z]+/cycles_plus_10/",
        "established",
        "The paper's numbers are met at its span of 78 years. It missed a higher peak at 79.",
    ),
    Disagreement("2004-table[34]-[a-z]+/[^/]*cycles_", "conjectured", _CYCLES_CAUSE),
    Disagreement(
        "claims/(Smallest loss at a 50|Latest optimum span)", "conjectured", _CYCLES_CAUSE
    ),
    Disagreement(
        "claims/Gain from threshold 0.25", "conjectured", _CYCLES_CAUSE, always_shown=True
    ),
    Disagreement(
        "2004-table2-base/demolition_cost/difference_pct",
        "established",
        "The paper divided rounded figures.",
    ),
    Disagreement(
        "2004-table3-stationary/[^/]+/bcr"
        "|2004-table2-base/(bcr/stationary|refurbishment_cost/(stationary|difference))",
        "unknown",
        "With no growth, the stated method gives a slightly higher refurbishment cost than the "
        "paper prints, and so a slightly lower BCR. The reason is unknown.",
        always_shown=True,
    ),
    Disagreement(
        "claims/Highest BCR with free rehabilitation and straight-line",
        "conjectured",
        "The paper seems to have used 1 - 0.008 h, where it states 1 - 0.008 (h + 1).",
    ),
    Disagreement(
        "claims/Best lower BCR with falling maintenance",
        "established",
        "Ages 50 and 60 tie in effect, and 60 is ahead. The paper's section 4.7 also swaps the "
        "labels of the falling and rising schedules once.",
        always_shown=True,
    ),
    Disagreement(
        "claims/Gain when 60% of a cohort",
        "established",
        "This is met when the two kinds of cohort make up the standing stock 60 to 40. If 60% of "
        "entries are rehabilitated, they live longer and weigh more, and the gain is higher.",
        always_shown=True,
    ),
    Disagreement(
        "claims/Upper bound on the share",
        "established",
        "The bound holds with no growth, but not ten years early at 2% growth.",
    ),
    Disagreement(
        "claims/Replacement share of all construction",
        "established",
        'The paper says "almost 40%".',
    ),
]
OTHER_FAULTS = (
    "The 2004 paper's parts of the construction cost add up to 95,497.80, not to its total of "
    "95,155.40. hstock uses the total.",
    "The 1998 paper prints the growth effect on mortality as (1 + 78.62 r)^0.70. Only 1 + 78.62 "
    "r^0.70 gives its life expectancies, so hstock uses that.",
)
_TOLERANCES_1998 = {
    "bcr_lower": 0.15,
    "bcr_maximum": 0.15,
    "services_ratio": 0.005,
    "max_cost_ratio": 0.006,
}


def known_disagreement(cell: str) -> Disagreement | None:
    return next((entry for entry in DISAGREEMENTS if re.match(entry.cells, cell)), None)


def tolerance(table: str, row: str, column: str, printed: str, unit: str) -> float:
    """The greatest difference that counts as agreement. `printed` is the cell as published."""
    last_digit = 0.5 * 10.0 ** -len(printed.partition(".")[2])
    if column.endswith("_pct") or unit == "%":
        return 0.5
    if table.startswith("1998"):
        return _TOLERANCES_1998.get(column, 0.0002)
    if table == "claims":
        return 0.15 if unit == "sye/cu" else last_digit
    if "span" in (row, column.removeprefix("optimum_")):
        return 0.0
    if table.startswith("2004"):
        return 0.003 * float(printed) + (0 if "bcr" in (row, column) else last_digit)
    return last_digit


def refurbishment_findings(results: Results) -> list[str]:
    base = {row["quantity"]: row for row in results["2004-table2-base"].to_dicts()}
    bcr, span = base["bcr"], base["span"]
    upkeep = base["maintenance_share"]["stationary"] + base["refurbishment_share"]["stationary"]
    scenarios = pl.concat([results["2004-table3-stationary"], results["2004-table4-expanding"]])
    spans = scenarios["optimum_span"].sort()
    findings = [
        "A stationary stock does best when its dwellings are replaced at "
        f"{span['stationary']:.0f} years, which gives {bcr['stationary']:.2f} sye per cu. An "
        f"expanding stock does best at {span['expanding']:.0f} years, and gives "
        f"{bcr['expanding']:.2f}.",
        f"Maintenance and refurbishment are {upkeep:.0f}% of the stationary stock's cost. Over all "
        f"{scenarios.height} cases below, the best span runs from {spans[0]} to {spans[-1]} years.",
    ]
    if len(losses := (-scenarios["at_span_50_pct"].drop_nulls()).sort()):
        findings[-1] += (
            f" A span of 50 years gives up {losses[0]:.0f}% to {losses[-1]:.0f}% of the best ratio."
        )
    return findings


def valuation_findings(results: Results) -> list[str]:
    factors = results["icp-table2a-net-value"]["net_value_factor"].sort()
    return [
        "By the International Comparison Program's worksheet, the average dwelling is worth "
        f"{factors[0]:.0%} to {factors[-1]:.0%} of a new one. The faster a stock has grown, the "
        "younger and dearer it is."
    ]


def agreement_findings(results: Results) -> list[str]:
    counts = dict(results["comparison"]["verdict"].value_counts().rows())
    by_cause = count_by_cause(results["comparison"])
    cells = {level: by_cause.filter(cause_is=level)["cells"].sum() for level in get_args(Certainty)}
    met, missed = counts.get("agrees", 0), sum(cells.values())
    summary = (
        f"Of {met + missed} published results, {met} are met within tolerance and {missed} are "
        f"not. The cause is established for {cells['established']}, conjectured for "
        f"{cells['conjectured']}, and unknown for {cells['unknown']}."
    )
    findings = [summary] if met + missed else []
    if edited := counts.get("inputs edited"):
        findings.insert(
            0,
            "The parameters have been edited, so these are no longer the papers' inputs: "
            f"{edited} numbers are shown but not judged.",
        )
    if skipped := counts.get("not computed"):
        findings.append(f"{skipped} published numbers were not computed under this config.")
    return [*findings, *OTHER_FAULTS]


def count_by_cause(verdicts: pl.DataFrame) -> pl.DataFrame:
    """Each cause of disagreement, with how many cells it covers and the worst of them."""
    return (
        verdicts.filter(pl.col("verdict").is_in(["known disagreement", "disagrees"]))
        .with_columns(pl.col("cause_is").fill_null("unknown"))
        .sort(-pl.col("difference").abs() / pl.col("tolerance").clip(1e-9), maintain_order=True)
        .group_by("cause", "cause_is", maintain_order=True)
        .agg(
            pl.len().alias("cells"),
            pl.concat_str("table", "row", "column", separator="|").first().alias("worst_cell"),
            pl.col("published", "computed", "by_paper_method").first(),
        )
    )
