"""What a kind of study hands the sweep engine. Declaring it loads no JAX."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._output.columns import Columns
from hstock_jax._specs.numbers import Extremes
from hstock_jax._specs.spec import Spec

Arrays = dict[str, Any]
"""JAX arrays by name. JAX sorts a plain dict's keys, so use an OrderedDict to keep their order."""


class Outputs(NamedTuple):
    """What one draw gives."""

    row: Arrays
    """One finite number for each result."""
    curves: Arrays
    """Results by span, age or year. Each ends at the last position, and may start early."""
    within: tuple[Any, Any] | None = None
    """The first and last index at which this draw's curves apply. The default is all of them."""


@dataclass(frozen=True)
class Simulator:
    """A pure function from one draw's values to its outputs, with the base case that it changes."""

    function: Callable[..., Outputs]
    """Called as `function(arrays, values, unroll, *settings)`, where `values` holds a number for
    each varied key, and loops should take `unroll` steps a turn."""
    arrays: Any
    """The base case as a pytree. It is an argument, so new numbers need no new compilation."""
    settings: tuple[Hashable, ...] = ()
    """Anything else that the function needs, which is compiled in."""
    footprint: int = 256
    """Roughly how many numbers one draw works on at a time. It sets the size of a chunk."""
    cpu_options: tuple[tuple[str, Any], ...] = ()
    """Options for XLA's CPU compiler, beside the engine's own."""

    def __call__(self, values: Mapping[str, Any], unroll: int = 1) -> Outputs:
        return self.function(self.arrays, values, unroll, *self.settings)


class Answer(NamedTuple):
    """A table that `summarise` can make from a finished sweep."""

    table: Callable[[Any], Any]
    """Makes the frame from the sweep's `Answers`."""
    when: Callable[[Any], Any] = lambda spec: True
    """Tells from the sweep's spec whether it has this answer."""


@dataclass(frozen=True, kw_only=True)
class Sweepable:
    """A kind of study as a sweep sees it.

    The functions take the inputs of the base case, whose `numbers()` are the keys that can vary.
    Only those that give columns take its spec, so that a figure needs no file to be read.
    """

    name: str
    """Its value of `analysis` in a sweep file."""
    spec: type[Spec]
    resolve: Callable[[Any, Any], Any] = lambda spec, reader: spec.resolved(reader)
    """Makes the inputs of the base case from its spec and a `Reader`."""
    written_out: Callable[[Any, Any], Spec] = lambda spec, inputs: inputs
    """Makes an equal spec that names no file, from the spec of the base case and its inputs."""
    simulator: Callable[[Any, Extremes], Simulator]
    """Builds the pure function, for values within these extremes. It may import JAX."""
    default_outputs: Callable[[Any], tuple[str, ...]]
    """The results that the sensitivities explain, unless the user names others."""
    base_key: Literal["model", "study"] = "study"
    """The key of a sweep file that holds the base case."""
    position: str = "year"
    """The name of what its curves run over."""
    positions: Callable[[Any, Extremes], range] = lambda base, extremes: range(1)
    """Every position that some draw's curve covers."""
    optimum: str | None = None
    """The result that holds the position at which the first curve is highest."""
    width: Callable[[Any], tuple[int, int]] = lambda base: (16, 1)
    """About how many results and curves a draw has. It sets the size of a shard."""
    effort: int = 1
    """About how long a draw takes, as a power of 2. A draw of the best span takes 1."""
    uses: Callable[[Any, str], bool] = lambda base, key: True
    """Whether a key can have any effect."""
    unknown: Callable[[Any, Collection[str]], frozenset[str]] = lambda base, varied: frozenset()
    """The results and curves that are left empty, since nothing is stated for them."""
    may_be_empty: tuple[str, ...] = ()
    """The endings of the results that a draw leaves empty, as NaN, where they do not apply."""
    columns: Callable[[Any], Columns] = lambda base: {}
    """The columns of its results."""
    curve_columns: Callable[[Any, Any], Columns] = lambda base, asked: {}
    """The columns of the curves that some `Bands` ask for, if they differ from its results'."""
    charted: tuple[str, ...] = ()
    """The curves whose bands are drawn, unless the user names others. The default is the first."""
    answers: Mapping[str, Answer] = field(default_factory=dict)
    """The answers that only this kind has, beside those that every sweep has."""
    breakdown: Callable[[Any, Extremes, Any], tuple[Simulator, Any] | None] = lambda *_: None
    """Given the `Bands` asked for: a function whose curves are by [group, position], and a frame
    that labels the groups. With None, the bands are of the sweep's own curves."""
    standalone: Callable[[Any, Extremes], Simulator] | None = None
    """What the public `simulator` runs, if it gives other outputs than a sweep stores."""

    def note_unused(self, base: Any, keys: Iterable[str]) -> None:
        if unused := [key for key in keys if not self.uses(base, key)]:
            note("unused-keys", f"The {self.name} model makes no use of {listed(unused)}.")


def refuse_unknown(outputs: Iterable[str], unknown: Collection[str]) -> None:
    for name in outputs:
        if name in unknown:
            raise InputError(f"output: the study states nothing from which to find {quoted(name)}.")


def all_extremes(base: Spec, extremes: Extremes) -> Extremes:
    """The least and greatest value of every key, whether it varies or not."""
    return {**{key: (value, value) for key, (value, _) in base.numbers().items()}, **extremes}
