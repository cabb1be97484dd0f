"""What a study leaves unstated, or states to no effect, that could change the answer."""

from collections.abc import Iterator
from typing import Any

from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.unused import note_unused
from hstock_jax._errors import listed, note, quoted
from hstock_jax._studies.projection.events import Rehabilitating, Retrofit
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._tables.columns import squeezed


def note_assumptions(study: Projection, in_money: bool = False) -> None:
    """What is left unstated, and could change the answer."""
    for name, one in study.options().items():
        has_money = bool(one.prices) or any(getattr(event, "cost", None) for event in one.events)
        for model in one.models().values():
            note_unused(model, "projection")
            model.note_unstated_money(beside_own=has_money or in_money)
        unpriced = _unpriced(one, in_money or has_money)
        for message in (*_idle(one), *_unstated(one), *unpriced, *_spellings(one), *_changes(one)):
            note(message)
        if any(event not in one.events for event in study.events) and one.events:
            kinds = [[event.kind for event in own.events] for own in (study, one)]
            if kinds[0] != kinds[1][: len(kinds[0])]:
                note(f'The "events" of scenario {quoted(name)} take the place of the study\'s own.')


def _idle(study: Projection) -> Iterator[str]:
    if study.delay and not study.events:
        yield '"delay" has no effect, since there are no "events".'
    if not any(isinstance(one, Rehabilitating) and one.cost is None for one in study.events):
        for prefix, model in study.dwelling_types().values():
            if "discount_rate" in model.model_fields_set:
                yield (
                    f'"{prefix}discount_rate" has no effect: it prices only a rehabilitation with '
                    'no "cost". An appraisal\'s "discount_rate" stands beside its "years".'
                )


def _unstated(study: Projection) -> Iterator[str]:
    models = study.models()

    def which(names: list[str]) -> str:
        return f" for {listed(names)}" if study.types else ""

    def lacking(key: str, defaults: str) -> list[str]:
        own = ((name, one) for name, one in models.items() if one.defaults == defaults)
        return [name for name, one in own if key not in one.model_fields_set]

    if names := lacking("mortality", "papers"):
        yield (
            f'No "mortality" is stated{which(names)}, so dwellings are lost as the papers found in '
            "New Zealand. State one, or {kind: none}."
        )
    by_area = [
        name for name in lacking("floor_area", "none") if any(models[name].by_year_built().values())
    ]
    if by_area:
        yield f'No "floor_area" is stated{which(by_area)}, so a dwelling has 100 m2.'


def _unpriced(study: Projection, in_money: bool) -> Iterator[str]:
    if in_money and (free := [name for name in study.uses() if name not in study.prices]):
        yield f'"prices" has none for {listed(free)}, so that use costs nothing.'
    if study.emissions and (clean := [one for one in study.uses() if one not in study.emissions]):
        yield f'"emissions" has no factor for {listed(clean)}, so that use emits nothing.'
    for event in study.events:
        if in_money and isinstance(event, Retrofit) and event.cost is None:
            yield f'The retrofit to {quoted(event.to)} has no "cost", so it is free.'


def _spellings(study: Projection) -> Iterator[str]:
    for names in (study.quantities(), study.uses(), study.components()):
        first: dict[str, str] = {}
        for name in names:
            if (other := first.setdefault(squeezed(name) or name, name)) != name:
                yield f"{quoted(other)} and {quoted(name)} are spelt differently, so count apart."


def _changes(study: Projection) -> Iterator[str]:
    """What a retrofit changes, or leaves as it was, that may not be meant."""
    models = study.models()
    for event in (event for event in study.events if isinstance(event, Retrofit)):
        for name in study.types_of(event):
            old, new = models[name], models[event.to]
            move = f"The retrofit from {quoted(name)} to {quoted(event.to)}"
            if old.floor_area != new.floor_area and any(new.by_year_built().values()):
                yield (
                    f'{move} also changes "floor_area", from {old.floor_area:g} to '
                    f"{new.floor_area:g} m2. To keep it, give each size a type of its own."
                )
            added = [use for use in new.uses() if use not in old.uses()]
            kept = [use for use in old.uses() if _amount(old, use) == _amount(new, use)]
            if added and kept:
                yield (
                    f"{move} adds {listed(added)}, but uses as much {listed(kept)} as before. A "
                    'model keeps each "use" of the "file" that it starts from, unless that is set '
                    "to 0."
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
            f"The residual value rests on a life that was never stated, for {listed(endless)}. "
            'Give a "structural_life" or a "mortality".'
        )
