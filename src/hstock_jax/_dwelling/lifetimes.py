"""The families of lifetime that a model can name and a fit can find."""

from typing import Literal

from hstock_jax._specs.fields import Number

Lifetime = Literal["weibull", "lognormal", "normal", "loglogistic"]
SHAPE = Number(low=0.05, high=100)
DURATION = Number(low=0.1, high=10_000, unit="years")
PARAMETERS: dict[str, dict[str, Number]] = {
    "weibull": {"shape": SHAPE, "scale": DURATION},
    "lognormal": {"mean": DURATION, "std": DURATION},
    "normal": {"mean": DURATION, "std": DURATION},
    "loglogistic": {"shape": SHAPE, "median": DURATION},
}
"""Each family's parameters, with their valid ranges."""
NEVER_LOST = Number(low=1e-4, high=1 - 1e-4)
"""The range in which a fit looks for the share that is never lost."""


def parameters_of(family: Lifetime, never_lost: bool) -> dict[str, Number]:
    return PARAMETERS[family] | ({"never_lost": NEVER_LOST} if never_lost else {})
