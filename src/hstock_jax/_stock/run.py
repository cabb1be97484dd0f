"""Running each of a study's scenarios, and telling the user what is surprising in them.

A note that holds for several places is said once, and names the first few.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax._dwelling.amounts import covering_period, nearest_period
from hstock_jax._errors import Note, listed, note, quoted
from hstock_jax._stock.arrays import Run, Runs, StockArrays, event_slots
from hstock_jax._stock.columns import DisplayUnits, roughly
from hstock_jax._stock.inputs import Inputs, Scenario
from hstock_jax._stock.read.cohorts import with_open_period
from hstock_jax._stock.simulate import PlaceResults, each_place, run_jitted
from hstock_jax._tables.cohorts import OPEN_PERIOD_YEARS, OTHER_OPEN_PERIOD_YEARS

_DIAGNOSTIC_COLUMNS = (
    *("stock", "closing_stock", "vacant", "surplus_demolition", "demolition", "demolition_cost"),
    *("new_build", "replacement", "replacement_cost", "refurbishment_cost", "skipped_cost"),
    "structural_demolition",
)
# Growth rates closer than this give much the same New Zealand mortality.
_SAME_GROWTH = 0.0005
_VERBS = {"retrofit": "retrofit", "remove": "demolish", "sell": "sell"}


class Diagnostics(NamedTuple):
    """The results that the notes look at. After a run, each array has a leading axis of places."""

    by_year: Mapping[str, Any]
    built: Any
    """The dwellings built of each local type."""
    touched: Any
    asked: Any
    """By [event, year]: the dwellings that each event could take, and its number if it has one."""
    past_their_life: Any

    @classmethod
    def of(cls, results: PlaceResults) -> "Diagnostics":
        model, years, types = results.model, results.ledger.by("year"), results.ledger.by("type")
        stages = model.moves, model.removals, model.spending
        asked = [stage.amount * stage.happens * stage.by_number[:, None] for stage in stages]
        ended = jnp.cumsum(model.types.by_age.loss_probability == 1, axis=1) > 1
        return cls(
            {name: years[name] for name in _DIAGNOSTIC_COLUMNS},
            types["new_build"] + types["replacement"],
            results.projected.touched.T,
            jnp.concatenate(asked),
            model.cohorts.total(results.place.opening, model.cohorts.rates_in(0, ended)).sum(),
        )

    def total(self, *names: str) -> float:
        return float(sum(self.by_year[name].sum() for name in names))


def run_scenarios(
    inputs: Inputs, runs: Runs, function: Callable[[StockArrays], Any], in_money: bool
) -> dict[str, tuple]:
    """The outputs of each scenario's runs, from a function that gives `Diagnostics` beside them."""
    outputs, diagnosed = {}, {}
    for name, parts in runs.items():
        results = [run_jitted(function, run.arrays) for run in parts]
        outputs[name], diagnostics = zip(*results, strict=True)
        if name in inputs.scenarios:
            diagnosed[name] = parts[0], diagnostics[0]
    note_surprises(inputs, diagnosed, in_money)
    return outputs


def note_surprises(
    inputs: Inputs, runs: Mapping[str, tuple[Run, Diagnostics]], in_money: bool
) -> None:
    """Say what each scenario's run found. What several scenarios share is said once."""
    surprises = {
        name: [
            *_of_building(run, diagnostics),
            *_of_events(run, diagnostics),
            *(_of_structural_life(run.scenario, diagnostics, inputs.display) if in_money else ()),
        ]
        for name, (run, diagnostics) in runs.items()
    }
    idle = [dict(_never_reached(run.scenario, diagnostics)) for run, diagnostics in runs.values()]
    for name, (run, diagnostics) in runs.items():
        if name == next(iter(runs)):
            _note_open_period(run.scenario, inputs, diagnostics.total("demolition"))
        _note_opening(run.scenario, diagnostics)
        _note_uncovered_years(run.scenario, diagnostics)
        for surprise in surprises[name]:
            sharing = [peer for peer, notes in surprises.items() if surprise in notes]
            if name != sharing[0]:
                continue
            place = surprise.place
            if len(sharing) < len(surprises):
                within = place and f", {place[0].lower()}{place[1:]}"
                place = f"Scenario{'s' if sharing[1:] else ''} {listed(sharing)}{within}"
            note(surprise.code, surprise.sentence, place)
    for key, reason in idle[0].items():
        if all(key in reasons for reasons in idle):
            note("no-effect", f"{quoted(key)} has no effect, since {reason}.")


def _in_places(scenario: Scenario, chosen: np.ndarray) -> str:
    """The place of a note that holds for some of the study's places."""
    names = [scenario.places.names[place] for place in np.flatnonzero(chosen)]
    return f"In {listed(names, 3)}" if scenario.places.are_named else ""


def _never_reached(scenario: Scenario, diagnostics: Diagnostics) -> Iterator[tuple[str, str]]:
    """Stated keys that are for something which did not happen, each with the reason."""
    happened = {name for name, amounts in diagnostics.by_year.items() if amounts.any()}
    if "surplus" in scenario.stated_keys and not happened & {"vacant", "surplus_demolition"}:
        yield "surplus", "the stock is never above its target"
    for prefix, model in ((forms.key, forms.first) for forms in scenario.types.values()):
        for work in model.scale.model_fields_set & {"new_build", "replacement"} - happened:
            yield f"{prefix}.scale.{work}", f"there is no {work.replace('_', ' ')}"
        grows = model.growth_rate > 0 or (scenario.setting("driver.growth_rate") or 0) > 0
        if "growth_effect" in model.mortality.model_fields_set and not grows:
            yield f"{prefix}.mortality.growth_effect", 'no "growth_rate" is above 0'


def _note_opening(scenario: Scenario, diagnostics: Diagnostics) -> None:
    if overdue := diagnostics.past_their_life.sum() * (scenario.setting("stock.scale") or 0):
        note(
            "past-their-life",
            f"{overdue:,.6g} standing dwellings are past the end of their life table or "
            f"structural life, so are all lost in {scenario.years[0]}.",
            _in_places(scenario, diagnostics.past_their_life > 0),
        )
    opening, closing = diagnostics.by_year["stock"][:, 0], diagnostics.by_year["closing_stock"]
    sells = scenario.events_that("sell")
    jumps = (opening > 0) & (np.abs(closing[:, 0] - opening) >= 0.1 * opening)
    if jumps.any() and scenario.driver and not sells:
        note(
            "stock-jumps",
            f"The stock jumps from {opening[jumps].sum():,.7g} to {closing[jumps, 0].sum():,.7g} "
            "in the first year. Are the stock and the driver in the same units?",
            _in_places(scenario, jumps),
        )
    if sells or not (opening.any() and closing[:, -1].any()):
        return
    growth = math.log(closing[:, -1].sum() / opening.sum()) / closing.shape[1]
    for model in scenario.models.values():
        assumed = scenario.setting("driver.growth_rate")
        if assumed is None or "growth_rate" in model.model_fields_set:
            assumed = model.growth_rate
        differs = abs(max(assumed, 0) - max(growth, 0)) > _SAME_GROWTH
        if differs and getattr(model.mortality, "growth_effect", False):
            note(
                "mortality-growth-differs",
                f"Mortality that rises with growth was given a rate of {100 * assumed:.3g}%, but "
                f'the stock grows by {100 * growth:.2g}% a year. The model\'s "growth_rate" '
                "sets it.",
            )


def _note_uncovered_years(scenario: Scenario, diagnostics: Diagnostics) -> None:
    """Years of building that an amount's periods leave out, or that look like a path in time."""
    first, cohorts = scenario.years[0], scenario.stock.cohorts
    ages: Any = [] if cohorts is None else cohorts.filter(cohorts["dwellings"] > 0)["age"].unique()
    entries = (diagnostics.by_year["new_build"] + diagnostics.by_year["replacement"]).any(axis=0)
    built = [*sorted(first - 1 - age for age in ages), *(first + np.flatnonzero(entries))]
    for model in scenario.models.values():
        for key, amount in model.by_period().items():
            single = [label for label in amount if label.isdigit()]
            if any(str(int(year) + 1) not in single for year in single[:-1]):
                note(
                    "years-are-years-built",
                    f"Under {quoted(key)}, {listed(single, 3)} are single years of building, and "
                    "no path through time: each amount holds only for dwellings built in that "
                    'year. For several years, write a period such as "2021-2040".',
                )
            if left := [year for year in built if covering_period(amount, year) is None]:
                note(
                    "years-built-uncovered",
                    f"{quoted(key)} has no amount for some years of building, first {left[0]}, "
                    f"which takes that of {quoted(nearest_period(amount, left[0]))}.",
                )


def _of_building(run: Run, diagnostics: Diagnostics) -> Iterator[Note]:
    scenario, models = run.scenario, run.scenario.models
    fates = {"vacant": "stand empty", "surplus_demolition": "are demolished in a year"}
    for column, fate in fates.items():
        amounts = diagnostics.by_year[column]
        if len(years := np.flatnonzero(amounts.any(axis=0))):
            yield Note(
                "above-target",
                f"The stock is above its target, first in {scenario.years[0] + years[0]}: up to "
                f'{amounts.sum(axis=0).max():,.7g} dwellings {fate} (column "{column}").',
                _in_places(scenario, amounts.any(axis=1)),
            )
    by_type = np.bincount(run.arrays.places.type.ravel(), diagnostics.built.ravel(), len(models))
    built = {name: count for name, count in zip(models, by_type, strict=True) if count}
    builds = by_type.sum() > 1e-6 * diagnostics.by_year["stock"].sum(axis=0).max()
    if builds and len(models) > 1 and not (scenario.mix or scenario.like_for_like):
        mix = ", ".join(
            f"{100 * n / by_type.sum():.3g}% {quoted(name)}" for name, n in built.items()
        )
        yield Note(
            "assumed-mix",
            f'With no "mix", the {roughly(by_type.sum())} dwellings built are of the opening '
            f'stock\'s types: {mix}. Give shares, or "like_for_like".',
        )
    emitting = set(scenario.names_under("emissions"))
    clean = [name for name in built if emitting.isdisjoint(models[name].intensities.quantities())]
    if builds and clean and emitting.intersection(scenario.quantities):
        yield Note(
            "building-emits-nothing",
            f"{roughly(by_type.sum())} dwellings are built, but those of {listed(clean)} have no "
            '"intensities" with a factor under "emissions", so building them emits nothing.',
        )
    due = diagnostics.total("skipped_cost", "refurbishment_cost")
    share = diagnostics.total("skipped_cost") / (due or 1)
    if share > 0.01 and not all(
        "renewal" in model.model_fields_set or model.defaults == "none" for model in models.values()
    ):
        yield Note(
            "owners-skip",
            f"Under the papers' rule, owners skip {100 * share:.0f}% of the renewals that fall due "
            '(column "skipped_cost"). For all of them, set "renewal: when_due".',
        )


def _of_structural_life(
    scenario: Scenario, diagnostics: Diagnostics, display: DisplayUnits
) -> Iterator[Note]:
    """A structural life is often a guess, and reaching it can cost more than all else."""
    lost = diagnostics.by_year["structural_demolition"]
    if lost.sum() >= 0.5:
        costs = diagnostics.by_year["demolition_cost"] + diagnostics.by_year["replacement_cost"]
        cost = (costs * lost / np.maximum(diagnostics.by_year["demolition"], 1e-300)).sum()
        yield Note(
            "structural-life-reached",
            f'"structural_life" demolishes {roughly(lost.sum())} dwellings within the study, first '
            f"in {scenario.years[0] + lost.any(axis=0).argmax()}. Clearing and replacing them "
            f"costs {display.in_money(cost)} before discounting, so try a longer life too.",
            _in_places(scenario, lost.any(axis=1)),
        )


def _of_events(run: Run, diagnostics: Diagnostics) -> Iterator[Note]:
    scenario, opening = run.scenario, diagnostics.by_year["stock"][:, 0].sum()
    for slot, event in enumerate(event_slots(scenario, run.arrays.static.stages)):
        if event is None or event.action == "spend":
            continue
        touched = diagnostics.touched[:, slot]
        applies = run.arrays.places.part_in_events[:, slot, None] > 0
        available = touched.sum(axis=0, keepdims=True) if event.is_shared else touched
        is_short = applies & (available < diagnostics.asked[:, slot] * (1 - 1e-9))
        if not touched.max() > 1e-12 * opening:
            yield Note(
                "event-does-nothing",
                f'"{event.key}" does nothing: no dwelling of its types and years of building '
                "stands then.",
            )
        elif is_short.any():
            yield Note(
                "event-runs-out",
                f"In {scenario.years[0] + is_short.any(axis=0).argmax()}, fewer dwellings stand "
                f'than "{event.key}" would {_VERBS[event.action]}; it takes all that there are.',
                "" if event.is_shared else _in_places(scenario, is_short.any(axis=1)),
            )


def _note_open_period(scenario: Scenario, inputs: Inputs, losses: float) -> None:
    """Project again under each end of a plausible range. `losses` are under the usual length."""
    if scenario.stock.open_periods.is_empty() or not losses:
        return
    shortest, longest = OTHER_OPEN_PERIOD_YEARS
    stocks = (with_open_period(scenario.stock, years, longest) for years in (shortest, longest))
    shorter, longer = (
        float(run_jitted(_losses, StockArrays.of(replace(scenario, stock=stock), inputs)))
        for stock in stocks
    )
    if max(abs(shorter - losses), abs(longer - losses)) > 0.1 * losses:
        note(
            "open-period-decides",
            f"The start of the open oldest period decides the losses: {roughly(shorter)} dwellings "
            f"if it lasted {shortest} years, {roughly(losses)} if {OPEN_PERIOD_YEARS} (as here) "
            f'and {roughly(longer)} if {longest}. Set "stock.earliest_year".',
        )


def _losses(arrays: StockArrays) -> Array:
    return each_place(arrays, lambda results: results.ledger["demolition"].sum()).sum()
