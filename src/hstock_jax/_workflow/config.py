"""The workflow's config file, and the JSON schemas of all files that users write."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field

from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import choice, quoted
from hstock_jax._output.settings import FigureSettings
from hstock_jax._specs.json_schema import SchemaOfDocuments
from hstock_jax._specs.spec import Spec
from hstock_jax._studies.comparison.spec import Comparison
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._studies.papers.spec import RefurbishmentPaper, RehabilitationPaper, ValuationPaper
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._studies.sweep.spec import Device, SweepFile

NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}"
NAMED_KINDS = ("comparisons", "sweeps", "fits", "projections")
SchemaKind = Literal["config", "model", "sweep", "projection", "fit"]


class SweepStudy(SweepFile):
    """A sweep, and how the workflow runs it."""

    on_request: bool = False
    """Build it only when `sweep_NAME` is given as a target, and leave it out of the report."""
    device: Device = "auto"
    map_over: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    """The heat map's inputs. The default is the two that move the optimum most."""


class Config(Spec):
    """Everything that the workflow computes."""

    in_own_file = True

    refurbishment: RefurbishmentPaper | None = None
    rehabilitation: RehabilitationPaper | None = None
    valuation: ValuationPaper | None = None
    comparisons: dict[str, Comparison] = Field(default_factory=dict)
    sweeps: dict[str, SweepStudy] = Field(default_factory=dict)
    fits: dict[str, FitStudy] = Field(default_factory=dict)
    projections: dict[str, Projection] = Field(default_factory=dict)
    figures: FigureSettings = Field(default_factory=FigureSettings)

    @classmethod
    def expand(cls, given: Any) -> Any:
        # A section whose entries are all commented out is empty, not wrong.
        return {key: value for key, value in super().expand(given).items() if value is not None}

    def check(self) -> None:
        for kind in NAMED_KINDS:
            names = [name.lower() for name in getattr(self, kind)]
            for name in getattr(self, kind):
                if not re.fullmatch(NAME, name):
                    raise ValueError(
                        f"{quoted(name)}, under {quoted(kind)}, cannot name a study's folder. "
                        'Use up to 64 letters, digits, "-" and "_"'
                    )
                if names.count(name.lower()) > 1:
                    raise ValueError(
                        f"two names under {quoted(kind)} differ only in case: {quoted(name)}"
                    )


SCHEMAS: dict[SchemaKind, type[Spec]] = {
    "config": Config,
    "model": Model,
    "sweep": SweepFile,
    "projection": Projection,
    "fit": FitStudy,
}


def schema(kind: SchemaKind = "config") -> dict[str, Any]:
    """The JSON schema of a "config", "model", "sweep", "projection" or "fit" file, for editors."""
    return SCHEMAS[choice("kind", kind, SCHEMAS)].model_json_schema(
        schema_generator=SchemaOfDocuments
    )
