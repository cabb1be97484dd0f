"""A plan's tables."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl

from hstock_jax._errors import listed, note
from hstock_jax._output.columns import null_unknown
from hstock_jax._stock.inputs import Inputs
from hstock_jax._stock.notes import note_assumptions, note_unstated_life
from hstock_jax._studies.plan.choices import Choices, allowed_choices, costed_choices, follows_rules
from hstock_jax._studies.plan.search import LimitRows, SearchResult, gap_of, ranked_list, search

_SHARES_OF_THE_CUT = (0, 0.25, 0.5, 0.75, 0.9, 1, 1.05, 1.1, 1.25)
_LIMIT_SCHEMA = {
    **{"limit": str, "year": int},
    **dict.fromkeys(("amount", "at_most", "at_least", "price", "missed_by"), float),
    **{"needed_a_year": float, "in_year": float, "baseline": float, "unit": str},
}


def tables(inputs: Inputs) -> dict[str, pl.DataFrame]:
    note_assumptions(inputs, in_money=True)
    if "inflation" in inputs.base.series:
        note("no-effect", '"inflation" has no effect on a plan, whose limits are in real money.')
    if inputs.display.costs_in_money:
        note("no-effect", '"money" has no effect on a plan, whose costs are always in money.')
    if inputs.has_money:
        note_unstated_life(inputs)
    count = len(inputs.places)
    units = np.array([limit.unit(inputs.columns) for limit in inputs.limits], str)
    with _progress() as report:
        choices = costed_choices(inputs, report)
        allowed, baseline = allowed_choices(inputs, choices), choices.limited[:count].sum(axis=0)
        rows = LimitRows.of(inputs, baseline)
        # A target is a limit, other than on money, that the baseline misses.
        cuts = rows.sign * rows.missed(baseline) * (units[rows.limit] != "money")
        shares = _SHARES_OF_THE_CUT if inputs.frontier and cuts.any() else ()
        # A target of nothing, such as no poor homes left, can be made no tighter.
        floor = np.minimum(rows.bound, 0)
        frontier_bounds = [np.maximum(rows.bound + (1 - share) * cuts, floor) for share in shares]
        stated_bounds = [rows.bound] if inputs.programme else []
        best = search(inputs, choices, allowed, rows, frontier_bounds + stated_bounds, report)
    if inputs.programme:
        best.chosen = choices.of_programme(inputs)
        _note_barred(inputs, choices, best.chosen)
        best.bound = (
            best.other_bounds[-1] if len(best.other_bounds) > len(frontier_bounds) else None
        )
    total = _total(inputs, choices, allowed, rows, best, cuts != 0)
    _note_stopping(inputs, best)
    _note_idle_limits(inputs, choices)
    _note_sales(inputs, total.row(0, named=True))
    limits = _limits(inputs, choices, rows, best, units)
    failing = limits.filter(pl.col("missed_by") > 0)["limit"].unique(maintain_order=True)
    if len(failing):
        sentence = f"This misses the limits on {listed(failing)}. `--by limit` says by how much."
        note("limits-missed", sentence)
    if inputs.frontier and not shares:
        note("no-effect", '"frontier" has no effect, since the baseline misses no target.')
    start, sign = total["baseline"].item(), -1 if inputs.objective == "owner_npv" else 1
    frontier = [
        (share, None if bound is None else start + sign * bound, bound)
        for share, bound in zip(shares, best.other_bounds, strict=False)
    ]
    return {
        "place": _places(inputs, choices, best.chosen),
        "limit": limits,
        "total": total,
        "year": _years(inputs, choices, best.chosen),
        "frontier": pl.DataFrame(
            frontier, dict.fromkeys(("share_of_cut", "bound", "added"), float), orient="row"
        ),
    }


def _places(inputs: Inputs, choices: Choices, chosen: np.ndarray) -> pl.DataFrame:
    years = pl.Series(choices.year[chosen])
    columns = {
        "place": inputs.places.names,
        "scenario": pl.Series(list(inputs.scenarios)).gather(choices.scenario[chosen]),
        "year": years.set(years == 0, None),
    }
    for name in ("present_cost", "owner_npv", "emissions", "dwellings"):
        columns[name] = choices.totals[name][chosen]
    table = pl.DataFrame(columns | {**inputs.places.groupings, **columns})
    return null_unknown(table, inputs.unknown())


def _years(inputs: Inputs, choices: Choices, chosen: np.ndarray) -> pl.DataFrame:
    tables = (
        pl.DataFrame(
            {"case": name, "year": inputs.period}
            | {key: yearly[taken].sum(axis=0) for key, yearly in choices.by_year.items()}
        )
        for name, taken in (("plan", chosen), ("baseline", np.arange(len(chosen))))
    )
    return null_unknown(pl.concat(tables), inputs.unknown())


def _limits(
    inputs: Inputs, choices: Choices, rows: LimitRows, best: SearchResult, units: np.ndarray
) -> pl.DataFrame:
    """A row for each limit and year. With `carry_over`, amounts and bounds are sums to date."""
    amounts = choices.limited[best.chosen].sum(axis=0)
    baseline, missed = choices.limited[: len(best.chosen)].sum(axis=0), rows.missed(amounts)
    prices = np.full(len(missed), np.nan) if best.prices is None or missed.any() else best.prices
    names, tables = [limit.name for limit in inputs.limits], []
    years = inputs.period
    for i, limit in enumerate(inputs.limits):
        of_limit, (least, most) = rows.limit == i, limit.counted_bounds(inputs.years)
        counting = limit.counting(inputs.years) if limit.carry_over else np.eye(len(years))
        misses = np.bincount(rows.year[of_limit], missed[of_limit], len(years))
        columns = {
            "limit": f"{limit.name} ({i + 1})" if names.count(limit.name) > 1 else limit.name,
            "year": years,
            "amount": counting @ amounts[i],
            "at_most": most,
            "at_least": least,
            # One more unit in a year gives room in every row that counts that year.
            "price": np.where(
                np.isnan(least) & np.isnan(most), np.nan, prices[of_limit] @ rows.counting[of_limit]
            ),
            "missed_by": misses,
            "needed_a_year": (misses / np.maximum(counting.sum(axis=1), 1)).max(),
            "in_year": amounts[i],
            "baseline": counting @ baseline[i],
            "unit": str(units[i]),
        }
        tables.append(pl.DataFrame(columns).fill_nan(None))
    return pl.concat([pl.DataFrame(schema=_LIMIT_SCHEMA), *tables])


def _total(
    inputs: Inputs,
    choices: Choices,
    allowed: np.ndarray,
    rows: LimitRows,
    best: SearchResult,
    is_target: np.ndarray,
) -> pl.DataFrame:
    def misses(chosen: np.ndarray) -> np.ndarray:
        return rows.missed(choices.limited[chosen].sum(axis=0))

    chosen = best.chosen
    values = choices.totals[inputs.objective]
    baseline = np.arange(len(best.chosen))
    met, sign = not misses(chosen).any(), -1 if inputs.objective == "owner_npv" else 1
    sells = choices.totals["sale"][chosen] > choices.totals["sale"][baseline]
    unsold = misses(np.where(sells, baseline, chosen))
    # A bound is for plans that miss the limits by no more, so may not hold for a programme.
    has_bound = best.bound is not None and (met or not inputs.programme)
    row = {
        "met": met,
        "objective": values[chosen].sum(),
        "bound": values[baseline].sum() + sign * (best.bound or 0) if has_bound else None,
        "gap": gap_of(inputs, choices, best) if has_bound else None,
        "baseline": values[baseline].sum(),
        "ranked_list": None,
        "ranked_list_met": None,
        "sold": choices.totals["sale"][chosen].sum(),
        "met_by_selling": bool(((unsold > 0) & (misses(chosen) == 0) & is_target).any()),
        "is_impossible": best.is_impossible and not met,
        "stopped": best.stopped or None,
    }
    if inputs.has_emissions and inputs.objective != "emissions" and inputs.limits:
        ranked = ranked_list(choices, allowed, rows, choices.cost(inputs.objective))
        row |= {"ranked_list": values[ranked].sum(), "ranked_list_met": not misses(ranked).any()}
    types: Any = dict.fromkeys(("bound", "gap", "ranked_list"), float)
    return pl.DataFrame([row], schema_overrides=types | {"ranked_list_met": bool, "stopped": str})


def _note_barred(inputs: Inputs, choices: Choices, chosen: np.ndarray) -> None:
    if len(barred := np.flatnonzero(~follows_rules(inputs, choices)[chosen])):
        places = listed((inputs.places.names[place] for place in barred), 3)
        note("against-choices", f'The programme goes against "choices" in {places}.')


def _note_idle_limits(inputs: Inputs, choices: Choices) -> None:
    for index, limit in enumerate(inputs.limits):
        if not choices.limited[:, index].any():
            sentence = f'"limits.{index}" counts nothing: {limit.name} is 0 under every choice.'
            if limit.types and any(name.startswith("retrofit") for name in limit.of):
                sentence += ' A retrofit counts under its new type, and "retrofit_out" its old.'
            note("no-effect", sentence)


def _note_sales(inputs: Inputs, total: Mapping[str, Any]) -> None:
    """The owner's NPV weighs a sale fairly. A target, or any other objective, is flattered."""
    if total["met_by_selling"] or (total["sold"] and inputs.objective != "owner_npv"):
        note(
            "sold-not-avoided",
            f"This sells {total['sold']:,.0f} dwellings. Their costs, emissions and condition "
            "leave the account, but do not improve.",
        )


def _note_stopping(inputs: Inputs, best: SearchResult) -> None:
    if best.stopped == "time":
        note(
            "time-ran-out",
            f'The search reached its "time_limit" of {inputs.time_limit:g} seconds, so this is the '
            "best plan found by then, and another run may give another.",
        )
    elif best.stopped:
        note("interrupted", "The search was interrupted, so this is the best plan found by then.")


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """On a terminal, one line that is written over. Elsewhere, a line every 15 seconds."""
    is_terminal, last = sys.stderr is not None and sys.stderr.isatty(), time.monotonic()

    def report(text: str) -> None:
        nonlocal last
        if is_terminal:
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)
        elif time.monotonic() > last + 15:
            print(f"{text}.", file=sys.stderr, flush=True)
            last = time.monotonic()

    try:
        yield report
    finally:
        if is_terminal:
            report("")
