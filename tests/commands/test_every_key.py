"""Change any key of any command, and the result changes, or a note or an error says why not.

The keys come from the specs themselves, so a new one is tried as soon as it exists.
"""

from typing import Literal, get_args, get_origin

import pytest
from helpers import ROOT

from hstock_jax import InputError, study
from hstock_jax._specs.spec import Spec
from hstock_jax._studies.registry import KINDS
from hstock_jax._tables.reader import Reader
from hstock_jax._tables.source import Source

pytestmark = pytest.mark.slow

MODEL = {
    "mortality": {"kind": "weibull", "shape": 3, "scale": 100},
    "maintenance": "exponential",
    "components": [{"component": "Roof", "cost": 9000, "cycle_years": 10}],
    "intensities": {"per_m2": {"steel": 2}, "per_component": {"Roof": {"steel": 30}}},
    "use": {"gas": 100},
    "use_saved": {"gas": 0.1},
}
SLATE = {"component": "Roof", "alternative": "slate", "cost": 20_000, "cycle_years": 40}
STOCK = {
    "years": [2020, 2031],
    "model": MODEL,
    "stock": [{"year_built": 1960, "dwellings": 100}, {"year_built": 2000, "dwellings": 100}],
    "prices": {"gas": 0.1},
    "emissions": {"gas": 0.2, "steel": 2},
    "discount_rate": 0.03,
    "inflation": 0.02,
    "events": [{"kind": "hazard", "years": 2022, "rate": 0.1}],
}
STUDIES = {
    **dict.fromkeys(("evaluation", "rehabilitation", "life_table", "elasticities"), MODEL),
    "comparison": [MODEL],
    "specification": MODEL | {"components": [*MODEL["components"], SLATE]},
    "valuation": {"file": ROOT / "data/examples/illustrative-regions.csv", "user_cost": True},
    "inventory": {
        "investment": [{"year": year, "investment": 10} for year in range(2000, 2030)],
        "opening_stock": 300,
        "depreciation": "hyperbolic",
        "mortality": MODEL["mortality"],
    },
    "projection": STOCK,
    "appraisal": STOCK,
    "plan": STOCK
    | {
        "stock": {"rows": [row | {"Block": "Alder"} for row in STOCK["stock"]], "places": "Block"},
        "scenarios": {
            "keep": {},
            "clear": {"events": [{"kind": "demolition", "years": 2024, "share": 1}]},
        },
    },
    "fit": {
        "file": ROOT / "data/examples/illustrative-register.csv",
        "window": [2000, 2024],
        "family": "weibull",
    },
    "sweep": {"model": {"components": []}, "vary": {"growth_rate": [0, 0.01]}, "samples": 4},
}
# These say how or where results are computed and stored, never what they are.
RUNNING = {"on_request", "device", "shards", "curves", "gap", "time_limit"}
# These studies already state some keys that their command ignores, and have a note to say so. For
# any other key, a note counts only if the change brought it about.
STATED_IN_VAIN = {
    **dict.fromkeys(("evaluation", "comparison", "specification"), ("use.", "use_saved.")),
    "elasticities": ("use.", "use_saved.", "intensities.per_"),
    **dict.fromkeys(
        ("rehabilitation", "life_table"),
        ("use.", "use_saved.", "components.Roof.", "intensities.per_"),
    ),
    "projection": ("discount_rate", "inflation"),
    **dict.fromkeys(("appraisal", "plan"), ("inflation",)),
}
SAYS_IT_IS_IGNORED = ("unused-keys", "no-effect")
# The changes that these studies cannot take, each with the cause that its refusal must give.
REFUSALS = {
    "components.proportion": 'no column "proportion"',
    "events.0.years": "outside the years",
    "kind": 'no column "year"',
    **{key: f'"{key}" is for a series' for key in ("hold_out", "opening_growth", "prior")},
    "defaults": '"costs.construction": it is needed',
    "analysis": 'needs a "study"',
    "design": '"table"',
}


def other_numbers(value, bounds):
    """A lower one, then a higher, since a limit may bind on only one side."""
    if not value:
        guesses = [(2 if value == 0 else 40) if bounds.whole or bounds.low >= 1 else 0.01]
    else:
        guesses = [min(value // 2, 60), value * 5] if bounds.whole else [0.8 * value]
    guesses += [1950] * (value is None and bounds.high == 9999)  # A year.
    return [min(max(guess, bounds.low), bounds.high) for guess in guesses]


def other_words(spec, prefix=""):
    """Another value for each key that is a flag or a choice."""
    for name, field in type(spec).model_fields.items():
        value, kinds = getattr(spec, name), (field.annotation, *get_args(field.annotation))
        words = [word for one in kinds if get_origin(one) is Literal for word in get_args(one)]
        if isinstance(spec, Source) and name in Source.model_fields:
            continue  # How a table is read has tests of its own.
        if isinstance(value, Spec):
            yield from other_words(value, f"{prefix}{name}.")
        elif isinstance(value, bool):
            yield prefix + name, [not value]
        elif others := [word for word in words if word != value]:
            yield prefix + name, others[-1:]


def changes(kind):
    spec = KINDS[kind].spec.load(STUDIES[kind])
    inputs = spec if kind in ("fit", "sweep") else KINDS[kind].resolve(spec, Reader())
    if kind == "comparison":
        spec = inputs = inputs.types[0]
    numbers = inputs.numbers() | {
        k: (None, b) for k, b in spec.bounds().items() if getattr(spec, k) is None
    }
    found = {key: other_numbers(*number) for key, number in numbers.items()} | dict(
        other_words(spec)
    )
    # The other commands try a sweep's model, and the appraisal tries what a plan costs. Bands are
    # no part of a sweep's quantiles, and have tests of their own.
    skipped = {"sweep": ("model.", "bands."), "plan": ("model.", "scenarios.")}.get(kind, ())
    return {k: v for k, v in found.items() if k not in RUNNING and not k.startswith(skipped)}


def outcome(kind, overrides):
    found = study(kind, STUDIES[kind], overrides=overrides)
    names = ["quantiles"] if kind == "sweep" else [n for n in found.tables if n != "cohort"]
    return [found.tables[name].write_csv() for name in names], found.notes


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"papers"}))
def test_no_key_is_ignored_in_silence(kind):
    (before, usual_notes), tried = outcome(kind, {}), changes(kind)

    def is_named(key, notes):
        parts = key.removeprefix("model.").split(".")
        names = [".".join(parts[:count]) for count in range(1, len(parts) + 1)]
        return any(f'{name}"' in note for name in names for note in notes)

    for key in [key for key in tried if key.startswith(STATED_IN_VAIN.get(kind, ()))]:
        assert is_named(key, [note for note in usual_notes if note.code in SAYS_IT_IS_IGNORED]), key
        assert outcome(kind, {key: tried.pop(key)[0]})[0] == before, key

    def is_silent(key, value):
        try:
            after, notes = outcome(kind, {key: value})
        except InputError as error:
            expected = REFUSALS.get(key.removeprefix("model."))
            assert expected and expected in str(error), (key, value, str(error))
            return False
        return after == before and not is_named(key, set(notes) - set(usual_notes))

    assert len(tried) >= 4
    assert [key for key, values in tried.items() if all(is_silent(key, v) for v in values)] == []
