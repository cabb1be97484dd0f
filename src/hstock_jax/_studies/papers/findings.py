"""What the papers' studies find, and how closely they meet the published numbers."""

from __future__ import annotations

from typing import get_args

from hstock_jax._lazy import pl
from hstock_jax._studies.kind import Results
from hstock_jax._studies.papers.disagreements import OTHER_FAULTS, Certainty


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
    by_cause = causes(results["comparison"])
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


def causes(verdicts: pl.DataFrame) -> pl.DataFrame:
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
