"""What a study leaves unstated, or states to no effect, that could change the answer."""

from collections.abc import Collection, Iterator
from typing import Any

from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.unused import note_unused
from hstock_jax._errors import listed, note, quoted
from hstock_jax._stock.events import Rehabilitating, Retrofit
from hstock_jax._stock.scenarios import OF_A_PLAN
from hstock_jax._stock.spec import Projection
from hstock_jax._tables.columns import squeezed

Notes = Iterator[tuple[str, str]]
"""Each is a code and a sentence."""


def note_assumptions(study: Projection, in_money: bool = False, used: Collection[str] = ()) -> None:
    """Say what is left unstated, and could change the answer. Some keys of a plan may be `used`."""
    if ignored := [key for key in OF_A_PLAN if key in study.model_fields_set and key not in used]:
        note("for-a-plan", f"This ignores what is for `hstock plan`: {listed(ignored)}.")
    for name, one in study.options().items():
        has_own = bool(one.prices) or any(event.is_priced for event in one.events)
        is_priced = has_own or (in_money and study.has_money())
        for model in one.models().values():
            note_unused(model, "projection")
            model.note_unstated_money(beside_own=is_priced)
        found = (*_idle(one), *_outside_the_years(one), *_unstated(one), *_unpriced(one, is_priced))
        for code, sentence in (*found, *_spellings(one), *_retrofit_changes(one)):
            note(code, sentence)
        if any(event not in one.events for event in study.events) and one.events:
            kinds = [[event.kind for event in own.events] for own in (study, one)]
            if kinds[0] != kinds[1][: len(kinds[0])]:
                note(
                    "events-replaced",
                    f'The "events" of scenario {quoted(name)} take the place of the study\'s own.',
                )


def _idle(study: Projection) -> Notes:
    if study.delay and not study.events:
        yield "no-effect", '"delay" has no effect, since there are no "events".'
    if study.backlog_years > 1 and not study.stock.has_dates:
        yield "no-effect", '"backlog_years" has no effect, since the stock has no dates of renewal.'
    if not any(isinstance(one, Rehabilitating) and not one.is_priced for one in study.events):
        for prefix, model in study.dwelling_types().values():
            if "discount_rate" in model.model_fields_set:
                yield (
                    "no-effect",
                    f'"{prefix}discount_rate" has no effect: it prices only a rehabilitation with '
                    'no "cost". An appraisal\'s "discount_rate" stands beside its "years".',
                )


def _outside_the_years(study: Projection) -> Notes:
    first, last = study.years
    for key, path in study.paths().items():
        years = sorted(map(int, path.by_year))
        if len(years) > 1 and (years[-1] < first or years[0] > last):
            yield (
                "years-outside",
                f'"{key}" is given for {years[0]} to {years[-1]}, which lies outside the study. '
                "Its nearest value is taken for every year.",
            )


def _unstated(study: Projection) -> Notes:
    models = study.models()

    def which(names: list[str]) -> str:
        return f" for {listed(names)}" if study.types else ""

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
        if any(models[name].by_year_built().values()) or study.has_costs_per_m2()
    ]
    if by_area and "floor_area" not in study.stock.own_amounts():
        yield (
            "assumed-floor-area",
            f'No "floor_area" is stated{which(by_area)}, so a dwelling has 100 m2.',
        )
    free = [name for name, model in models.items() if model.rent is None]
    if free and len(free) < len(models) and "rent" not in study.stock.own_amounts():
        yield "no-rent", f'No "rent" is stated{which(free)}, so those dwellings earn none.'


def _unpriced(study: Projection, in_money: bool) -> Notes:
    if in_money and (free := [name for name in study.uses() if name not in study.prices]):
        yield "unpriced-use", f'"prices" has none for {listed(free)}, so that use costs nothing.'
    if study.emissions and (clean := [one for one in study.uses() if one not in study.emissions]):
        yield (
            "use-without-factor",
            f'"emissions" has no factor for {listed(clean)}, so that use emits nothing.',
        )
    for event in study.events:
        if in_money and isinstance(event, Retrofit) and not event.is_priced:
            targets = listed(dict.fromkeys(study.moves_of(event).values()))
            yield "free-retrofit", f'The retrofit to {targets} has no "cost", so it is free.'


def _spellings(study: Projection) -> Notes:
    for names in (study.quantities(), study.uses(), study.components()):
        first: dict[str, str] = {}
        for name in names:
            if (other := first.setdefault(squeezed(name) or name, name)) != name:
                yield (
                    "spelt-differently",
                    f"{quoted(other)} and {quoted(name)} are spelt differently, so count apart.",
                )


def _retrofit_changes(study: Projection) -> Notes:
    """What a retrofit changes, or leaves as it was, that may not be meant."""
    models, own = study.models(), study.stock.own_amounts()
    moves = {move: None for event in study.events for move in study.moves_of(event).items()}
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


def note_unstated_life(study: Projection) -> None:
    endless = {
        name: None
        for one in study.options().values()
        for name, model in one.models().items()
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
