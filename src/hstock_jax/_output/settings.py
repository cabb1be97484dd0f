"""How figures are drawn."""

from typing import Annotated

from hstock_jax._specs.fields import Number, Years
from hstock_jax._specs.spec import Spec

_Pixels = Annotated[int, Number(low=150, high=2000, whole=True)]


class FigureSettings(Spec):
    width: _Pixels = 560
    """Of the plotting area, in pixels."""
    height: _Pixels = 320
    font_size: Annotated[int, Number(low=6, high=40, whole=True)] = 12
    png_scale: Annotated[float, Number(low=0.5, high=6)] = 3
    """A PNG's pixels for each of the figure's."""
    rehabilitation_age: Years = 75
    """The age of rehabilitation in the 1998 paper's Figure 1."""
