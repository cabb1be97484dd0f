"""Figures and findings of a sweep over an appraisal."""

from typing import Any

from hstock_jax._dwelling.columns import key_in_words
from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._stock.spec import Appraisal
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()


@FIGURES(
    "options",
    "The share of draws in which each option wins. All the options meet the same draws.",
    when=lambda spec: spec.has_answer("options"),
)
def _chances(results: Results) -> Any:
    names = {"chance_cheapest": "Cheapest", "chance_lowest_emissions": "Lowest in emissions"}
    if "chance_best_for_owner" in results["options"].columns:
        names = {"chance_best_for_owner": "Best for the owner"} | names
    rows = style.unpivot_labelled(results["options"], names, "option").drop_nulls("value")
    if rows.is_empty():
        return style.nothing_to_draw("The study states no costs and no emission factors.")
    kinds = rows["kind"].unique(maintain_order=True).to_list()
    chart = alt.Chart(rows).encode(
        x=alt.X("value:Q", title="Chance").scale(domain=[0, 1]).axis(format="%"),
        y=alt.Y("option:N", title=None, sort=None),
        yOffset=alt.YOffset("kind:N", sort=kinds),
    )
    return alt.layer(
        chart.mark_bar().encode(color=style.coloured("kind", kinds)),
        chart.mark_text(align="left", dx=4).encode(text=alt.Text("value:Q", format=".0%")),
    ).properties(height=alt.Step(20))


@FIGURES(
    "timing",
    "Mean present cost against the year of acting. A ring marks the best year.",
    when=lambda spec: spec.has_answer("timing"),
)
def _timing(results: Results) -> Any:
    money = f"Present cost ({results.spec.study.display.money})"
    x = style.x_axis("year", "Year of acting").scale(zero=False, nice=False, padding=24)
    y = style.amount_axis("present_cost", money, False)
    colour = style.coloured("option", results["timing"]["option"], "stroke")
    panels = []
    for rows in results["timing"].drop_nulls("present_cost").partition_by("option", "parameter"):
        best = rows.sort("present_cost", maintain_order=True).head(1).with_columns(label="year")
        chart = alt.Chart(rows).encode(x=x, y=y)
        panels.append(
            alt.layer(
                chart.mark_line().encode(color=colour),
                style.hover(chart, "option:N", "year:Q", "present_cost:Q"),
                style.optimum(best, x, y, colour, below=True),
            ).properties(height=2 * results.settings.height // 3)
        )
    if not panels:
        return style.nothing_to_draw("No option acts, at a cost, within the study.")
    return alt.vconcat(*panels)


@FIGURES(
    "spending",
    "Discounted spending to date: each option's median, with a band that holds 90% of draws.",
    when=lambda spec: spec.draws_options,
)
def _spending(results: Results) -> Any:
    outcome, ending = pl.col("outcome"), ".spending_to_date"
    rows = results["bands"].filter(outcome.str.ends_with(ending))
    rows = rows.select("year", "q05", "median", "q95", option=outcome.str.strip_suffix(ending))
    money = f"Spending to date ({results.spec.study.display.money})"
    if not rows["median"].count():
        return style.nothing_to_draw("The study states no costs.")
    lines = style.series("option", rows["option"])
    chart = alt.Chart(rows).encode(x=style.x_axis(), color=lines["color"])
    middle = chart.encode(y=style.amount_axis("median", money))
    return alt.layer(
        chart.mark_area(opacity=0.18).encode(y=style.amount_axis("q05", money), y2="q95:Q"),
        middle.mark_line().encode(**lines),
        style.hover(middle, "option:N", "year:Q", "q05:Q", "median:Q", "q95:Q"),
    )


def findings(results: Results) -> list[str]:
    """How sure the choice is, when to act, and what drives the difference."""
    study, options = results.spec.study, results["options"]
    count = results["size"]["scenarios"][0]

    def likeliest(chance: str, words: str) -> str:
        best = options.sort(chance, descending=True, maintain_order=True).row(0, named=True)
        return f"“{best['option']}” {words} in {best[chance]:.0%}"

    if options["chance_cheapest"].has_nulls():
        sentences = ["The study states no costs."]
        if not options["chance_lowest_emissions"].has_nulls():
            sentences.append(
                f"{likeliest('chance_lowest_emissions', 'emits least')} of {count:,} draws."
            )
        return _on_limits(results) + sentences
    whose = " for owner and tenants together" if "owner_gain" in options.columns else ""
    sentences = [f"{likeliest('chance_cheapest', f'is the cheapest{whose}')} of {count:,} draws."]
    if whose:
        sentences[0] += f" {likeliest('chance_best_for_owner', 'is best for the owner')}."
    if not options["chance_lowest_emissions"].has_nulls():
        sentences[0] += f" {likeliest('chance_lowest_emissions', 'emits least')}."
    for row in options.drop_nulls("saving").to_dicts():
        sentences.append(
            f"Against “{options['option'][0]}”, in nine draws in ten, “{row['option']}” "
            f"{_range(row['saving_q05'], row['saving_q95'], study)}{whose}."
            f"{_driver(results, row['option'])}"
        )
    return _on_limits(results) + sentences + _best_years(results)


def _on_limits(results: Results) -> list[str]:
    if "limits" not in results.tables:
        return []
    limits = zip(results.spec.study.limits, results["limits"]["chance_missed"], strict=True)
    chances = "; on ".join(f"{limit.in_words} in {chance:.0%}" for limit, chance in limits)
    return [f"Of {results['size'].item():,} draws, the programme misses the limit on {chances}."]


def _range(low: float, high: float, study: Appraisal) -> str:
    """The range of a saving in words. A saving below 0 is a loss."""
    worst, best = study.display.in_money(abs(low)), study.display.in_money(abs(high))
    if low >= 0:
        return f"saves from {worst} to {best}"
    if high <= 0:
        return f"costs from {best} to {worst} more"
    return f"lies between costing {worst} more and saving {best}"


def _driver(results: Results, option: str) -> str:
    if "indices" not in results.tables:
        return ""
    rows = results["indices"].filter(outcome=f"{option}.saving").select("parameter", "total")
    return "".join(
        f" That depends most on “{key_in_words(key)}” (a total Sobol index of {index:.2f})."
        for key, index in rows.head(1).rows()
        if index > 0
    )


def _best_years(results: Results) -> list[str]:
    if "timing" not in results.tables:
        return []
    ordered = results["timing"].sort("present_cost", maintain_order=True)
    best = ordered.unique(["option", "parameter"], keep="first", maintain_order=True)
    return [
        f"“{row['option']}” costs least on average if it starts in {row['year']}. That year is its "
        f"best in {row['chance_best_year']:.0%} of draws, and makes it the cheapest option in "
        f"{row['chance_cheapest']:.0%}."
        for row in best.to_dicts()
    ]
