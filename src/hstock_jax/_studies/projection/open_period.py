"""How far a projection's losses rest on where its open oldest period is taken to start."""

from jax import Array

from hstock_jax._errors import note
from hstock_jax._studies.projection.once import once
from hstock_jax._studies.projection.simulation import TracedStudy
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._studies.projection.words import roughly
from hstock_jax._tables.cohorts import OPEN_PERIOD_YEARS

_PLAUSIBLE_YEARS = 25, 100
_MATTERS = 0.1


def note_open_period(study: Projection, losses: float) -> None:
    """Project again under each end of a plausible range. `losses` are under the usual length."""
    if not (study.stock.open_period and losses):
        return
    stocks = (study.stock.lasting(years, _PLAUSIBLE_YEARS[-1]) for years in _PLAUSIBLE_YEARS)
    short, long = (
        once(_losses, TracedStudy.of(study.model_copy(update={"stock": one}))) for one in stocks
    )
    if max(abs(short - losses), abs(long - losses)) > _MATTERS * losses:
        note(
            f"The start of the open oldest period decides the losses: {roughly(short)} dwellings "
            f"if it lasted {_PLAUSIBLE_YEARS[0]} years, {roughly(losses)} if {OPEN_PERIOD_YEARS} "
            f'(as here) and {roughly(long)} if {_PLAUSIBLE_YEARS[1]}. Set "stock.earliest_year".'
        )


def _losses(study: TracedStudy) -> Array:
    return study.years(by_age=False).losses.sum()
