"""A sweep as a study: one that is still to run, or the folder of a finished one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from hstock_jax._errors import InputError, quoted
from hstock_jax._specs.fields import is_yaml
from hstock_jax._studies.sweep.spec import Device, SweepFile


class SweepStudy(SweepFile):
    """A sweep, and how it is run and summarised."""

    on_request: bool = False
    """Build it only when `sweep_NAME` is given as a target, and leave it out of the report."""
    device: Device = "auto"
    map_over: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    """The heat map's inputs. The default is the two that move its result most."""
    outputs: tuple[str, ...] = ()
    """The results that the Sobol indices, the tornado and the heat map explain."""
    _folder: Path | None = None

    @classmethod
    def load(cls, given: Any, *overrides: Mapping[str, Any] | None) -> Self:
        if not isinstance(given, str | os.PathLike) or (
            is_yaml(given) and not Path(given).is_dir()
        ):
            return super().load(given, *overrides)
        from hstock_jax._studies.sweep.store import Folder

        changed = {key.partition(".")[0] for one in overrides for key in one or ()}
        for key in changed & set(SweepFile.model_fields):
            raise InputError(
                f"{given}: this sweep is finished, so its {quoted(key)} cannot change."
            )
        study = super().load(Folder.open(Path(given)).manifest.sweep_file(), *overrides)
        study._folder = Path(given)
        return study

    @property
    def finished_in(self) -> Path | None:
        return self._folder

    def sweep_file(self) -> dict[str, Any]:
        """What decides its scenarios and their results."""
        return {k: v for k, v in self.document().items() if k in SweepFile.model_fields}
