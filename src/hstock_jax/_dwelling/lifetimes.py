"""The families of lifetime, and the small versioned file in which fitted ones are kept."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, note, printable, quoted, suggestion
from hstock_jax._files import check_replaceable
from hstock_jax._lazy import np
from hstock_jax._specs.fields import Number, Positive
from hstock_jax._specs.spec import Spec, read_versioned
from hstock_jax._specs.text import FileCache, missing_file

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


FORMAT, FORMAT_VERSION = "hstock-fit", 2
_Entry = Annotated[float, Number()]


class FamilyFit(Spec):
    family: Lifetime
    parameters: dict[str, Positive]
    log_covariance: tuple[tuple[_Entry, ...], ...] | None
    """Of the parameters' logarithms (the log odds of `never_lost`), in their order above.

    None if the data leave it open.
    """

    def moved(self, steps: np.ndarray) -> np.ndarray:
        """Parameters [parameter, draw] after steps on the scale of `log_covariance`, all valid."""
        xp, rows = steps.__array_namespace__(), []  # A sweep's may be JAX's.
        bounds = parameters_of(self.family, never_lost=True)
        for (name, value), factor in zip(self.parameters.items(), xp.exp(steps), strict=True):
            divisor = 1 - value + value * factor if name == "never_lost" else 1
            rows.append((value * factor / divisor).clip(bounds[name].low, bounds[name].high))
        return xp.stack(rows)

    def check(self) -> None:
        names = parameters_of(self.family, "never_lost" in self.parameters).keys()
        if self.parameters.keys() != names:
            raise ValueError(f"a {self.family} has the parameters {' and '.join(names)}")
        if self.log_covariance is not None:
            square = [len(row) for row in self.log_covariance] == [len(names)] * len(names)
            if not (square and _is_positive_definite(self.log_covariance)):
                raise ValueError("log_covariance is not a covariance matrix")


def _is_positive_definite(matrix: Sequence[Sequence[float]]) -> bool:
    """Check every pivot of an elimination, so that checking a config does not load NumPy."""
    while matrix and matrix[0][0] > 0:
        (pivot, *top), *rows = matrix
        matrix = [
            [entry - above * first / pivot for entry, above in zip(rest, top, strict=True)]
            for first, *rest in rows
        ]
    return not matrix


class SavedFit(FamilyFit):
    type: str | None = None
    """The dwelling type or region, where several were fitted."""
    warnings: tuple[str, ...] | None = None
    """All that bear on this fit. Version 1 has only the file's."""


class FitFile(Spec):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    hstock_version: str
    data: str
    """What was fitted, in words."""
    families: tuple[SavedFit, ...]
    """Each type's best first."""
    warnings: tuple[str, ...]
    """As they were given when it was fitted."""

    def text(self) -> str:
        return self.model_dump_json(indent=1) + "\n"

    def types(self) -> list[str]:
        return list(dict.fromkeys(fit.type for fit in self.families if fit.type is not None))


def read_fit_file(path: Path, files: FileCache) -> FitFile:
    if not os.path.lexists(path):
        raise InputError(f"{missing_file(path)} Run the fit that makes it first.", key="")
    return files.once((FORMAT, path), lambda: read_versioned(path, FitFile, _limits.FIT_BYTES))


def use_fit(
    path: Path, family: Lifetime | None, dwelling_type: str | None, files: FileCache
) -> FamilyFit:
    """Choose one of a file's fits, the best by default, and note any warnings that it had."""
    file = read_fit_file(path, files)
    types = file.types()
    if dwelling_type is None and len(types) > 1:
        raise InputError(f'{path}: holds fits for {listed(types)}. Choose one under "type".')
    if dwelling_type is not None and dwelling_type not in types:
        hint = suggestion(dwelling_type, types) if types else "it was not fitted by type."
        raise InputError(f"{path}: holds no fit for the type {quoted(dwelling_type)}; {hint}")
    for fit in file.families:
        if family in (None, fit.family) and dwelling_type in (None, fit.type):
            _note_warnings(
                path, file.warnings if fit.warnings is None else fit.warnings, fit.family
            )
            return FamilyFit(**{name: getattr(fit, name) for name in FamilyFit.model_fields})
    raise InputError(f"{path}: holds no {family or 'saved'} fit.")


def _note_warnings(path: Path, warnings: tuple[str, ...], family: Lifetime) -> None:
    """Quote one warning, a doubt about the curve itself if there is one, and count the rest."""
    if warnings:
        first = next((warning for warning in warnings if f"{family}: " in warning), warnings[0])
        more = f" The file lists {len(warnings) - 1} more." if len(warnings) > 1 else ""
        note("fitted-with-warnings", f"fitted with a warning: {printable(first)}{more}", path.name)


def check_fit_replaceable(path: Path) -> None:
    mark = f'{{\n "format": "{FORMAT}",'.encode()
    check_replaceable(path, lambda data: data.replace(b"\r", b"").startswith(mark))
