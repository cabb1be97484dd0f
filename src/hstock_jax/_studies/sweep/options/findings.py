"""How sure the choice is, when to act, and what drives the difference."""

from hstock_jax._dwelling.words import key_in_words
from hstock_jax._studies.kind import Results
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._studies.projection.words import in_money


def findings(results: Results) -> list[str]:
    study, options = results.spec.study, results["options"]
    count = results["size"]["scenarios"][0]
    best = options.sort("chance_cheapest", descending=True, maintain_order=True).row(0, named=True)
    said = [
        f"“{best['option']}” is the cheapest in {best['chance_cheapest']:.0%} of {count:,} draws."
    ]
    if not options["chance_lowest_emissions"].has_nulls():
        name, chance = (
            options.select("option", "chance_lowest_emissions")
            .sort("chance_lowest_emissions", descending=True, maintain_order=True)
            .row(0)
        )
        said[0] += f" “{name}” emits least in {chance:.0%}."
    for row in options.drop_nulls("saving").to_dicts():
        said.append(
            f"Against “{options['option'][0]}”, in nine draws in ten, “{row['option']}” "
            f"{_range(row['saving_q05'], row['saving_q95'], study)}."
            f"{_driver(results, row['option'])}"
        )
    return said + _best_years(results)


def _range(low: float, high: float, study: Projection) -> str:
    """Of a saving, which may be a loss."""
    worst, best = in_money(abs(low), study), in_money(abs(high), study)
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
    return [
        f"“{row['option']}” costs least on average if it starts in {row['year']}. That year is its "
        f"best in {row['chance_best_year']:.0%} of draws, and makes it the cheapest option in "
        f"{row['chance_cheapest']:.0%}."
        for row in ordered.unique(
            ["option", "parameter"], keep="first", maintain_order=True
        ).to_dicts()
    ]
