"""What a sweep over an appraisal holds. Each column is an option's, as in `retrofit.saving`."""

import re
from collections.abc import Iterable

from hstock_jax._errors import note, quoted
from hstock_jax._output.words import Heading
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._studies.projection.words import currency

_TIMING = re.compile(r"(?:scenarios\..+\.)?(delay|events\.(\d+)\.years)")


def measures(study: Projection, option: str) -> list[str]:
    """The first option has none against itself, and a study with no factors has no emissions."""
    against = option != next(iter(study.options()))
    money = ["present_cost", *["saving"] * against, "cheapest"]
    carbon = ["emissions", *["emissions_avoided"] * against, "lowest_emissions"]
    return money + carbon * any(one.emissions for one in study.options().values())


def explained(study: Projection) -> tuple[str, ...]:
    """What the sensitivities explain, unless told otherwise: each difference from the baseline."""
    baseline, *others = study.options()
    return tuple(f"{option}.saving" for option in others) or (f"{baseline}.present_cost",)


def timing_keys(keys: Iterable[str]) -> list[str]:
    return [key for key in keys if _TIMING.fullmatch(key)]


def year_of_acting(study: Projection, key: str, value: int) -> int | None:
    """When a scenario's events start, under a value of one of its own `timing_keys`."""
    if not key.endswith("delay"):
        return value + study.delay
    starts = [study.years_of(event)[0] - study.delay for event in study.events]
    return min(starts) + value if starts else None


def note_never_acting(study: Projection, extremes: Extremes) -> None:
    for key in timing_keys(extremes):
        for option, scenario in study.options().items():
            own = study.keys_reaching(option).get(key)
            latest = own and year_of_acting(scenario, own, int(extremes[key][1]))
            if latest and latest > study.years[1]:
                note(
                    f"{quoted(key)} puts {quoted(option)} off until as late as {latest}. "
                    f"Past {study.years[1]}, when the study ends, its work is never done."
                )


def headings(study: Projection) -> dict[str, Heading]:
    money, emitted = currency(study), study.emissions_unit
    words = {
        "present_cost": ("Present cost of {}", money),
        "saving": ("Saving of {}", money),
        "cheapest": ("Is {} the cheapest?", "1 if so"),
        "emissions": ("Emissions of {}", emitted),
        "emissions_avoided": ("Emissions avoided by {}", emitted),
        "lowest_emissions": ("Does {} emit least?", "1 if so"),
    }
    return {
        **{
            f"{option}.{measure}": Heading(label.format(option), unit)
            for option in study.options()
            for measure, (label, unit) in words.items()
        },
        "chance_cheapest": Heading("Chance of being cheapest", percent=True),
        "chance_lowest_emissions": Heading("Chance of emitting least", percent=True),
        "chance_best_year": Heading("Chance that this year is best", percent=True),
        "present_cost": Heading("Mean present cost", money, 0),
        "saving": Heading("Mean saving", money, 0),
        "saving_q05": Heading("Saving at 5%", money, 0),
        "saving_q95": Heading("Saving at 95%", money, 0),
        "emissions": Heading("Mean emissions", emitted),
    }
