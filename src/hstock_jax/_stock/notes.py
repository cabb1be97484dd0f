"""What a study leaves unstated, or states to no effect, that could change the answer."""

from typing import Any

from hstock_jax._dwelling.notes import note_unused
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import listed, note, quoted
from hstock_jax._stock.inputs import Inputs, Scenario
from hstock_jax._tables.columns import alphanumeric


def note_assumptions(inputs: Inputs, in_money: bool = False) -> None:
    """Say what is left unstated, and could change the answer."""
    if inputs.ignored:
        note("for-a-plan", f"This ignores what is for `hstock plan`: {listed(inputs.ignored)}.")
    for name, scenario in inputs.scenarios.items():
        is_priced = bool(scenario.names_under("prices")) or (in_money and inputs.has_money)
        is_priced |= any(event.spec.is_priced for event in scenario.events)
        for model in scenario.models.values():
            note_unused(model, "projection")
            model.note_unstated_money(beside_own_costs=is_priced)
        _note_idle_keys(scenario)
        _note_years_outside(scenario)
        _note_unstated(scenario)
        _note_unpriced(scenario, is_priced)
        _note_spellings(scenario)
        _note_retrofit_changes(scenario)
        _note_replaced_events(name, scenario, inputs.base)


def _note_replaced_events(name: str, scenario: Scenario, study: Scenario) -> None:
    """A scenario's events may be others than the study's, and not just those changed."""
    events, base = ([event.spec for event in case.events] for case in (scenario, study))
    same_kinds = [event.kind for event in events[: len(base)]] == [event.kind for event in base]
    if events and not same_kinds and any(event not in events for event in base):
        sentence = f'The "events" of scenario {quoted(name)} take the place of the study\'s own.'
        note("events-replaced", sentence)


def _note_idle_keys(scenario: Scenario) -> None:
    if scenario.setting("delay") and not scenario.events:
        note("no-effect", '"delay" has no effect, since there are no "events".')
    if scenario.setting("backlog_years") > 1 and not scenario.stock.has_dates:
        note("no-effect", '"backlog_years" has no effect, since the stock has no dates of renewal.')
    if all(event.spec.is_priced for event in scenario.events_that("rehabilitate")):
        for forms in scenario.types.values():
            if "discount_rate" in forms.first.model_fields_set:
                note(
                    "no-effect",
                    f'"{forms.key}.discount_rate" has no effect: it prices only a rehabilitation '
                    'with no "cost". An appraisal\'s "discount_rate" stands beside its "years".',
                )


def _note_years_outside(scenario: Scenario) -> None:
    first, last = scenario.years
    for key, series in scenario.series.items():
        years = list(series.first.values())
        if len(years) > 1 and (years[-1] < first or years[0] > last):
            note(
                "years-outside",
                f'"{key}" is given for {years[0]} to {years[-1]}, which lies outside the study. '
                "Its nearest value is taken for every year.",
            )


def _note_unstated(scenario: Scenario) -> None:
    models = scenario.models

    def for_types(names: list[str]) -> str:
        return f" for {listed(names)}" if scenario.names_types else ""

    def lacking(key: str, defaults: str) -> list[str]:
        names = (name for name, model in models.items() if model.defaults == defaults)
        return [name for name in names if key not in models[name].model_fields_set]

    if names := lacking("mortality", "papers"):
        note(
            "assumed-mortality",
            f'No "mortality" is stated{for_types(names)}, so dwellings are lost as the papers '
            "found in New Zealand. State one, or {kind: none}.",
        )
    by_area = [
        name
        for name in lacking("floor_area", "none")
        if any(models[name].by_year_built().values()) or scenario.has_costs_per_m2
    ]
    if by_area and "floor_area" not in scenario.stock.own_amounts:
        note(
            "assumed-floor-area",
            f'No "floor_area" is stated{for_types(by_area)}, so a dwelling has 100 m2.',
        )
    free = [name for name, model in models.items() if model.rent is None]
    if free and len(free) < len(models) and "rent" not in scenario.stock.own_amounts:
        note("no-rent", f'No "rent" is stated{for_types(free)}, so those dwellings earn none.')


def _note_unpriced(scenario: Scenario, in_money: bool) -> None:
    priced, emitting = scenario.names_under("prices"), scenario.names_under("emissions")
    if in_money and (free := [name for name in scenario.uses if name not in priced]):
        note("unpriced-use", f'"prices" has none for {listed(free)}, so that use costs nothing.')
    if emitting and (clean := [use for use in scenario.uses if use not in emitting]):
        note(
            "use-without-factor",
            f'"emissions" has no factor for {listed(clean)}, so that use emits nothing.',
        )
    for event in scenario.events_that("retrofit"):
        if in_money and not event.spec.is_priced:
            targets = listed(dict.fromkeys(event.moves.values()))
            note("free-retrofit", f'The retrofit to {targets} has no "cost", so it is free.')


def _note_spellings(scenario: Scenario) -> None:
    for names in (scenario.quantities, scenario.uses, scenario.components):
        first: dict[str, str] = {}
        for name in names:
            if (earlier := first.setdefault(alphanumeric(name) or name, name)) != name:
                note(
                    "spelt-differently",
                    f"{quoted(earlier)} and {quoted(name)} are spelt differently, so count apart.",
                )


def _note_retrofit_changes(scenario: Scenario) -> None:
    """What a retrofit changes, or leaves as it was, that may not be meant."""
    models, own_amounts = scenario.models, scenario.stock.own_amounts
    moves = {move: None for event in scenario.events for move in event.moves.items()}
    for name, to in moves:
        old, new = models[name], models[to]
        move = f"The retrofit from {quoted(name)} to {quoted(to)}"
        is_resized = old.floor_area != new.floor_area and "floor_area" not in own_amounts
        if is_resized and any(new.by_year_built().values()):
            note(
                "retrofit-changes-area",
                f'{move} also changes "floor_area", from {old.floor_area_of():g} to '
                f"{new.floor_area_of():g} m2. To keep it, give each size a type of its own.",
            )
        if old.rent != new.rent and "rent" in own_amounts:
            note(
                "retrofit-keeps-rent",
                f"{move} leaves a place's own \"rent\" as it is, though the types' rents differ.",
            )
        added = [use for use in new.uses() if use not in old.uses()]
        kept = [use for use in old.uses() if _use_of(old, use) == _use_of(new, use)]
        if added and kept:
            note(
                "retrofit-keeps-use",
                f"{move} adds {listed(added)}, but uses as much {listed(kept)} as before. A model "
                'keeps each "use" of the "file" that it starts from, unless that is set to 0.',
            )


def _use_of(model: Model, use: str) -> list[Any]:
    return [model.by_year_built()[key].get(use) for key in ("use", "use_saved")]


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
