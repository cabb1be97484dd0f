"""A sweep's scenarios, made a chunk at a time. Scenario i is the same however they are chunked."""

import difflib
import hashlib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.unused import is_used
from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._studies.sweep.factors import Factor, among, factor
from hstock_jax._studies.sweep.sobol import Sobol
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._tables.columns import Column


@dataclass(frozen=True)
class Design:
    spec: SweepFile
    """With its files read."""
    factors: Sequence[Factor]
    table: pl.DataFrame | None = None

    @classmethod
    def of(cls, spec: SweepFile) -> "Design":
        numbers = spec.base.numbers()
        if spec.table is None:
            design = cls(spec, [factor(name, how, numbers) for name, how in spec.vary.items()])
        else:
            design = cls.of_table(spec, _scenario_table(spec))
        if len(set(design.keys)) < len(design.keys):
            raise InputError(
                '"vary": a mortality\'s parameters vary either by "fit" or one by one.'
            )
        if idle := [key for key in design.keys if _is_idle(key, spec)]:
            note(f"The {spec.analysis} model makes no use of {listed(idle)}.")
        if "costs.construction" in design.keys:
            note(
                'Each scenario is in its own cu, since "costs.construction" varies, so a dearer '
                "dwelling can seem to have the better ratio. To keep one cu, vary "
                '"scale.new_build" and "scale.replacement".'
            )
        return design

    @classmethod
    def of_table(cls, spec: SweepFile, table: pl.DataFrame) -> "Design":
        keys = table.drop("name", strict=False)
        return cls(spec, [among(key.name, key.cast(float).to_numpy()) for key in keys], table)

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(str(key) for one in self.factors for key in one.keys)

    @property
    def count(self) -> int:
        return self.spec.count() if self.table is None else self.table.height

    def digest(self) -> str:
        """What tells one table of scenarios from another."""
        text = "" if self.table is None else self.table.write_csv()
        return hashlib.sha256(text.encode()).hexdigest()

    def at(self, points: Any) -> Any:
        """Values [key, scenario] from points [key, scenario] of the unit cube."""
        ends = itertools.pairwise(np.cumsum([0, *(len(one.keys) for one in self.factors)]))
        values = [one.at(points[a:b]) for one, (a, b) in zip(self.factors, ends, strict=True)]
        return points.__array_namespace__().concat(values)

    def extremes(self) -> dict[str, tuple[float, float]]:
        """The least and greatest value of each key."""
        # Keys that move together are neighbours, so these points hold all of their corners.
        together = max(len(one.keys) for one in self.factors)
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=together))).T
        ends = corners[np.arange(len(self.keys)) % together]
        return {
            key: (row.min(), row.max()) for key, row in zip(self.keys, self.at(ends), strict=True)
        }

    def positions(self) -> range:
        """The spans, ages of rehabilitation or years that some scenario's curve covers."""
        return self.spec.declared.positions(self.spec.base, self.extremes())

    def values(self, start: int, stop: int) -> np.ndarray:
        """Scenarios `start` to `stop`, as [key, scenario]."""
        return self.values_of(np.arange(start, stop))

    def values_of(self, scenarios: Any) -> Any:
        """Values [key, scenario] from the scenarios' numbers, as a NumPy or a JAX array."""
        if self.spec.design == "sobol":
            return self.at(self._sobol.points(scenarios))
        xp = scenarios.__array_namespace__()
        levels = [xp.asarray(one.levels) for one in self.factors]
        if self.spec.design == "table":
            return xp.stack([column[scenarios] for column in levels])
        rows = []
        for column in reversed(levels):
            scenarios, place = xp.divmod(scenarios, len(column))
            rows.append(column[place])
        return xp.stack(rows[::-1])

    def sample(self, most: int) -> np.ndarray:
        """Up to so many scenarios that stand for all, as [key, scenario]."""
        if self.count <= most:
            return self.values(0, self.count)
        if self.spec.design == "sobol":
            return self.at(Sobol(len(self.keys), self.spec.seed, most).points(np.arange(most)))
        chosen = np.random.default_rng(self.spec.seed).choice(self.count, most, replace=False)
        return self.values_of(chosen)

    @cached_property
    def _sobol(self) -> Sobol:
        return Sobol(len(self.keys), self.spec.seed, self.count)


def _is_idle(key: str, spec: SweepFile) -> bool:
    if spec.study is None:
        return not is_used(key, spec.analysis)
    reached = [spec.study.keys_reaching(name).get(key) for name in spec.study.options()]
    return not any(
        is_used(re.sub(r"^(model|types\.[^.]+)\.", "", own), "projection")
        for own in reached
        if own and not own.startswith(spec.declared.ignores)
    )


def _scenario_table(spec: SweepFile) -> pl.DataFrame:
    assert spec.table is not None
    numbers = spec.base.numbers()
    columns = [Column(key, bounds, optional=True) for key, (_, bounds) in numbers.items()]
    table = spec.table.table(
        Column("name", "text", "scenario(name)?|label|id", optional=True), *columns
    )
    for heading in table.unread_headings():
        if near := difflib.get_close_matches(heading.lower(), numbers, n=1, cutoff=0.65):
            raise InputError(
                f"{table.name}: column {quoted(heading)} is no parameter; did you mean "
                f"{quoted(near[0])}?"
            )
        note(f"{table.name}: column {quoted(heading)} is no parameter, so is left out.")
        table.pass_over(heading)
    if "name" in table.frame.columns:
        table.refuse_repeats("name")
    if not 1 <= table.frame.drop("name", strict=False).width <= _limits.VARIED_KEYS:
        raise InputError(
            f"{table.name}: from 1 to {_limits.VARIED_KEYS} columns must be parameters, such as "
            "growth_rate."
        )
    return table.checked()
