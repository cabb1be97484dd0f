"""The workflow's config file, and the JSON schemas of all files that users write."""

import re
from types import GenericAlias
from typing import Any, ClassVar, Literal

from pydantic import Field, create_model

from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import choice, quoted
from hstock_jax._output.settings import FigureSettings
from hstock_jax._specs.json_schema import SchemaOfDocuments
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.spec import Projection
from hstock_jax._studies.appraisal.spec import Appraisal
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._studies.plan.spec import Plan
from hstock_jax._studies.registry import KINDS
from hstock_jax._studies.sweep.spec import SweepFile

NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}"
SchemaKind = Literal["config", "model", "sweep", "projection", "appraisal", "plan", "fit"]
_NAMED = {kind.section: kind for kind in KINDS.values() if kind.section}
_SECTIONS: dict[str, Any] = {
    **{part.name: (part.spec | None, None) for kind in KINDS.values() for part in kind.parts},
    **{name: (GenericAlias(dict, (str, kind.spec)), {}) for name, kind in _NAMED.items()},
}


class Config(create_model("Sections", __base__=Spec, **_SECTIONS)):  # type: ignore[misc]
    """Everything that the workflow computes."""

    in_own_file: ClassVar[bool] = True

    figures: FigureSettings = Field(default_factory=FigureSettings)

    @classmethod
    def expand(cls, given: Any) -> Any:
        # A section whose entries are all commented out is empty, not wrong.
        return {key: value for key, value in super().expand(given).items() if value is not None}

    def check(self) -> None:
        for kind in _NAMED:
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
    "appraisal": Appraisal,
    "plan": Plan,
    "fit": FitStudy,
}


def schema(kind: SchemaKind = "config") -> dict[str, Any]:
    """The JSON schema of a kind of file, for editors.

    Args:
        kind: "config", "model", "sweep", "projection", "appraisal", "plan" or "fit".

    Example:
        >>> import hstock_jax
        >>> hstock_jax.schema("sweep")["description"]
        'Many draws of one model or study.'
    """
    return SCHEMAS[choice("kind", kind, SCHEMAS)].model_json_schema(
        schema_generator=SchemaOfDocuments
    )
