"""The sweeps that the benchmarks run: the shipped one, and the kinds that users bring."""

from pathlib import Path

from measuring import ROOT

import hstock_jax
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._sweep.designs import Design

FIVE = ROOT / "config/sweeps/five-parameters.yaml"
HEADLINE = "five parameters"
_QUANTITIES = {
    "per_m2": {"concrete": 0.3, "timber": 0.12, "carbon": 0.22},
    "per_component": {
        "Roofing": {"carbon": 3},
        "External cladding & trim": {"timber": 2, "carbon": 1},
        "Aluminium windows & doors": {"carbon": 4},
        "Fittings: kitchen, bathroom": {"timber": 0.6, "carbon": 2},
    },
    "recycled": {"concrete": 0.6, "timber": 0.3},
}
_REHABILITATION = {
    "growth_rate": [0, 0.03],
    "discount_rate": [0.04, 0.12],
    "depreciation.rate": [0.005, 0.02],
    "costs.maintenance": [450, 1800],
    "costs.escalation": [0, 0.01],
}
TOWN = {
    "types.timber.mortality.scale": [100, 160],
    "types.masonry.mortality.scale": [140, 200],
    "driver.drift": [-0.003, 0.003],
    "events.0.rate": [0, 0.03],
    "events.1.share": [0, 0.16],
}


def _with_mortality(kind: str, **ranges: list[float]) -> dict:
    return {
        "file": FIVE,
        "model": {"mortality": {"kind": kind, **{key: low for key, (low, _) in ranges.items()}}},
        "vary": {f"mortality.{key}": ends for key, ends in ranges.items()},
    }


def fitted_town(scratch: Path, checkout: Path = ROOT) -> dict:
    """The shipped projection, with the fit that the workflow would make for it."""
    hstock_jax.fit(checkout / "config/fits/illustrative-town.yaml").save(scratch / "town.json")
    return {
        "file": checkout / "config/projections/illustrative-town.yaml",
        "types": {"timber": {"mortality": str(scratch / "town.json")}},
    }


def designs(scratch: Path) -> dict[str, Design]:
    town = fitted_town(scratch)
    specs = {
        HEADLINE: FIVE,
        "with normal mortality": _with_mortality("normal", mean=[90, 140], std=[25, 50]),
        "with lognormal mortality": _with_mortality("lognormal", mean=[90, 140], std=[25, 50]),
        "with Weibull mortality": _with_mortality("weibull", shape=[2, 4], scale=[100, 160]),
        "with three quantities": {"file": FIVE, "model": {"intensities": _QUANTITIES}},
        "rehabilitation": {"analysis": "rehabilitation", "samples": 2**20, "vary": _REHABILITATION},
        "the town projection": {"study": town, "samples": 2**14, "vary": TOWN},
    }
    return {name: Design.of(SweepFile.load(spec)) for name, spec in specs.items()}
