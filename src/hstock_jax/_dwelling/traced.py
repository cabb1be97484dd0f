"""A model spec as a JAX pytree: its numbers are traced, and only its form is compiled in."""

import functools
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, ParamSpec, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.amounts import key_for
from hstock_jax._dwelling.spec import Model
from hstock_jax._model import mortality, stable
from hstock_jax._model.dwelling import CostsInCu, Dwelling, QuantitiesHeld, Schedules, scaled_cycles
from hstock_jax._model.rehabilitation import AgeSearch, RehabilitatedStock, simulate
from hstock_jax._model.schedule import DEPRECIATION, MAINTENANCE, Schedule, combine

P = ParamSpec("P")
R = TypeVar("R")
CPU_OPTIONS = (
    # XLA's older emitters compile in half the time, and make quicker code for sums over cohorts.
    ("xla_cpu_use_fusion_emitters", False),
    # Splitting a small program, or rewriting its short sums, takes more time than it saves.
    ("xla_cpu_parallel_codegen_split_count", 1),
    ("xla_disable_hlo_passes", "tree_reduction_rewriter"),
    ("xla_cpu_experimental_ynn_fusion_type", ""),
)
_FAMILIES = {
    "mortality": mortality.FAMILIES,
    "depreciation": DEPRECIATION,
    "maintenance": MAINTENANCE,
}


def in_float64(function: Callable[P, R]) -> Callable[P, R]:
    """Run a function in float64, without touching the caller's own JAX settings."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> R:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


def quick_jit(function: Callable[..., R], level: int = 0, **options: Any) -> Callable[..., R]:
    """`jax.jit`, for a function that takes longer to compile than to run. It cannot be nested.

    `level` says how hard the compiler tries to optimise, from 0 to 3.
    """
    quick = {"xla_backend_optimization_level": level, "xla_llvm_disable_expensive_passes": True}
    jitted = jax.jit(function, compiler_options=quick | dict(CPU_OPTIONS), **options)

    @functools.wraps(function)
    def wrapped(*args: Any, **kwargs: Any) -> R:
        nonlocal jitted
        try:
            return jitted(*args, **kwargs)
        except jax.errors.JaxRuntimeError as error:
            # XLA's versions differ in which options they know.
            if "No such compile option" not in str(error):
                raise
        jitted = jax.jit(function, **options)
        return jitted(*args, **kwargs)

    return wrapped


STATIC = {"static": True}
"""Marks a field of a pytree as part of its form."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TracedNumbers:
    """A spec's numbers by dotted key.

    Those that a sweep varies are kept apart from the rest, so that under vmap only what depends
    on them is computed for each draw.
    """

    keys: tuple[str, ...] = field(metadata=STATIC)
    fixed: Any
    varied: Mapping[str, Array]

    @classmethod
    def of(cls, numbers: Mapping[str, tuple[Any, Any]]) -> Self:
        return cls(tuple(numbers), np.array([value for value, _ in numbers.values()], float), {})

    def __getitem__(self, key: str) -> Array:
        return self.varied[key] if key in self.varied else self.fixed[self.keys.index(key)]

    def stacked(self, keys: Sequence[str]) -> Array:
        """Many numbers as one array. A key that the spec lacks counts as 0."""
        positions = {key: i for i, key in enumerate(self.keys)}
        values = jnp.append(self.fixed, 0)[np.array([positions.get(key, -1) for key in keys], int)]
        for i, key in enumerate(keys):
            if key in self.varied:
                values = values.at[i].set(self.varied[key])
        return values

    def under(self, name: str) -> dict[str, Array]:
        prefix = f"{name}."
        return {key.removeprefix(prefix): self[key] for key in self.keys if key.startswith(prefix)}

    def varying(self, values: Mapping[str, Array]) -> Self:
        varied = {key: values[key] for key in self.keys if key in values}
        return replace(self, varied={**self.varied, **varied})


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TracedModel:
    numbers: TracedNumbers
    tables: Mapping[str, Any]
    kinds: tuple[str, ...] = field(metadata=STATIC)
    growth_effect: bool = field(metadata=STATIC)
    share_of_stock: bool = field(metadata=STATIC)
    when_due: bool = field(metadata=STATIC)
    has_spread: bool = field(metadata=STATIC)
    components: tuple[str, ...] = field(metadata=STATIC)
    pools: tuple[tuple[int, ...], ...] = field(metadata=STATIC)
    """Groups of components that are simulated as one. With none, each stands alone."""
    quantities: tuple[str, ...] = field(metadata=STATIC)
    newest: tuple[tuple[str, str], ...] = field(metadata=STATIC)
    """The key of a new dwelling's amount, for each quantity that differs by year built."""
    area_key: str = field(metadata=STATIC)
    """The key of a new dwelling's floor area."""

    @classmethod
    def of(cls, model: Model) -> Self:
        """Trace a spec whose files have been read."""
        families = {name: getattr(model, name) for name in _FAMILIES}
        tables = {
            name: _over_all_ages([list(row.values())[1] for row in family.rows])
            for name, family in families.items()
            if family.kind == "table"
        }
        return cls(
            TracedNumbers.of(model.numbers()),
            tables,
            kinds=tuple(family.kind for family in families.values()),
            growth_effect=getattr(model.mortality, "growth_effect", False),
            share_of_stock=model.rehabilitation.share_of == "stock",
            when_due=model.renewal == "when_due",
            has_spread=model.has_spread,
            components=tuple(model.component_names()),
            pools=(),
            quantities=tuple(model.intensities.quantities()),
            newest=tuple(model.intensities.newest_keys().items()),
            area_key=key_for("floor_area", model.floor_area),
        )

    def pooled(self, varied: Collection[str]) -> Self:
        """Merge the components that share a cycle and a spread in every draw, to save work."""
        pools = defaultdict(list)
        for i, name in enumerate(self.components):
            keys = f"components.{name}.cycle_years", self._spread_key(name)
            shared = (key if key in varied else float(self.numbers[key]) for key in keys)
            pools[tuple(shared)].append(i)
        return replace(self, pools=tuple(map(tuple, pools.values())))

    def without_components(self) -> Self:
        return replace(self, components=(), pools=(), has_spread=False)

    def varying(self, values: Mapping[str, Array]) -> Self:
        return replace(self, numbers=self.numbers.varying(values))

    def schedules(self, count: int) -> Schedules:
        return Schedules(*(schedule.over(count) for schedule in self._families()))

    def _families(self) -> tuple[Schedule, ...]:
        def schedule(name: str, kind: str) -> Schedule:
            if kind == "table":
                return _FAMILIES[name][kind](values=self.tables[name])
            parameters = self.numbers.under(name)
            if name == "mortality" and "scale.lifetimes" in self.numbers.keys:
                for key in parameters.keys() & {"scale", "mean", "std", "median"}:
                    parameters[key] = parameters[key] * self.numbers["scale.lifetimes"]
            return _FAMILIES[name][kind](**parameters)

        losses, services, relative_maintenance = map(schedule, _FAMILIES, self.kinds)
        if self.growth_effect:
            losses = mortality.raised_by_growth(losses, self.numbers["growth_rate"])
        return losses, services, relative_maintenance

    def cycles(self) -> Array:
        keys = [f"components.{name}.cycle_years" for name in self._first_of_each_pool()]
        return scaled_cycles(self.numbers.stacked(keys), self.numbers["scale.cycles"])

    def spreads(self) -> Array | None:
        """The cycles' spreads, or None if none is set or varied, which keeps exact cycles fast."""
        keys = list(map(self._spread_key, self._first_of_each_pool()))
        has_any = self.has_spread or any(key in self.numbers.varied for key in keys)
        return self.numbers.stacked(keys) if has_any else None

    def _spread_key(self, component: str) -> str:
        key = f"components.{component}.cycle_spread"
        return key if key in self.numbers.keys else "cycle_spread"

    def _first_of_each_pool(self) -> Sequence[str]:
        """The first component of each pool, whose cycle and spread the others share."""
        return [self.components[pool[0]] for pool in self.pools] or self.components

    def dwelling(self, count: int) -> Dwelling:
        """The model over `count` ages, in its own cu."""
        numbers = self.numbers
        cu = numbers["costs.construction"]
        renewal = self._by_component("components.", "cost")
        if any(key.endswith(".cost_per_m2") for key in numbers.keys):
            renewal += numbers[self.area_key] * self._by_component("components.", "cost_per_m2")
        costs = CostsInCu(
            new_build=numbers["scale.new_build"],
            replacement=numbers["scale.replacement"],
            demolition=numbers["costs.demolition"] / cu,
            maintenance=numbers["scale.maintenance"] * numbers["costs.maintenance"] / cu,
            escalation=numbers["costs.escalation"],
            refurbishment=numbers["scale.refurbishment"] / cu * renewal,
        )
        growth, life = numbers["growth_rate"], numbers["structural_life"]
        schedules, yearly = self.schedules(count), combine(Schedules, *self._families())
        cycles, spreads = self.cycles(), self.spreads()
        return Dwelling(schedules, yearly, costs, cycles, growth, life, self.when_due, spreads)

    def contents(self, quantities: Sequence[str]) -> QuantitiesHeld:
        rows = [self._by_component("intensities.per_component.", name) for name in quantities]
        width = len(self.pools or self.components)
        components = jnp.stack(rows) if rows else jnp.zeros((0, width))
        keys = {name: f"intensities.per_m2.{name}" for name in quantities} | dict(self.newest)
        per_m2 = self.numbers.stacked([keys[name] for name in quantities])
        per_m2 *= self.numbers.stacked([f"intensities.per_m2.{name}.scale" for name in quantities])
        per_m2 *= self.numbers.stacked(["intensities.per_m2.scale"])
        components *= self.numbers.stacked(["intensities.per_component.scale"])[None]
        recycled = self.numbers.stacked([f"intensities.recycled.{name}" for name in quantities])
        per_dwelling = per_m2 * self.numbers[self.area_key] + components.sum(axis=1)
        return QuantitiesHeld(per_dwelling, components, recycled)

    def holders(self, quantity: str) -> list[int]:
        """The positions of the components, or of their pools, that hold some of a quantity."""
        keys = [f"intensities.per_component.{name}.{quantity}" for name in self.components]
        is_held = np.isin(keys, self.numbers.keys)
        pools = self.pools or [(i,) for i in range(len(keys))]
        return [i for i, pool in enumerate(pools) if is_held[list(pool)].any()]

    def _by_component(self, prefix: str, key: str) -> Array:
        amounts = self.numbers.stacked([f"{prefix}{name}.{key}" for name in self.components])
        if not self.pools:
            return amounts
        return jnp.stack([amounts[np.array(pool)].sum() for pool in self.pools])


def _over_all_ages(values: Sequence[float]) -> np.ndarray:
    """Pad a table with its last value. At one length, all tables share a compilation."""
    return np.pad(np.array(values, float), (0, _limits.AGES - len(values)), mode="edge")


@in_float64
def map_models(function: Callable[[TracedModel], Any], models: Sequence[Model]) -> list[Any]:
    """A function's results for many models, with one compiled call for all those of one form."""
    traced = [TracedModel.of(model) for model in models]
    forms = defaultdict(list)
    for i, model in enumerate(traced):
        forms[jax.tree.structure(model)].append(i)
    results = {}
    for members in forms.values():
        batch = jax.tree.map(lambda *leaves: np.stack(leaves), *(traced[i] for i in members))
        leaves, structure = jax.tree.flatten(jax.device_get(_batched(function, batch)))
        for row, i in enumerate(members):
            results[i] = jax.tree.unflatten(structure, [leaf[row] for leaf in leaves])
    return [results[i] for i in range(len(models))]


@functools.partial(quick_jit, static_argnums=0)
def _batched(function: Callable[[TracedModel], Any], models: TracedModel) -> Any:
    return jax.vmap(function)(models)


class SpanResults(NamedTuple):
    """A stable stock's columns at its best span and at every span."""

    best: dict[str, Array]
    by_span: dict[str, Array]
    scores: Array
    first: Array
    last: Array

    @property
    def searched(self) -> Array:
        """Whether each span was a candidate for the best."""
        return (self.first <= self.by_span["span"]) & (self.by_span["span"] <= self.last)


def simulate_spans(model: TracedModel, count: int, unroll: int = 0) -> SpanResults:
    """Simulate a stable stock at every span, for evaluations, sweeps and elasticities alike."""
    ends = model.numbers["spans.shortest"], model.numbers["spans.longest"]
    contents, holders = model.contents(model.quantities), list(map(model.holders, model.quantities))
    search = stable.simulate(model.dwelling(count), contents, *ends, unroll, holders)
    # JAX sorts a plain dict's keys, and keeps an OrderedDict's order.
    best, by_span = OrderedDict(search.best._asdict()), OrderedDict(search.by_span._asdict())
    for name, quantity in zip(model.quantities, search.quantities, strict=True):
        by_span[f"{name}_per_sye"] = quantity.by_span
        best[f"{name}_per_sye"] = quantity.at_best
        best[f"{name}_best_span"] = quantity.best_span.astype(int)
    return SpanResults(best, by_span, search.scores, search.first, search.last)


def simulate_rehabilitation(
    model: TracedModel, tried: int, followed: int, unroll: int = 1
) -> AgeSearch:
    """Simulate rehabilitation at each age tried, for tables, sweeps and elasticities alike."""
    rate, share = model.numbers["discount_rate"], model.numbers["rehabilitation.share"]
    return simulate(model.dwelling(followed), rate, share, tried, model.share_of_stock, unroll)


def rehabilitation_by_age(model: TracedModel) -> RehabilitatedStock:
    return simulate_rehabilitation(model, _limits.AGES, _limits.AGES).by_age
