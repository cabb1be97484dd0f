"""Every choice that a place has, an option and a year, costed by the stock's simulator."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import jax
import numpy as np

from hstock_jax import _limits
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import InputError, listed
from hstock_jax._stock.arrays import Run, StockArrays
from hstock_jax._stock.inputs import Inputs
from hstock_jax._stock.present_values import present_values
from hstock_jax._stock.read.programme import BARRED
from hstock_jax._stock.run import Diagnostics, note_surprises
from hstock_jax._stock.simulate import PlaceResults, each_place, limited_amounts, run_jitted

BASELINE = 0
_TOTALS = ("present_cost", "owner_npv", "emissions", "sale")
_BY_YEAR = ("owner_spending", "emissions")


class Choices(NamedTuple):
    """Each array has a row for each choice. The first rows are the places' baselines, in order."""

    place: np.ndarray
    scenario: np.ndarray
    delay: np.ndarray
    year: np.ndarray
    """That of its first event, or 0 if it is the baseline or has none."""
    totals: dict[str, np.ndarray]
    by_year: dict[str, np.ndarray]
    limited: np.ndarray
    """By [choice, limit, year]."""

    def cost(self, objective: str) -> np.ndarray:
        """What the plan makes least."""
        return -self.totals[objective] if objective == "owner_npv" else self.totals[objective]

    def of_programme(self, inputs: Inputs) -> np.ndarray:
        """The choice that the study's own programme makes for each place."""
        rows = {key: i for i, key in enumerate(zip(*self[:3], strict=True))}
        names = list(inputs.scenarios)
        taken = ((names.index(row.scenario), inputs.delay_of(row)) for row in inputs.programme)
        return np.array([rows[place, *choice] for place, choice in enumerate(taken)])


@in_float64
def costed_choices(inputs: Inputs, report: Callable[[str], None]) -> Choices:
    """One run gives an option in every place. It is compiled once, and repeated for each delay."""
    (first, last), count = inputs.years, len(inputs.places)
    tasks = [(BASELINE, 0, 0)]
    for scenario, (name, option) in list(enumerate(inputs.scenarios.items()))[1:]:
        start = option.first_event_year
        delays = set(range(last - (start or last) + 1))
        delays |= {inputs.delay_of(taken) for taken in inputs.programme if taken.scenario == name}
        tasks += [(scenario, delay, start + delay if start else 0) for delay in sorted(delays)]
    _check_size(len(tasks) * count, inputs)
    # The delay will vary, which sizes the arrays, but it is no sweep's key.
    moving, everywhere = {"delay": (0, last - first)}, np.arange(count)
    runs = [
        Run(option, StockArrays.of(option, inputs, extremes=moving), everywhere)
        for option in inputs.scenarios.values()
    ]

    @in_float64
    def costed(task: tuple[int, int, int]) -> Any:
        arrays = runs[task[0]].arrays
        numbers = {**arrays.numbers, "delay": arrays.numbers["delay"] + task[1]}
        return run_jitted(_simulated, replace(arrays, numbers=numbers), runs=len(tasks))

    amounts, diagnosed, names = [], {}, list(inputs.scenarios)
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        results = chain([costed(tasks[0])], pool.map(costed, tasks[1:]))
        for (scenario, delay, _), (outputs, diagnostics) in zip(tasks, results, strict=True):
            amounts.append(outputs)
            if delay == 0:
                diagnosed[names[scenario]] = runs[scenario], diagnostics
            report(f"Costed {len(amounts) * count:,} of {len(tasks) * count:,} choices")
    finally:
        pool.shutdown(cancel_futures=True)
    note_surprises(inputs, diagnosed, in_money=inputs.has_money)
    joined = jax.tree.map(lambda *parts: np.concatenate(parts), *amounts)
    labels = np.repeat(np.array(tasks).T, count, axis=1)
    return Choices(np.tile(everywhere, len(tasks)), *labels, *joined)


def _simulated(arrays: StockArrays) -> Any:
    def select(results: PlaceResults) -> Any:
        years = present_values(results).amounts
        usual = {"owner_npv": -years["present_cost"], "owner_spending": years["spending"]}
        years = {**usual, "sale": 0 * years["spending"], **years}
        totals = {name: years[name].sum() for name in _TOTALS}
        totals["dwellings"] = results.projected.first_stock.sum()
        by_year = {name: years[name] for name in _BY_YEAR}
        return (totals, by_year, limited_amounts(arrays, results)), Diagnostics.of(results)

    return each_place(arrays, select)


def _check_size(count: int, inputs: Inputs) -> None:
    years = len(inputs.period)
    most = min(_limits.CHOICES, _limits.CHOICE_CELLS // (years * (len(inputs.limits) + 2)))
    if count > most:
        raise InputError(
            f"every option in every place and year makes {count:,} choices, past the "
            f"limit of {most:,} for these years and limits. Plan by estate, or with fewer options.",
            key="scenarios",
        )


def follows_rules(inputs: Inputs, choices: Choices) -> np.ndarray:
    """Whether each choice keeps to the study's `choices`."""
    names, count = list(inputs.scenarios), len(inputs.places)
    allowed = np.ones(len(choices.place), bool)
    # Choices are in runs of all the places, so a place's own are one column of this.
    by_place = np.arange(len(allowed)).reshape(-1, count)
    is_named, is_pinned = np.zeros_like(allowed), np.zeros_like(allowed)
    for rule in inputs.choices:
        rows = by_place[:, inputs.places.members[rule["place"]]] if rule["place"] else by_place
        year, name, scenario = choices.year[rows], rule["scenario"], choices.scenario[rows]
        earliest, latest = rule["earliest"] or 0, rule["latest"] or 9999
        in_time = (year == 0) | ((earliest <= year) & (year <= latest))
        if name is None:
            allowed[rows] &= in_time
        elif name in names:
            is_pinned[rows] = True
            is_named[rows] |= in_time & (scenario == names.index(name))
        else:
            allowed[rows] &= ~in_time | (scenario != names.index(name.removeprefix(BARRED)))
    return allowed & (is_named | ~is_pinned)


def allowed_choices(inputs: Inputs, choices: Choices) -> np.ndarray:
    """Whether each choice is open to the plan, by the study's `choices` and its events' places."""
    allowed = follows_rules(inputs, choices) & (choices.delay >= 0)
    for scenario, option in list(enumerate(inputs.scenarios.values()))[1:]:
        if option.events:
            touched = [place for event in option.events for place in event.places]
            allowed &= (choices.scenario != scenario) | np.isin(choices.place, touched)
    # An option that changes nothing in a place, as where it has none of the types, is no choice.
    is_idle = choices.scenario != BASELINE
    for amounts in (*choices.totals.values(), choices.limited):
        same = np.isclose(amounts, amounts[choices.place], rtol=1e-12, atol=0)
        is_idle &= same.reshape(len(same), -1).all(axis=1)
    allowed &= ~(is_idle & allowed[choices.place])
    if len(stuck := np.flatnonzero(~allowed.reshape(-1, len(inputs.places)).any(axis=0))):
        places = listed((inputs.places.names[place] for place in stuck), 3)
        raise InputError(
            f"it leaves no scenario and year open to {places}. Its rows may contradict each "
            "other, or ask for a scenario before its stated year or outside its places.",
            key="choices",
        )
    return allowed
