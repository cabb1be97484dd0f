"""What the user of a projection should know of what its run found."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from hstock_jax._dwelling.amounts import covering, nearest
from hstock_jax._errors import listed, note, quoted
from hstock_jax._model.projection import Year
from hstock_jax._studies.projection.arrays import mix_by_year, opening_stock
from hstock_jax._studies.projection.events import Demolition, Retrofit
from hstock_jax._studies.projection.open_period import note_open_period
from hstock_jax._studies.projection.simulation import TracedStudy
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._studies.projection.words import roughly

_TELLING = (
    *("stock", "closing_stock", "vacant", "surplus_demolition", "demolition"),
    *("new_build", "replacement", "refurbishment_cost", "skipped_cost"),
)
# Growth rates closer than this give much the same New Zealand mortality.
_SAME_GROWTH = 0.0005


class Signs(NamedTuple):
    """The results that the notes look at."""

    by_year: Mapping[str, Any]
    touched: Mapping[int, Any]
    loss_probabilities: Any


def signs(study: TracedStudy, year: Year, by_year: Mapping[str, Array]) -> Signs:
    telling = {name: by_year[name] for name in _TELLING}
    return Signs(telling, year.touched, study.loss_probabilities())


def note_surprises(whole: Projection, runs: Mapping[str, tuple[TracedStudy, Signs]]) -> None:
    """From each scenario's run."""
    options = whole.options()
    idle: list[dict[str, str]] = []
    for name, (traced, found) in runs.items():
        study = options[name]
        if name == next(iter(runs)):
            note_open_period(study, found.by_year["demolition"].sum())
        for message in (*_of_opening(study, traced, found), *_uncovered(study, traced, found)):
            note(message)
        for message in (*_of_building(study, found), *_of_events(study, found)):
            note(f"Scenario {quoted(name)}: {message}" if whole.scenarios else message)
        idle.append(dict(_never_reached(study, found)))
    for key, reason in idle[0].items():
        if all(key in own for own in idle):
            note(f"{quoted(key)} has no effect, since {reason}.")


def _never_reached(study: Projection, found: Signs) -> Iterator[tuple[str, str]]:
    """Stated keys that are for something which did not happen, each with the reason."""
    happened = {name for name, amounts in found.by_year.items() if amounts.any()}
    if "surplus" in study.model_fields_set and not happened & {"vacant", "surplus_demolition"}:
        yield "surplus", "the stock is never above its target"
    for prefix, model in study.dwelling_types().values():
        for work in model.scale.model_fields_set & {"new_build", "replacement"} - happened:
            yield f"{prefix}scale.{work}", f"there is no {work.replace('_', ' ')}"
        grows = model.growth_rate > 0 or (study.driver and (study.driver.growth_rate or 0) > 0)
        if "growth_effect" in model.mortality.model_fields_set and not grows:
            yield f"{prefix}mortality.growth_effect", 'no "growth_rate" is above 0'


def _of_opening(study: Projection, traced: TracedStudy, found: Signs) -> Iterator[str]:
    if traced.opening is not None:
        ended = np.cumsum(found.loss_probabilities == 1, axis=1)[:, : traced.opening.shape[1]] > 1
        if overdue := traced.opening[ended].sum():
            yield (
                f"{overdue:,.6g} standing dwellings are past the end of their life table or "
                f"structural life, so are all lost in {study.years[0]}."
            )
    opening, closing = found.by_year["stock"][0], found.by_year["closing_stock"]
    if opening and not 0.9 < closing[0] / opening < 1.1 and study.driver:
        yield (
            f"The stock jumps from {opening:,.7g} to {closing[0]:,.7g} in the first year. Are the "
            "stock and the driver in the same units?"
        )
    if not (opening and closing[-1]):
        return
    growth, driver = math.log(closing[-1] / opening) / len(closing), study.driver
    for model, follows in zip(study.models().values(), traced.follow_driver, strict=True):
        stated = driver.growth_rate if driver and follows else None
        given = model.growth_rate if stated is None else stated
        differs = abs(max(given, 0) - max(growth, 0)) > _SAME_GROWTH
        if differs and getattr(model.mortality, "growth_effect", False):
            yield (
                f"Mortality that rises with growth was given a rate of {100 * given:.3g}%, but the "
                f'stock grows by {100 * growth:.2g}% a year. The model\'s "growth_rate" sets it.'
            )


def _uncovered(study: Projection, traced: TracedStudy, found: Signs) -> Iterator[str]:
    """Years of building that an amount's periods leave out."""
    first = study.years[0]
    ages: Any = [] if traced.opening is None else np.flatnonzero(traced.opening.any(axis=0))[::-1]
    entries = np.flatnonzero(found.by_year["new_build"] + found.by_year["replacement"])
    built = [*(first - 1 - np.array(ages, int)), *(first + entries)]
    for model in study.models().values():
        for prefix, amounts in model.by_year_built().items():
            for name, amount in amounts.items():
                years = built if isinstance(amount, dict) else []
                if left := [year for year in years if covering(amount, year) is None]:
                    yield (
                        f"{quoted(f'{prefix}.{name}')} has no amount for some years of "
                        f"building, first {left[0]}, which takes that of "
                        f"{quoted(nearest(amount, left[0]))}."
                    )


def _of_building(study: Projection, found: Signs) -> Iterator[str]:
    by_year, types = found.by_year, list(study.models())
    for column, fate in (
        ("vacant", "stand empty"),
        ("surplus_demolition", "are demolished in a year"),
    ):
        if len(years := np.flatnonzero(by_year[column] > 0)):
            yield (
                f"The stock is above its target, first in {study.years[0] + years[0]}: up to "
                f'{by_year[column].max():,.7g} dwellings {fate} (column "{column}").'
            )
    built = (by_year["new_build"] + by_year["replacement"]).sum()
    builds = built > 1e-6 * by_year["stock"].max()
    if len(types) > 1 and study.mix is None and builds:
        shares = zip(types, mix_by_year(study, opening_stock(study))[0], strict=True)
        mix = ", ".join(f"{100 * share:.3g}% {quoted(name)}" for name, share in shares if share)
        yield (
            f'With no "mix", the {roughly(built)} dwellings built are of the opening stock\'s '
            f'types: {mix}. Give shares, or "like_for_like".'
        )
    if builds and (clean := _built_without_emissions(study)):
        yield (
            f"{roughly(built)} dwellings are built, but those of {listed(clean)} have no "
            '"intensities" with a factor under "emissions", so building them emits nothing.'
        )
    skipped = by_year["skipped_cost"].sum()
    share = skipped / ((skipped + by_year["refurbishment_cost"].sum()) or 1)
    if share > 0.01 and not all(
        "renewal" in one.model_fields_set or one.defaults == "none"
        for one in study.models().values()
    ):
        yield (
            f"Under the papers' rule, owners skip {100 * share:.0f}% of the renewals that fall due "
            '(column "skipped_cost"). For all of them, set "renewal: when_due".'
        )


def _built_without_emissions(study: Projection) -> list[str]:
    """Types that are built with no embodied emissions, where another type has some."""
    models = study.models()
    counted = [n for n, m in models.items() if study.emissions.keys() & m.intensities.quantities()]
    shares = zip(models, mix_by_year(study, opening_stock(study)).max(axis=0), strict=True)
    return [name for name, share in shares if share and counted and name not in counted]


def _of_events(study: Projection, found: Signs) -> Iterator[str]:
    first, opening = study.years[0], found.by_year["stock"][0]
    for index, touched in found.touched.items():
        event = study.events[index]
        if not touched.max() > 1e-12 * opening:
            yield (
                f'"events.{index}" does nothing: no dwelling of its types and years of building '
                "stands then."
            )
        elif isinstance(event, Demolition | Retrofit) and event.by_number:
            asked = event.dwellings or (event.share or 0) * opening
            years = (y for y in study.years_of(event) if touched[y - first] < asked * (1 - 1e-9))
            if (year := next(years, None)) is not None:
                verb = "retrofit" if isinstance(event, Retrofit) else "demolish"
                yield (
                    f'In {year}, fewer dwellings stand than "events.{index}" would {verb}; it '
                    "takes all that there are."
                )
