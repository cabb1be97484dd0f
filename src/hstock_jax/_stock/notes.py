"""What a study leaves unstated, or states to no effect, that could change the answer."""

from collections.abc import Iterator, Sequence
from typing import Any

from hstock_jax._dwelling.notes import note_unused
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import listed, note, quoted
from hstock_jax._stock.events import Event
from hstock_jax._stock.inputs import Inputs, Scenario
from hstock_jax._tables.columns import squeezed

Notes = Iterator[tuple[str, str]]
"""Each is a code and a sentence."""


def note_assumptions(inputs: Inputs, in_money: bool = False) -> None:
    """Say what is left unstated, and could change the answer."""
    if inputs.ignored:
        note("for-a-plan", f"This ignores what is for `hstock plan`: {listed(inputs.ignored)}.")
    for name, scenario in inputs.scenarios.items():
        has_prices = scenario.names_under("prices") or any(
            event.stated.is_priced for event in scenario.events
        )
        is_priced = bool(has_prices) or (in_money and inputs.has_money)
        for model in scenario.models.values():
            note_unused(model, "projection")
            model.note_unstated_money(beside_own=is_priced)
        for code, sentence in (
            *_idle(scenario),
            *_outside_the_years(scenario),
            *_unstated(scenario),
            *_unpriced(scenario, is_priced),
            *_spellings(scenario),
            *_retrofit_changes(scenario),
        ):
            note(code, sentence)
        if _replaces(
            *([event.stated for event in case.events] for case in (scenario, inputs.base))
        ):
            note(
                "events-replaced",
                f'The "events" of scenario {quoted(name)} take the place of the study\'s own.',
            )


def _replaces(events: Sequence[Event], base: Sequence[Event]) -> bool:
    """Whether a scenario's events are others than the study's, and not just those changed."""
    same_kinds = [event.kind for event in events[: len(base)]] == [event.kind for event in base]
    return bool(events) and not same_kinds and any(event not in events for event in base)


def _idle(scenario: Scenario) -> Notes:
    if scenario.setting("delay") and not scenario.events:
        yield "no-effect", '"delay" has no effect, since there are no "events".'
    if scenario.setting("backlog_years") > 1 and not scenario.stock.has_dates:
        yield "no-effect", '"backlog_years" has no effect, since the stock has no dates of renewal.'
    if all(event.stated.is_priced for event in scenario.events_that("rehabilitate")):
        for forms in scenario.types.values():
            if "discount_rate" in forms.first.model_fields_set:
                yield (
                    "no-effect",
                    f'"{forms.key}.discount_rate" has no effect: it prices only a rehabilitation with '
                    'no "cost". An appraisal\'s "discount_rate" stands beside its "years".',
                )


def _outside_the_years(scenario: Scenario) -> Notes:
    first, last = scenario.years
    for key, series in scenario.series.items():
        years = list(series.first.values())
        if len(years) > 1 and (years[-1] < first or years[0] > last):
            yield (
                "years-outside",
                f'"{key}" is given for {years[0]} to {years[-1]}, which lies outside the study. '
                "Its nearest value is taken for every year.",
            )


def _unstated(scenario: Scenario) -> Notes:
    models = scenario.models

    def which(names: list[str]) -> str:
        return f" for {listed(names)}" if scenario.names_types else ""

    def lacking(key: str, defaults: str) -> list[str]:
        own = ((name, one) for name, one in models.items() if one.defaults == defaults)
        return [name for name, one in own if key not in one.model_fields_set]

    if names := lacking("mortality", "papers"):
        yield (
            "assumed-mortality",
            f'No "mortality" is stated{which(names)}, so dwellings are lost as the papers found in '
            "New Zealand. State one, or {kind: none}.",
        )
    by_area = [
        name
        for name in lacking("floor_area", "none")
        if any(models[name].by_year_built().values()) or scenario.has_costs_per_m2
    ]
    if by_area and "floor_area" not in scenario.stock.own_amounts:
        yield (
            "assumed-floor-area",
            f'No "floor_area" is stated{which(by_area)}, so a dwelling has 100 m2.',
        )
    free = [name for name, model in models.items() if model.rent is None]
    if free and len(free) < len(models) and "rent" not in scenario.stock.own_amounts:
        yield "no-rent", f'No "rent" is stated{which(free)}, so those dwellings earn none.'


def _unpriced(scenario: Scenario, in_money: bool) -> Notes:
    priced, emitting = scenario.names_under("prices"), scenario.names_under("emissions")
    if in_money and (free := [name for name in scenario.uses if name not in priced]):
        yield "unpriced-use", f'"prices" has none for {listed(free)}, so that use costs nothing.'
    if emitting and (clean := [one for one in scenario.uses if one not in emitting]):
        yield (
            "use-without-factor",
            f'"emissions" has no factor for {listed(clean)}, so that use emits nothing.',
        )
    for event in scenario.events_that("retrofit"):
        if in_money and not event.stated.is_priced:
            targets = listed(dict.fromkeys(event.moves.values()))
            yield "free-retrofit", f'The retrofit to {targets} has no "cost", so it is free.'


def _spellings(scenario: Scenario) -> Notes:
    for names in (scenario.quantities, scenario.uses, scenario.components):
        first: dict[str, str] = {}
        for name in names:
            if (other := first.setdefault(squeezed(name) or name, name)) != name:
                yield (
                    "spelt-differently",
                    f"{quoted(other)} and {quoted(name)} are spelt differently, so count apart.",
                )


def _retrofit_changes(scenario: Scenario) -> Notes:
    """What a retrofit changes, or leaves as it was, that may not be meant."""
    models, own = scenario.models, scenario.stock.own_amounts
    moves = {move: None for event in scenario.events for move in event.moves.items()}
    for name, to in moves:
        old, new = models[name], models[to]
        move = f"The retrofit from {quoted(name)} to {quoted(to)}"
        is_resized = old.floor_area != new.floor_area and "floor_area" not in own
        if is_resized and any(new.by_year_built().values()):
            yield (
                "retrofit-changes-area",
                f'{move} also changes "floor_area", from {old.floor_area_of():g} to '
                f"{new.floor_area_of():g} m2. To keep it, give each size a type of its own.",
            )
        if old.rent != new.rent and "rent" in own:
            yield (
                "retrofit-keeps-rent",
                f"{move} leaves a place's own \"rent\" as it is, though the types' rents differ.",
            )
        added = [use for use in new.uses() if use not in old.uses()]
        kept = [use for use in old.uses() if _amount(old, use) == _amount(new, use)]
        if added and kept:
            yield (
                "retrofit-keeps-use",
                f"{move} adds {listed(added)}, but uses as much {listed(kept)} as before. A model "
                'keeps each "use" of the "file" that it starts from, unless that is set to 0.',
            )


def _amount(model: Model, use: str) -> tuple[Any, Any]:
    assert isinstance(model.use, dict) and isinstance(model.use_saved, dict)
    return model.use.get(use), model.use_saved.get(use)


def note_unstated_life(inputs: Inputs) -> None:
    endless = {
        name: None
        for scenario in inputs.scenarios.values()
        for name, model in scenario.models.items()
        if model.structural_life is None
        and (model.mortality.kind == "none" or "mortality" not in model.model_fields_set)
    }
    if endless:
        note(
            "unstated-life",
            f"The residual value rests on a life that was never stated, for {listed(endless)}. "
            'Give a "mortality" or a "structural_life". Take care with the second: every dwelling '
            "that reaches it within the study is demolished and replaced, at full cost.",
        )
