"""The function that a sweep runs, for use in the caller's own JAX program."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax._errors import InputError, choice, collected_notes, listed, note, quoted, tell
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.spec import SpecSource, located
from hstock_jax._studies.registry import KINDS
from hstock_jax._studies.sweep.spec import BY_FOLDER
from hstock_jax._sweep.kernel import curves_at_positions
from hstock_jax._sweep.store import CURVE
from hstock_jax._tables.reader import Reader


def simulator(
    kind: str,
    spec: SpecSource | None = None,
    vary: Sequence[str] = (),
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Callable[[Mapping[str, Any]], dict[str, Array]]:
    """A pure function from `{key: value}` to `{output: array}`, for `jax.jit`, `vmap` and `grad`.

    It is the function that a sweep runs, and it computes in float64. Turn on `jax_enable_x64` too,
    or JAX's transformations will round its arguments and its gradients to float32.

    Args:
        kind: "evaluate", "rehabilitate", "project", "appraise" or "inventory".
        spec: That command's model or study: a file, or its contents.
        vary: The dotted keys that the function takes. One that a call leaves out keeps its value
            in the spec. An invalid value is refused, or under `jit` makes the outputs NaN.
        overrides: Changes to the spec by dotted key.

    Outputs:
        For "project", the columns of `project`, each an array by year; or by scenario and year,
        if the study has scenarios. For the others, the results in a sweep's row, such as `bcr` and
        `optimum_span` or `retrofit.saving`, and its curves, whose names end in `_curve`.
        What a table leaves empty is NaN here, or for "project" is left out.

    Whole numbers have no useful gradient: a best span or age, which option is cheapest, and any
    key in whole years, with `scale.cycles`. A result at the best span has the gradient that it
    would have if that span were fixed.

    Example:
        >>> import jax, hstock_jax
        >>> model = hstock_jax.simulator("evaluate", vary=["costs.maintenance"])
        >>> with jax.enable_x64(True):
        ...     slope = jax.grad(lambda cost: model({"costs.maintenance": cost})["bcr"])(300.0)
        >>> slope.item() < 0
        True
    """
    known = {(*KINDS[name].commands, name)[0]: sweepable for name, sweepable in BY_FOLDER.items()}
    sweepable = known[choice("kind", kind, known)]
    reader = Reader()
    with collected_notes(passed_on=True) as notes, located(spec, overrides):
        base = sweepable.resolve(sweepable.spec.load(spec, overrides, files=reader.files), reader)
    numbers = base.numbers()
    keys = [choice("vary", key, numbers) for key in ([vary] if isinstance(vary, str) else vary)]
    bounds = {key: numbers[key][1] for key in keys}
    # The caller may give any valid value, so the arrays must be large enough for all of them.
    extremes = {key: (valid.least, valid.high) for key, valid in bounds.items()}
    told_before = len(notes)
    with collected_notes(notes=notes):
        sweepable.note_unused(base, keys)
        function = (sweepable.standalone or sweepable.simulator)(base, extremes)
    tell(*(later for later in notes[told_before:] if later.code != "never-acts"))
    unknown, positions = sweepable.unknown(base, keys), len(sweepable.positions(base, extremes))

    @jax.jit
    def traced(values: dict[str, Array]) -> dict[str, Array]:
        results = jax.tree.map(jnp.asarray, function)(values)
        curves = curves_at_positions(results, positions, held=False)
        outputs = results.row | {name + CURVE: curve for name, curve in curves.items()}
        valid = jnp.array([bounds[key].holds(value) for key, value in values.items()]).all()
        for name, output in outputs.items():
            if name.removesuffix(CURVE) in unknown:
                outputs[name] = jnp.full(output.shape, jnp.nan)
            elif output.dtype.kind == "f":
                outputs[name] = output * jnp.where(valid, 1, jnp.nan)
        return outputs

    def simulate(values: Mapping[str, Any]) -> dict[str, Array]:
        if not isinstance(values, Mapping):
            raise InputError(f"values: must be a dict with any of the keys {listed(keys)}.")
        for key, value in values.items():
            choice("key", key, bounds)
            _check(key, value, bounds[key])
        with jax.enable_x64(True):
            complete = {key: values.get(key, numbers[key][0]) for key in keys}
            return traced({key: jnp.asarray(value, float) for key, value in complete.items()})

    return simulate


def _check(key: str, value: Any, bounds: Bounds) -> None:
    if np.ndim(value) or isinstance(value, str) or value is None:
        raise InputError(f"{quoted(key)} must be one number. For many, use `jax.vmap`.")
    if not isinstance(value, jax.core.Tracer):
        if not bounds.holds(float(value)):
            raise InputError(f"{quoted(key)}: {float(value):g} {bounds.fault(float(value))}.")
    elif not jax.config.read("jax_enable_x64"):
        note(
            "float32-input",
            f"JAX has rounded {quoted(key)} to float32. For float64 throughout, first call "
            '`jax.config.update("jax_enable_x64", True)`.',
        )
