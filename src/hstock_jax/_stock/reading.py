"""Read the files of one scenario: its types, its stock, and what tables give place by place."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from hstock_jax import _limits
from hstock_jax._dwelling.schedules import Fitted
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, collected_notes, listed, note, tell
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.events import Retrofit
from hstock_jax._stock.names import check_events, check_places, union
from hstock_jax._stock.scenarios import difference
from hstock_jax._stock.split_tables import SplitTables
from hstock_jax._stock.stock import Models, Stock
from hstock_jax._stock.variants import Variants

if TYPE_CHECKING:
    from hstock_jax._stock.spec import Projection

Forms = tuple[list[Any], list[int]]
"""The forms that a part takes, and each place's among them. That is empty if all have the first."""
_RATES = ("discount_rate", "inflation")


class StudyReader:
    """Reads a study and then its scenarios. A table that they share is read once."""

    def __init__(self, whole: Projection) -> None:
        self._whole = whole
        types = union(one.types for one in (whole, *whole.scenarios.values()))
        self._tables = SplitTables(whole.stock, types)
        self._first: Projection | None = None

    def read(self, stated: Projection) -> Projection:
        """The study or one of its scenarios, inlined, with no scenarios of its own."""
        parts = self._types(stated)
        stock = self._stock(stated, {_type_in(key): each for key, (each, _) in parts.items()})
        self._tables.stock = stock
        study = _with_parts(stated, {key: each[0] for key, (each, _) in parts.items()})
        study = study.model_copy(update={"stock": stock, "scenarios": {}})
        if len(types := list(study.dwelling_types())) > _limits.TYPES:
            raise InputError(f"{stated.stock.file}: more types than the limit of {_limits.TYPES}.")
        for key, part, read in _other_parts(stated, types):
            parts[key] = self._forms(stated, key, part, read)
        study = _with_parts(study, {key: each[0] for key, (each, _) in parts.items()})
        others = Spec.inlined(study.model_copy(update={"model": None, "types": {}}))
        changes = {key: value for key, value in others if key not in ("model", "types")}
        changes["by_place"] = [
            Variants(key=key, each=each, index=index)
            for key, (each, index) in parts.items()
            if len(each) > 1
        ]
        study = study.model_copy(update=changes)
        # Reading a part does not count as stating it.
        study.model_fields_set.intersection_update(stated.model_fields_set | {"model", "by_place"})
        unstated = {"scenarios": True, "model": study.types, "by_place": not study.by_place}
        study.model_fields_set.difference_update(key for key in unstated if unstated[key])
        check_events(study)
        _note_shared_driver(study)
        if self._first:
            _note_overruled(self._first, study)
        self._first = self._first or study
        return study

    def _types(self, stated: Projection) -> dict[str, Forms]:
        """The stock's columns depend on the types, whose own tables may depend on its places."""
        models = {f"types.{name}": _with_own_fit(name, one) for name, one in stated.types.items()}
        models = models or {"model": stated.model}

        def read() -> dict[str, Forms]:
            return {key: self._forms(stated, key, one, one.inlined) for key, one in models.items()}

        if not stated.stock.places or self._tables.stock.place_names:
            return read()
        try:
            with collected_notes() as notes:
                found = read()
        except InputError:
            bare = {"use": {}, "use_saved": {}, "components": Model(components=[]).components}
            outlines = {_type_in(key): [one.model_copy(update=bare)] for key, one in models.items()}
            with collected_notes():
                self._tables.stock = self._stock(stated, outlines)
            return read()
        for made in notes:
            tell(made)
        return found

    def _stock(self, stated: Projection, models: Models) -> Stock:
        whole, first = self._whole, self._first
        keys = "stock", "types", "model"
        if first and all(getattr(whole, key) == getattr(stated, key) for key in keys):
            return first.stock
        # With scenarios or a retrofit, a stock could well start as one type and gain the others.
        changes_type = bool(whole.scenarios) or any(isinstance(e, Retrofit) for e in whole.events)
        order = self._tables.stock.place_names
        stock = stated.stock.at(stated.years[0], models, changes_type, order)
        if first:
            check_places(stock, first.stock)
        return stock

    def _forms(self, stated: Projection, key: str, part: Spec, read: Callable[[], Any]) -> Forms:
        each, index = self._tables.variants(read, _type_in(key))
        earlier = next((one for one in stated.by_place if one.key == key), None)
        if index or earlier is None:
            return each, index
        # The study has been read before. What has been changed since is changed in every place.
        first = earlier.each[0]
        if not (changes := difference(first.document(), each[0].document())):
            return earlier.each, earlier.index
        if part.files() or "rows" in changes:
            return each, index
        return [type(first).load(one, changes) for one in earlier.each], earlier.index


def _type_in(key: str) -> str:
    return key.removeprefix("types.") if key.startswith("types.") else ""


def _with_own_fit(name: str, model: Model) -> Model:
    if isinstance(model.mortality, Fitted):
        return model.model_copy(update={"mortality": model.mortality.of_type(name)})
    return model


def _other_parts(
    study: Projection, types: list[str]
) -> Iterator[tuple[str, Spec, Callable[[], Any]]]:
    """Beside its types, each part that may differ by place: its key, and how it is read."""
    for name, series in study.driver.series().items() if study.driver else ():
        yield f"driver.{name}", series, partial(series.within, study.years)
    if study.mix and study.has_shares:
        yield "mix", study.mix, partial(study.mix.among, types)
    for key, path in study.paths().items():
        if key not in _RATES:
            yield key, path, path.inlined


def _with_parts(study: Projection, parts: dict[str, Spec]) -> Projection:
    for key, part in parts.items():
        section, _, name = key.partition(".")
        whole: Any = getattr(study, section)
        if name and isinstance(whole, Spec):
            whole = whole.model_copy(update={name: part})
        else:
            whole = whole | {name: part} if name else part
        study = study.model_copy(update={section: whole})
    return study


def _note_shared_driver(study: Projection) -> None:
    for name, series in study.driver.series().items() if study.driver else ():
        forms = len(study.variants(f"driver.{name}", series)[0])
        if name != "household_size" and forms < len(study.places()):
            among = "the places" if forms == 1 else "the places of each group"
            sentence = f'"driver.{name}" is shared among {among} by their opening stock.'
            note("driver-shared", sentence)


def _note_overruled(study: Projection, scenario: Projection) -> None:
    """Name what a scenario changes in a type, where the stock table has the last word."""
    own = [key.removesuffix(".metered") for key in scenario.stock.own_amounts()]
    before, changed = study.models(), dict[str, None]()
    for name, model in scenario.models().items() if own else ():
        numbers = before.get(name, model).numbers()
        for key, item in model.numbers().items():
            if numbers.get(key) != item:
                of = key.replace("use_saved.", "use.", 1).removesuffix(".scale")
                changed |= {one: None for one in own if one.startswith(of) or of.startswith(one)}
    if changed:
        note(
            "own-amount-overrules",
            f"A scenario changes a type's {listed(changed)}, which has no effect on places that "
            "have their own in the stock table.",
        )
