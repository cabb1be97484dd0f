"""The report's sections: findings in sentences, then figures and tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from hstock_jax._output.layouts import Layout, laid_out, published_layout
from hstock_jax._output.text import rounded

Tables = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Section:
    title: str
    findings: list[str]
    """The first also stands in the report's summary."""
    tables: list[Layout]
    folded: list[Layout] = field(default_factory=list)
    """Long tables, shown on request."""


def _published(tables: Tables, *names: str) -> list[Layout]:
    return [published_layout(name, tables[name]) for name in names]


def refurbishment(name: str, tables: Tables) -> Section:
    base = {row["quantity"]: row for row in tables["2004-table2-base"].to_dicts()}
    bcr, span = base["bcr"], base["span"]
    upkeep = base["maintenance_share"]["stationary"] + base["refurbishment_share"]["stationary"]
    scenarios = pl.concat([tables["2004-table3-stationary"], tables["2004-table4-expanding"]])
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
    shown = _published(
        tables, "2004-table2-base", "2004-table3-stationary", "2004-table4-expanding"
    )
    return Section(
        "How long should dwellings last?",
        findings,
        shown,
        _published(tables, "2004-table1-components"),
    )


def rehabilitation(name: str, tables: Tables) -> Section:
    findings = []
    for rows in tables["1998-table1-rehabilitation"].partition_by("growth_rate"):
        none, paid, free = (
            rows.row(i or 0, named=True)
            for i in (0, rows["bcr_lower"].arg_max(), rows["bcr_maximum"].arg_max())
        )
        without = none["bcr_lower"] or 1
        findings.append(
            f"At {100 * none['growth_rate']:g}% growth, one full rehabilitation at age "
            f"{paid['rehabilitation_age']} raises the benefit-cost ratio by "
            f"{paid['bcr_lower'] / without - 1:.1%}, even when the whole budget is spent. If it "
            f"were free, the gain would be {free['bcr_maximum'] / without - 1:.1%}, at age "
            f"{free['rehabilitation_age']}."
        )
    if (tables["1998-table1-rehabilitation"]["max_cost_ratio"] > 1).any():
        findings.append(
            "Where the most worth spending is above 1 cu, rebuilding is cheaper, and 1 cu is "
            "charged."
        )
    shown, folded = (
        _published(tables, "1998-table1-rehabilitation"),
        _published(tables, "1998-scenarios"),
    )
    return Section("When does rehabilitation pay?", findings, shown, folded)


def valuation(name: str, tables: Tables) -> Section:
    factors = tables["icp-table2a-net-value"]["net_value_factor"].sort()
    finding = (
        "By the International Comparison Program's worksheet, the average dwelling is worth "
        f"{factors[0]:.0%} to {factors[-1]:.0%} of a new one. The faster a stock has grown, the "
        "younger and dearer it is."
    )
    rows = tables["icp-worksheet"].drop("service_life", "growth_rate", "average_age").head(200)
    shown = [*_published(tables, "icp-table2a-net-value"), published_layout("icp-worksheet", rows)]
    return Section("What is a stock worth?", [finding], shown)


def comparison(name: str, tables: Tables) -> Section:
    types = tables["types"]
    first, *others = types.drop_nulls("span").to_dicts()
    findings = [
        f"{row['type']} gives {row['bcr']:.2f} sye per cu at {row['span']} years, against "
        f"{first['bcr']:.2f} for {first['type']}. "
        + (
            "No construction cost would make the two equal."
            if row["break_even_cost"] is None
            else f"It breaks even if built for {row['break_even_cost']:,.0f}, which is "
            f"{row['break_even_cost'] / first['construction_cost']:.0%} of that one's cost; it "
            f"is priced at {row['construction_cost']:,.0f}."
        )
        for row in others
    ] or [f"{first['type']} gives {first['bcr']:.2f} sye per cu at {first['span']} years."]
    main = [
        "type",
        "share",
        "span",
        "bcr",
        "total_cost",
        "yearly_cost",
        "yearly_cost_per_m2",
        "construction_cost",
        "break_even_cost",
    ]
    shown = laid_out(
        types.select(column for column in main if column in types.columns),
        "Each type at its best span, per dwelling",
    )
    teeth = (
        tables["curves"]
        .filter(type=first["type"])
        .with_columns(change_in_bcr=pl.col("bcr").diff())
        .filter(pl.col("change_in_bcr") < 0, pl.col("components_due").is_not_null())
        .bottom_k(5, by="change_in_bcr")
        .sort("span")
        .select("span", "bcr", "change_in_bcr", "components_due")
    )
    deepest = laid_out(teeth, f"The deepest teeth in the curve of {first['type']}")
    return Section(
        f"Dwelling types: {name}", findings, [shown, deepest], [laid_out(types, "Every column")]
    )


def sweep(name: str, tables: Tables) -> Section:
    quantiles = {row["outcome"]: row for row in tables["quantiles"].to_dicts()}
    measure, other = tables["tornado"]["outcome"].unique(maintain_order=True)
    words = {
        "optimum_span": "best span",
        "optimum_age": "best age",
        "total_cost": "total cost in cu",
    }[other]

    def middle(outcome: str) -> str:
        return " and ".join(rounded(float(quantiles[outcome][level])) for level in ("q05", "q95"))

    findings = [
        f"In nine in ten of {tables['size']['scenarios'][0]:,} scenarios, the benefit-cost ratio "
        f"lies between {middle(measure)}. In nine in ten, the {words} lies between "
        f"{middle(other)}."
    ]
    if "losses" in tables:
        position, loss, worst, _ = (
            tables["losses"].sort("expected_loss", maintain_order=True).row(0)
        )
        findings[0] += (
            f" The most robust single choice is {position} years, which loses {loss:.1%} on "
            f"average and {worst:.1%} at worst."
        )
    if "indices" in tables:
        top = [
            tables["indices"].filter(outcome=outcome).row(0, named=True)
            for outcome in (measure, other)
        ]
        findings.append(
            f"The ratio depends most on {top[0]['parameter']} (a total Sobol index of "
            f"{top[0]['total']:.2f}), and the {words} on {top[1]['parameter']} "
            f"({top[1]['total']:.2f})."
        )
    folded = (
        [laid_out(tables["elasticities"], "Elasticities of the best BCR, at the base case")]
        if "elasticities" in tables
        else []
    )
    return Section(
        f"Sweep: {name}",
        findings,
        [laid_out(tables["quantiles"], "Each result over all scenarios")],
        folded,
    )


def projection(name: str, tables: Tables) -> Section:
    years = tables["year"]
    first, last, total = (
        years.row(0, named=True),
        years.row(-1, named=True),
        years.sum().row(0, named=True),
    )
    upkeep = (total["maintenance_cost"] + total["refurbishment_cost"]) / (total["total_cost"] or 1)
    findings = [
        f"From {first['year']} to {last['year']} the stock goes from {first['stock']:,.0f} to "
        f"{last['stock']:,.0f} dwellings. That takes {total['new_build']:,.0f} additions and "
        f"{total['replacement']:,.0f} replacements, and maintenance and refurbishment come to "
        f"{upkeep:.0%} of all cost.",
        f"The mean age goes from {first['mean_age']:.0f} to {last['mean_age']:.0f} years.",
    ]
    columns = [
        "year",
        "stock",
        "new_build",
        "replacement",
        "demolition",
        "vacant",
        "mean_age",
        "total_cost",
        "bcr",
        "net_value",
    ]
    decades = years.filter(
        (pl.col("year") % 10 == 0) | pl.col("year").is_in([first["year"], last["year"]])
    ).select(columns)
    places = dict.fromkeys(columns[1:-2], 0) | {"mean_age": 1}
    return Section(
        f"Projection: {name}", findings, [laid_out(decades, "The stock, by decade", places)]
    )


def fit(name: str, tables: Tables) -> Section:
    estimates = tables["estimates"]
    best = estimates.filter(parameter="life_expectancy").row(0, named=True)
    interval = (
        "the data give no interval"
        if best["lower"] is None
        else f"95% interval {best['lower']:.0f} to {best['upper']:.0f}"
    )
    finding = (
        f"The best fit is {best['family']}, with a life expectancy of "
        f"{best['estimate']:.0f} years ({interval})."
    )
    return Section(
        f"Mortality fit: {name}",
        [finding],
        [laid_out(estimates, "Estimates with 95% intervals, the best family first")],
    )


def agreement(comparison: pl.DataFrame, other_faults: Sequence[str]) -> Section:
    count = dict(comparison["verdict"].value_counts().rows())
    judged = sum(count.get(verdict, 0) for verdict in ("agrees", "known disagreement", "disagrees"))
    findings = [
        f"Of {judged} published results, {count.get('agrees', 0)} are met within tolerance, "
        f"{count.get('known disagreement', 0)} differ for a stated cause, and "
        f"{count.get('disagrees') or 'none'} are unexplained."
    ] * bool(judged)
    if edited := count.get("inputs edited"):
        findings.insert(
            0,
            "The parameters have been edited, so these are no longer the papers' inputs: "
            f"{edited} numbers are shown but not judged.",
        )
    if skipped := count.get("not computed"):
        findings.append(f"{skipped} published numbers were not computed under this config.")
    causes = (
        comparison.drop_nulls("cause")
        .sort(
            (pl.col("difference").abs() / pl.col("tolerance").clip(1e-9)),
            descending=True,
            maintain_order=True,
        )
        .group_by("cause", maintain_order=True)
        .agg(
            pl.len().alias("cells"),
            pl.format("{}: {}, {}", "table", "row", "column").first().alias("worst_cell"),
            pl.col("published", "computed", "by_paper_method").first(),
        )
    )
    shown = [laid_out(causes, "The known disagreements, each with its worst cell")] * bool(
        causes.height
    )
    return Section(
        "How closely are the papers met?",
        [*findings, *other_faults],
        shown,
        [published_layout("comparison", comparison)],
    )


SECTIONS: dict[str, Callable[[str, Tables], Section]] = {
    "refurbishment": refurbishment,
    "rehabilitation": rehabilitation,
    "valuation": valuation,
    "comparisons": comparison,
    "sweeps": sweep,
    "fits": fit,
    "projections": projection,
}
