"""A study's inputs as a sweep's manifest keeps them: a spec that names no file.

This form is part of `hstock-sweep`, so every release must go on reading it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar, cast

from hstock_jax._lazy import pl
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.inputs import (
    DATES,
    OPEN_PERIODS,
    ByPlace,
    Inputs,
    OpeningStock,
    Places,
    Scenario,
)
from hstock_jax._stock.read.cohorts import Models, with_place_and_type
from hstock_jax._stock.series import Driver
from hstock_jax._stock.spec import ProgrammeTable, Projection, Stock, StoredForms, difference

S = TypeVar("S", bound=Spec)
_DATE = "type", "age", "year", "dwellings", "place"
_OPEN_PERIOD = "type", "youngest", "dwellings", "place"
"""The order of a stored row's values. The place and the type are left out if none is named."""


def written_out(spec: Projection, inputs: Inputs) -> Projection:
    """A spec that resolves to the same inputs, with every table written out."""
    changes: dict[str, Any] = {"limits": inputs.limits} if inputs.limits else {}
    if spec.scenarios:
        changes["scenarios"] = {
            name: _scenario(spec.scenarios[name], scenario)
            for name, scenario in inputs.scenarios.items()
        }
    if inputs.programme:
        rows = zip(inputs.places.names, inputs.programme, strict=True)
        changes["programme"] = ProgrammeTable(
            rows=[{"place": place, **choice._asdict()} for place, choice in rows]
        )
    return _with(_scenario(spec, inputs.base), changes, without=inputs.ignored)


def _scenario(spec: Projection, scenario: Scenario) -> Projection:
    mix = [scenario.mix] if scenario.mix else []
    types = {forms.key: forms for forms in scenario.types.values()}.values()
    parts: list[ByPlace] = [*types, *scenario.driver_series.values(), *mix]
    parts += scenario.series.values()
    for part in parts:
        section, _, name = part.key.partition(".")
        holder = getattr(spec, section)
        if isinstance(holder, Driver):
            spec = _with(spec, {section: _with(holder, {name: part.first})})
        else:
            spec = _with(spec, {section: holder | {name: part.first} if name else part.first})
    changes = {
        "stock": _stock(spec.stock, scenario.stock),
        "events": tuple(event.spec for event in scenario.events),
        "by_place": [
            StoredForms(
                key=part.key, each=[form.document() for form in part.forms], index=part.index
            )
            for part in parts
            if part.index
        ],
    }
    return _with(
        spec, {key: value for key, value in changes.items() if value}, without=["tables_read"]
    )


def _with(spec: S, changes: Mapping[str, Any], without: Collection[str] = ()) -> S:
    kept = {key: getattr(spec, key) for key in spec.model_fields_set if key not in without}
    return cast(S, spec.model_construct(**kept | dict(changes)))


def _stock(spec: Stock, stock: OpeningStock) -> Stock:
    if stock.cohorts is None:
        return spec
    unnamed = [] if stock.places.are_named else ["place"]

    def rows(frame: pl.DataFrame, columns: Sequence[str]) -> list[tuple]:
        return frame.select(columns).drop(unnamed).rows()

    stored: dict[str, Any] = {"last_renewed": {}, "next_due": {}}
    stored["open_period"] = rows(stock.open_periods, _OPEN_PERIOD)
    by_column = stock.dates.group_by("component", "is_next_due", maintain_order=True)
    for (name, is_next_due), dates in by_column:
        stored["next_due" if is_next_due else "last_renewed"][name] = rows(dates, _DATE)
    if stock.places.are_named:
        stored |= {"place_names": stock.places.names, "groupings": stock.places.groupings}
    return Stock(
        rows=stock.cohorts.drop(unnamed).to_dicts(),
        **spec.model_dump(include={"scale", "places"}, exclude_unset=True),
        **{key: value for key, value in stored.items() if value},
    )


def stored_stock(spec: Stock, models: Models) -> OpeningStock | None:
    """The stock that a manifest keeps, or None if this one is still a table to be read."""
    if not (spec.place_names or spec.last_renewed or spec.next_due or spec.open_period):
        return None
    cohorts = with_place_and_type(pl.from_dicts(spec.rows or [], infer_schema_length=None), models)

    def record(row: Sequence[Any], columns: Sequence[str]) -> dict[str, Any]:
        return dict(zip(columns, (row[0] or cohorts["type"][0], *row[1:], 0), strict=False))

    dates = [
        {"component": name, "is_next_due": is_next_due, **record(row, _DATE)}
        for is_next_due, by_component in ((False, spec.last_renewed), (True, spec.next_due))
        for name, rows in by_component.items()
        for row in rows
    ]
    return OpeningStock(
        Places(spec.places, spec.place_names, spec.groupings) if spec.place_names else Places(),
        cohorts.select("place", "type", pl.exclude("place", "type")).cast({"dwellings": float}),
        pl.DataFrame(dates, DATES),
        pl.DataFrame([record(row, _OPEN_PERIOD) for row in spec.open_period], OPEN_PERIODS),
    )


def with_stored_forms(
    spec: Projection, part: ByPlace[S], resolve: Callable[[Any], S]
) -> ByPlace[S]:
    """A part with the forms that a manifest keeps for its places. The spec has only the first.

    What has been changed in that one since is changed in every place.
    """
    stored = next((forms for forms in spec.by_place if forms.key == part.key), None)
    if stored is None or part.index:
        return part
    forms = [resolve(type(part.first).load(form)) for form in stored.each]
    changes = difference(forms[0].document(), part.first.document())
    if changes.keys() & {"rows", "by_year"}:
        return part
    return ByPlace(part.key, [type(form).load(form, changes) for form in forms], stored.index)
