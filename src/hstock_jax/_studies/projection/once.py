"""Running a traced function of one study a single time."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import jax

from hstock_jax._studies.projection.simulation import TracedStudy

# In numbers worked on, over all the years.
_WORTH_OPTIMISING = 5e7


def once(function: Callable[..., Any], study: TracedStudy, *static: Any) -> Any:
    """A function of one study, as NumPy arrays.

    Optimising its code would take far longer than running it, unless the study is large.
    """
    effort = 0 if study.footprint * len(study.mix) < _WORTH_OPTIMISING else 1
    # XLA's versions differ in which options they know.
    with contextlib.suppress(jax.errors.JaxRuntimeError):
        return jax.device_get(_compiled(function, len(static), effort)(study, *static))
    return jax.device_get(_compiled(function, len(static), None)(study, *static))


@functools.cache
def _compiled(function: Callable[..., Any], static: int, effort: int | None) -> Callable[..., Any]:
    quick = {"xla_backend_optimization_level": effort, "xla_cpu_use_fusion_emitters": False}
    options = None if effort is None else quick
    return jax.jit(function, static_argnums=range(1, 1 + static), compiler_options=options)
