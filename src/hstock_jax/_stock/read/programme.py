"""Tables that say which scenario each place takes, or may take, and in which year."""

from typing import Any

from hstock_jax._errors import InputError, listed, note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._stock.inputs import Choice, Inputs, Scenario
from hstock_jax._tables.columns import InputColumn, alphanumeric
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.source import Source

BARRED = "not "


def check_separable(inputs: Inputs) -> None:
    """Refuse a study whose scenarios cannot be taken place by place."""
    if not inputs.places.are_named:
        raise InputError("it is needed, to say which column names each block.", key="stock.places")
    if len(inputs.scenarios) < 2:
        raise InputError("it needs a baseline, and at least one option after it.", key="scenarios")
    cannot, usual = "so one place cannot take it alone", _of_all_places(inputs.baseline)
    for name, option in inputs.scenarios.items():
        parts = _of_all_places(option)
        for key in (key for key in usual | parts if parts.get(key) != usual.get(key)):
            cause = f'it changes "{key.partition(".")[0]}" for all places, {cannot}.'
            raise InputError(cause, key=f"scenarios.{name}")
        for event in (event for event in option.events if event.is_shared):
            total = "sum" if event.action == "spend" else "number of dwellings"
            advice = 'a "cost" for each dwelling' if total == "sum" else 'a "share"'
            raise InputError(
                f"it shares one {total} among several places, {cannot}. Give {advice}, or name "
                'one place under "places".',
                key=f"scenarios.{name}.{event.key}",
            )


def _of_all_places(scenario: Scenario) -> dict[str, Any]:
    """The parts of a scenario that one place cannot have without the others, by dotted key."""
    settings = scenario.settings
    return {
        "stock": scenario.stock,
        **{key: settings[key] for key in settings if key.startswith(("stock.", "driver."))},
        "driver": (scenario.driver, scenario.driver_series),
        **scenario.series,
        "tenants_pay": set(scenario.tenants_pay),
    }


def read_programme(source: Source, reader: Reader, inputs: Inputs) -> list[Choice]:
    """Each place's choice. One that the table does not list takes the baseline."""
    year = InputColumn("year", "year", "start(year)?", gaps=True)
    table = _read(source, reader, inputs, year, gaps=False)
    _refuse_unknown(table, "place", list(inputs.places.names))
    _refuse_unknown(table, "scenario", list(inputs.scenarios))
    table.refuse_repeats("place", advice="a place takes one scenario")
    for heading in table.unread_headings():  # Such as the results that a plan wrote beside it.
        table.mark_used(heading)
    rows = table.checked().select("place", "scenario", "year").rows()
    baseline = next(iter(inputs.scenarios))
    choices = {
        place: Choice(name, None if name == baseline or year is None else int(year))
        for place, name, year in rows
    }
    if absent := sorted(set(inputs.places.names) - choices.keys()):
        sentence = f"{listed(absent, 3)}, which it does not list, take the first scenario."
        note("places-not-listed", sentence, table.name)
    return [choices.get(place, Choice(baseline)) for place in inputs.places.names]


def read_choices(source: Source, reader: Reader, inputs: Inputs) -> list[dict[str, Any]]:
    """The rules that pin or bar a scenario for a place, or bound its year."""
    ends = "earliest", "latest"
    years = (InputColumn(name, "year", f"{name}year", optional=True, gaps=True) for name in ends)
    table, names = _read(source, reader, inputs, *years, gaps=True), list(inputs.scenarios)
    _refuse_unknown(table, "place", list(inputs.places.members))
    _refuse_unknown(table, "scenario", names + [BARRED + name for name in names])
    if set(ends) <= set(table.frame.columns):
        table.refuse(pl.col("earliest") > pl.col("latest"), "it ends before it starts")
    return [dict.fromkeys(ends) | row for row in table.checked().to_dicts()]


def _read(source: Source, reader: Reader, inputs: Inputs, *years: InputColumn, gaps: bool) -> Table:
    heading = alphanumeric(inputs.places.headings[-1])
    aliases = f"{heading.removesuffix('name')}(name)?" if heading.isalnum() else ""
    table = reader.table(
        source,
        InputColumn("place", "text", aliases, gaps=gaps),
        InputColumn("scenario", "text", "option|choice", gaps=gaps),
        *years,
    )
    first, last = inputs.years
    for column in (year.name for year in years if year.name in table.frame.columns):
        outside = ~pl.col(column).is_between(first, last)
        table.refuse(outside, f"its {column} lies outside the study's {first} to {last}")
    return table


def _refuse_unknown(table: Table, column: str, names: list[str]) -> None:
    table.unify_spelling(column, names)
    table.refuse(
        ~pl.col(column).is_in(names),
        lambda row: f"unknown {column} {quoted(row[column])}; {suggestion(row[column], names)}",
    )
