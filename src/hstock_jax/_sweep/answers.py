"""Answers from a sweep, whether it kept its rows or a tally of them."""

from __future__ import annotations

import math
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import numpy as np
import polars as pl

from hstock_jax._errors import InputError, choice
from hstock_jax._sweep.bands import Curves
from hstock_jax._sweep.designs import Design, Sobol
from hstock_jax._sweep.plan import design_in
from hstock_jax._sweep.spec import LEVELS, Bands, Device, SweepSpec
from hstock_jax._sweep.store import CURVE, Folder, Sweep
from hstock_jax._sweep.sweepable import refuse_unknown
from hstock_jax._sweep.tally import Tally, merged_moments, streamed_quantiles

if TYPE_CHECKING:
    from hstock_jax._sweep.engine import Engine

Rows = Callable[[np.ndarray], Mapping[str, np.ndarray]]
"""A function from values [key, draw] to each result by draw."""
_BATCH_ROWS, _INDEX_SAMPLES = 2**18, 2**13
_RESAMPLES, _MAP_STEPS = 200, 19


class Answers:
    """The tables that a sweep can give, each made when it is first asked for."""

    def __init__(
        self,
        source: Folder | Design,
        spec: SweepSpec,
        over: Sequence[str] = (),
        outputs: Sequence[str] = (),
        bands: Bands | None = None,
        device: str = "auto",
    ) -> None:
        """The source is a finished sweep's folder, or a design that has not been run."""
        self._source, self.spec, self._bands_asked = source, spec, bands or Bands()
        if isinstance(source, Folder):
            source.check_finished()
            self.count, keys = source.manifest.scenarios, source.manifest.varied
        else:
            self.count, keys = source.count, source.keys
        self.device = choice("device", device, get_args(Device))
        self.over = [choice("over", key, keys) for key in dict.fromkeys(over)]
        self._asked = [choice("output", key, self._result_names) for key in dict.fromkeys(outputs)]
        self._tables: dict[str, pl.DataFrame] = {}

    def table(self, answer: str) -> pl.DataFrame:
        special = self.spec.sweepable.answers.get(answer)
        if answer not in self._tables:
            table = special.table(self) if special else getattr(self, f"_{answer}")()
            self._tables[answer] = table.fill_nan(None)
        return self._tables[answer]

    @cached_property
    def design(self) -> Design:
        source = self._source
        return source if isinstance(source, Design) else design_in(source, type(self.spec))

    @cached_property
    def outputs(self) -> list[str]:
        """The results that the sensitivities explain."""
        unknown, usual = self.design.unknown, self.spec.sweepable.default_outputs(self.design.base)
        refuse_unknown(self._asked, unknown)
        return self._asked or [name for name in usual if name not in unknown] or list(usual)

    @cached_property
    def _folder(self) -> Folder:
        """The finished sweep. A design is run, in a temporary folder, when this is first needed."""
        if isinstance(self._source, Folder):
            return self._source
        from hstock_jax._sweep.run import run

        scratch = Path(tempfile.mkdtemp(prefix="hstock-"))
        weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
        return Folder.open(run(self._source, scratch, device=self.device).folder)

    @cached_property
    def sweep(self) -> Sweep:
        return self._folder.as_finished(self.spec.sweepable.position)

    @cached_property
    def engine(self) -> Engine:
        # Imported here, so that an answer that computes nothing does not wait for JAX.
        from hstock_jax._sweep.engine import Engine

        return Engine(self.design, device=self.device)

    @cached_property
    def _tally(self) -> Tally:
        if self.spec.keep == "summary":
            frames = (pl.read_parquet(file, glob=False) for file in self.sweep.files)
            return Tally.merged(map(Tally.of_frame, frames))
        from hstock_jax._sweep.reduction import Reduction

        reduction = Reduction(self.design, device=self.device)
        chunks = reduction.engine.split(range(self.count))
        return Tally.merged(reduction.engine.in_order(reduction.tally, chunks))

    @cached_property
    def _result_names(self) -> list[str]:
        if self.spec.keep == "summary":
            return self._tally.moments["outcome"].to_list()
        inputs = ("scenario", "name", *self.sweep.varied)
        stored = self.sweep.scan().collect_schema()
        return [name for name in stored if name not in inputs and not name.endswith(CURVE)]

    def _quantiles(self) -> pl.DataFrame:
        """Each result's mean, spread and quantiles, which are empty if any draw leaves it so."""
        if is_tallied := self.spec.keep == "summary":
            moments = self._tally.moments
        else:
            moments = pl.concat(map(self._moments, self._result_names))
        known = moments.filter(pl.col("mean").is_not_nan())
        quantiles = [
            self._tally.quantiles(name)
            if is_tallied
            else streamed_quantiles(partial(self._batches, name), low, high, list(LEVELS.values()))
            for name, low, high in known.select("outcome", "min", "max").rows()
        ]
        levels = pl.DataFrame(quantiles, dict.fromkeys(LEVELS, float), orient="row")
        spread = (pl.col("squares") / pl.col("count")).sqrt()
        rows = known.hstack(levels).select("outcome", "mean", "min", *LEVELS, "max", std=spread)
        return moments.select("outcome").join(rows, "outcome", "left", maintain_order="left")

    def _batches(self, name: str) -> Iterator[np.ndarray]:
        for index, file in enumerate(self.sweep.files):
            shard = pl.scan_parquet(file, glob=False).select(name)
            for start in range(0, len(self._folder.draws_in(index)), _BATCH_ROWS):
                try:
                    yield shard.slice(start, _BATCH_ROWS).collect()[name].cast(float).to_numpy()
                except pl.exceptions.PolarsError:  # Format 1 has no checksums.
                    raise InputError(f"{file}: damaged. Delete it, and run the sweep.") from None

    def _moments(self, name: str) -> pl.DataFrame:
        parts = [
            (name, len(part), part.mean(), part.var() * len(part), part.min(), part.max())
            for part in self._batches(name)
        ]
        return merged_moments(pl.DataFrame(parts, Tally.empty().moments.schema, orient="row"))

    def _losses(self) -> pl.DataFrame:
        sweepable, losses, count = self.spec.sweepable, self._tally.losses, self.count
        best = self._tally.bins.filter(outcome=sweepable.optimum)
        # A stock that dies out before the first span counts there.
        offsets = (best["value"].cast(int) - losses["position"][0]).clip(0)
        return losses.select(
            pl.col("position").alias(sweepable.position),
            expected_loss=pl.col("total") / count,
            worst_loss="worst",
            share_optimal=np.bincount(offsets, best["count"], len(losses)) / count,
        )

    def _bands(self) -> pl.DataFrame:
        return Curves(self.design, self._bands_asked, self.device).bands()

    def _draws(self) -> pl.DataFrame:
        return Curves(self.design, self._bands_asked, self.device).draws()

    def _indices(self) -> pl.DataFrame:
        effort = self.spec.sweepable.effort
        samples = _INDEX_SAMPLES // (math.isqrt(effort) if effort > 4 else 1)
        return sobol_indices(self.design, self.engine.rows, self.outputs, samples)

    def _tornado(self) -> pl.DataFrame:
        return tornado(self.design, self.engine.rows, self.outputs)

    def _map(self) -> pl.DataFrame:
        ranked = self.table("tornado").filter(outcome=self.outputs[-1])["parameter"]
        over = list(dict.fromkeys([*self.over, *ranked]))[:2]
        return heat_map(self.design, self.engine.rows, self.outputs, over)


def sobol_indices(
    design: Design, rows: Rows, outcomes: Sequence[str], samples: int
) -> pl.DataFrame:
    """First-order and total indices by Saltelli's (2010) design, with 95% bootstrap intervals."""
    sequence = Sobol(2 * len(design.keys), design.spec.seed, samples)
    a, b = np.split(sequence.points(np.arange(samples)), 2)
    at_a, at_b = rows(design.at(a)), rows(design.at(b))
    chance = np.full(samples, 1 / samples)
    rng = np.random.default_rng(design.spec.seed)
    weights = np.vstack([chance, rng.multinomial(samples, chance, _RESAMPLES) / samples])
    index_rows = []
    for factor in design.factors:
        from_b = np.isin(design.keys, factor.keys)[:, None]
        at_mixed = rows(design.at(np.where(from_b, b, a)))
        for name in outcomes:
            centre = np.mean([at_a[name], at_b[name]])
            f_a, f_b, f_mixed = (at[name] - centre for at in (at_a, at_b, at_mixed))
            variance = weights @ (f_a**2 + f_b**2) / 2 - (weights @ (f_a + f_b) / 2) ** 2
            constant = variance[0] <= (1e-12 * centre) ** 2
            row: dict[str, object] = {"outcome": name, "parameter": str(factor.name)}
            estimators = {"first_order": f_b * (f_mixed - f_a), "total": (f_a - f_mixed) ** 2 / 2}
            for index, terms in estimators.items():
                shares = weights @ terms / np.maximum(variance, 1e-300) * (not constant)
                lower, upper = np.quantile(shares[1:], [0.025, 0.975])
                row |= {index: shares[0], f"{index}_lower": lower, f"{index}_upper": upper}
            index_rows.append(row)
    order = pl.col("outcome").cast(pl.Enum(outcomes)), -pl.col("total")
    return pl.DataFrame(index_rows).sort(order, maintain_order=True)


def tornado(design: Design, rows: Rows, outcomes: Sequence[str]) -> pl.DataFrame:
    """Each input at its 5th and 95th percentile, with the others at their medians."""
    count = len(design.keys)
    moves = 0.45 * np.eye(count)
    values = design.at(0.5 + np.hstack([-moves, moves, np.zeros((count, 1))]))
    results = rows(values)
    return pl.concat(
        pl.DataFrame(
            {
                "outcome": name,
                "parameter": design.keys,
                "low": values.diagonal(),
                "high": values.diagonal(count),
                "at_low": results[name][:count].astype(float),
                "at_median": float(results[name][-1]),
                "at_high": results[name][count:-1].astype(float),
            }
        ).sort((pl.col("at_high") - pl.col("at_low")).abs(), descending=True, maintain_order=True)
        for name in outcomes
    )


def heat_map(
    design: Design, rows: Rows, outcomes: Sequence[str], over: Sequence[str]
) -> pl.DataFrame:
    """Outcomes on a grid of one or two inputs' quantiles, with the others at their medians."""
    steps = np.linspace(0.05, 0.95, _MAP_STEPS)
    axes = [design.keys.index(key) for key in over]
    medians = np.full((len(design.keys), _MAP_STEPS), 0.5)
    moved = np.arange(len(design.keys))[:, None]
    levels = [design.at(np.where(moved == axis, steps, medians))[axis] for axis in axes]
    values = np.tile(design.at(medians[:, :1]), _MAP_STEPS ** len(axes))
    values[axes] = np.reshape(np.meshgrid(*levels, indexing="ij"), (len(axes), -1))
    results = rows(values)
    columns = dict(zip(over, values[axes], strict=True))
    columns |= {name: results[name] for name in outcomes}
    return pl.DataFrame(columns).unique(over, keep="first", maintain_order=True)
