"""The small versioned file in which a fitted mortality schedule is kept."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import PARAMETERS, Lifetime
from hstock_jax._errors import InputError
from hstock_jax._files import check_replaceable
from hstock_jax._lazy import np
from hstock_jax._specs.fields import Number, Positive
from hstock_jax._specs.spec import Spec
from hstock_jax._specs.stored import read_versioned

FORMAT, FORMAT_VERSION = "hstock-fit", 1
_Entry = Annotated[float, Number()]


class FamilyFit(Spec):
    family: Lifetime
    parameters: dict[str, Positive]
    log_covariance: tuple[tuple[_Entry, _Entry], tuple[_Entry, _Entry]] | None
    """Of the parameters' logarithms, in their order above. None if the data leave it open."""

    def moved(self, steps: np.ndarray) -> np.ndarray:
        """Parameters [parameter, draw] after steps on the scale of `log_covariance`, all valid."""
        xp, valid = steps.__array_namespace__(), PARAMETERS[self.family]  # A sweep's may be JAX's.
        pairs = zip(self.parameters.items(), xp.exp(steps), strict=True)
        return xp.stack([(v * by).clip(valid[k].low, valid[k].high) for (k, v), by in pairs])

    def draws(self, points: np.ndarray) -> np.ndarray:
        """Parameters [parameter, draw] from points [2, draw] inside the unit square, all valid."""
        from scipy.special import ndtri

        return self.moved(np.linalg.cholesky(np.array(self.log_covariance, float)) @ ndtri(points))

    def check(self) -> None:
        if self.parameters.keys() != (names := PARAMETERS[self.family].keys()):
            raise ValueError(f"a {self.family} has the parameters {' and '.join(names)}")
        if self.log_covariance:
            (a, b), (c, d) = self.log_covariance
            if not (a > 0 and a * d > max(b * b, c * c)):
                raise ValueError("log_covariance is not a covariance matrix")


class FitFile(Spec):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    hstock_version: str
    data: str
    """What was fitted, in words."""
    families: tuple[FamilyFit, ...]
    """The best first."""
    warnings: tuple[str, ...]

    def family(self, name: str | None, path: Path) -> FamilyFit:
        for fit in self.families:
            if name in (None, fit.family):
                return fit
        raise InputError(f"{path}: holds no {name or ''} fit.")


def read_fit_file(path: Path) -> FitFile:
    return read_versioned(path, FitFile, _limits.YAML_BYTES)


def check_fit_replaceable(path: Path) -> None:
    mark = f'{{\n "format": "{FORMAT}",'.encode()
    check_replaceable(path, lambda data: data.replace(b"\r", b"").startswith(mark))
