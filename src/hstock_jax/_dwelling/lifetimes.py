"""The families of lifetime that a model can name and a fit can find."""

from typing import Literal

from hstock_jax._specs.fields import Number

Lifetime = Literal["weibull", "lognormal", "normal"]
SHAPE = Number(low=0.05, high=100)
DURATION = Number(low=0.1, high=10_000, unit="years")
PARAMETERS: dict[str, dict[str, Number]] = {
    "weibull": {"shape": SHAPE, "scale": DURATION},
    "lognormal": {"mean": DURATION, "std": DURATION},
    "normal": {"mean": DURATION, "std": DURATION},
}
"""Each family's parameters, with their valid ranges."""
