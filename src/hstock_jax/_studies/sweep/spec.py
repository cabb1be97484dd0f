"""The sweep file, and a sweep as a study: one still to run, or the folder of a finished one."""

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, SerializeAsAny, ValidationInfo, field_validator

from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, quoted
from hstock_jax._output.columns import Column, column_called
from hstock_jax._specs.fields import OneOrMore, is_yaml
from hstock_jax._specs.text import FileCache
from hstock_jax._stock.spec import Projection
from hstock_jax._sweep.spec import Bands, Device, SweepSpec
from hstock_jax._sweep.store import Folder
from hstock_jax._sweep.sweepable import Sweepable

_FOLDERS = ("evaluation", "rehabilitation", "projection", "appraisal", "inventory")
# Found by name, so that the workflow reruns a sweep only when its own kind's code changes.
BY_FOLDER: dict[str, Sweepable] = {
    name: import_module(f"hstock_jax._studies.{name}.sweep").SWEEPABLE for name in _FOLDERS
}
SWEEPABLES = {sweepable.name: sweepable for sweepable in BY_FOLDER.values()}


class SweepFile(SweepSpec):
    """Many draws of one model or study."""

    analysis: Literal[tuple(SWEEPABLES)] = "refurbishment"  # type: ignore[valid-type]
    """What to compute for each draw. With a `study`, it is the projection; or the appraisal,
    if that has a `discount_rate`; or the inventory, if it has `investment`."""
    model: SerializeAsAny[Model] = Field(default_factory=dict, validate_default=True)
    """The model that the draws change: a file, or its contents."""
    study: SerializeAsAny[Projection] | None = None
    """Or the projection study that they change."""

    @field_validator("model", "study", mode="wrap")
    @classmethod
    def _as_its_kind(cls, value: Any, handler: Any, info: ValidationInfo) -> Any:
        sweepable = SWEEPABLES[info.data.get("analysis", "refurbishment")]
        is_base = sweepable.base_key == info.field_name and (value or info.field_name == "model")
        if is_base and sweepable.spec not in (Model, Projection):
            return sweepable.spec.model_validate(value, context=info.context)
        return handler(value)

    @classmethod
    def expand(cls, document: Any) -> Any:
        document = super().expand(document)
        if not isinstance(document, Mapping) or not document.get("study"):
            return document
        study = Projection.expand(document["study"])
        if isinstance(study, Mapping) and "investment" in study:
            return {"analysis": "inventory", **document}
        appraised = isinstance(study, Mapping) and study.get("discount_rate") is not None
        return {"analysis": "appraisal" if appraised else "projection", **document}

    def check(self) -> None:
        if (self.sweepable.base_key == "study") != (self.study is not None):
            needs = 'needs a "study"' if self.study is None else 'takes a "model", not a "study"'
            raise ValueError(f'"analysis: {self.analysis}" {needs}')
        if self.study and "model" in self.model_fields_set:
            raise ValueError('give "model" or "study", not both')
        super().check()

    @property
    def sweepable(self) -> Sweepable:
        return SWEEPABLES[self.analysis]

    def column_of(self, result: str) -> Column:
        """A result's column. One that is named after a scenario says so in words."""
        columns = self.sweepable.columns(self.base)
        for scenario in getattr(self.base, "scenarios", ()):
            if result not in columns and result.startswith(f"{scenario}."):
                column = column_called(result.removeprefix(f"{scenario}."), columns)
                return replace(column, label=f"{column.label} in {scenario}")
        return column_called(result, columns)


class SweepStudy(SweepFile):
    """A sweep, and how it is run and summarised."""

    on_request: bool = False
    """Build it only when `sweep_NAME` is given as a target, and leave it out of the report."""
    device: Device = "auto"
    map_over: OneOrMore = ()
    """The heat map's inputs. The default is the two that move its result most."""
    outputs: OneOrMore = ()
    """The results that the Sobol indices, the tornado and the heat map explain."""
    bands: Bands = Field(default_factory=Bands)
    """Which bands to give."""
    _folder: Path | None = None

    @classmethod
    def load(
        cls, source: Any, *overrides: Mapping[str, Any] | None, files: FileCache | None = None
    ) -> Self:
        is_path = isinstance(source, str | os.PathLike)
        if not is_path or (is_yaml(source) and not Path(source).is_dir()):
            return super().load(source, *overrides, files=files)
        changed = {key.partition(".")[0] for override in overrides for key in override or ()}
        for key in changed & set(SweepFile.model_fields):
            raise InputError(
                f"{source}: this sweep is finished, so its {quoted(key)} cannot change."
            )
        study = super().load(Folder.open(Path(source)).manifest.sweep_file(), *overrides)
        study._folder = Path(source)
        return study

    @property
    def finished_in(self) -> Path | None:
        return self._folder

    @property
    def draws_options(self) -> bool:
        """Whether an appraisal's own figure of spending takes the place of the bands."""
        return self.has_answer("options") and self.bands.are_default and not self.bands.quantiles

    def check(self) -> None:
        super().check()
        if len(set(self.map_over)) > 2:
            raise ValueError('a map has at most two inputs, under "map_over"')

    def sweep_file(self) -> dict[str, Any]:
        """What decides its draws and their results."""
        return {k: v for k, v in self.document().items() if k in SweepFile.model_fields}

    def asked(self) -> dict[str, Any]:
        """What is asked of its results, and where the answers are computed."""
        return self.model_dump(mode="json", include={"map_over", "outputs", "bands", "device"})
