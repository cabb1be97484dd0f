"""What a sweep can compute for each scenario. These facts need no JAX; `problems` has the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hstock_jax._dwelling.spec import Model, RehabilitationModel
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.appraisal.swept import explained


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """Each function takes the model or the study that the scenarios change."""

    name: str
    """Also that of its file in `problems`."""
    model: type[Model] | None
    """With none, it runs on a `study`."""
    position: str
    """What its curves run over."""
    positions: Callable[[Any, Extremes], range]
    """All that some scenario's curve covers."""
    outputs: Callable[[Any], tuple[str, ...]]
    """What it is judged by, and what else its inputs decide."""
    optimum: str | None = None
    """The column that holds the position at which the first curve is highest."""
    width: Callable[[Any], tuple[int, int]]
    """About how many results and curves a scenario has."""
    effort: int
    """About how long a scenario takes, where a refurbishment takes 1. A power of 2."""
    ignores: tuple[str, ...] = ()
    """How the keys start that its study has, and it never reads."""

    @property
    def module(self) -> str:
        return f"{__package__}.problems.{self.name}"


def _ranges(model: Model, varied: Extremes) -> Extremes:
    return {**{key: (value, value) for key, (value, _) in model.numbers().items()}, **varied}


def _spans(model: Model, varied: Extremes) -> range:
    ranges = _ranges(model, varied)
    caps = ranges["spans.longest"], ranges["structural_life"]
    first = min(ranges["spans.shortest"][0], *(low for low, _ in caps))
    return range(int(first), int(min(high for _, high in caps)) + 1)


def _ages(model: Model, varied: Extremes) -> range:
    return range(int(_ranges(model, varied)["rehabilitation.latest_age"][1]) + 1)


def _years(study: Any, varied: Extremes) -> range:
    return range(study.years[0], study.years[1] + 1)


def _quantities(*models: Model) -> int:
    return len({name for model in models for name in model.intensities.quantities()})


def _projection_width(study: Any) -> tuple[int, int]:
    quantities = _quantities(*(model for _, model in study.dwelling_types().values()))
    return 21 + 5 * quantities, 7 + 2 * quantities


_ALL = (
    Analysis(
        name="refurbishment",
        model=Model,
        position="span",
        positions=_spans,
        outputs=lambda _: ("bcr", "optimum_span"),
        optimum="optimum_span",
        width=lambda model: (11 + 2 * _quantities(model), 1 + _quantities(model)),
        effort=1,
    ),
    Analysis(
        name="rehabilitation",
        model=RehabilitationModel,
        position="rehabilitation_age",
        positions=_ages,
        outputs=lambda _: ("bcr_lower", "optimum_age"),
        optimum="optimum_age",
        width=lambda _: (13, 2),
        effort=4,
    ),
    Analysis(
        name="projection",
        model=None,
        position="year",
        positions=_years,
        outputs=lambda _: ("bcr", "total_cost"),
        width=_projection_width,
        effort=64,
        ignores=("discount_rate", "inflation"),
    ),
    Analysis(
        name="appraisal",
        model=None,
        position="year",
        positions=_years,
        outputs=explained,
        width=lambda study: (6 * len(study.options()), 2 * len(study.options())),
        effort=256,
        ignores=("inflation",),
    ),
)
ANALYSES = {analysis.name: analysis for analysis in _ALL}
