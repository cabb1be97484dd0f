"""Answers from a sweep, whether it kept its rows or a tally of them."""

from __future__ import annotations

import math
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import numpy as np
import polars as pl

from hstock_jax._errors import InputError, choice
from hstock_jax._sweep import sensitivity
from hstock_jax._sweep.bands import Curves
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.plan import design_in
from hstock_jax._sweep.spec import LEVELS, Bands, Device, SweepSpec
from hstock_jax._sweep.store import CURVE, Folder, Sweep
from hstock_jax._sweep.sweepable import refuse_unknown
from hstock_jax._sweep.tally import Tally, merged_moments, streamed_quantiles

if TYPE_CHECKING:
    from hstock_jax._sweep.engine import Engine

_BATCH, _INDEX_SAMPLES = 2**18, 2**13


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
        self._named = [choice("output", name, self._results) for name in dict.fromkeys(outputs)]
        self._found: dict[str, pl.DataFrame] = {}

    def table(self, answer: str) -> pl.DataFrame:
        own = self.spec.sweepable.answers
        if answer not in self._found:
            made = own[answer].table(self) if answer in own else getattr(self, f"_{answer}")()
            self._found[answer] = made.fill_nan(None)
        return self._found[answer]

    @cached_property
    def design(self) -> Design:
        source = self._source
        return source if isinstance(source, Design) else design_in(source, type(self.spec))

    @cached_property
    def outputs(self) -> list[str]:
        """The results that the sensitivities explain."""
        unknown, usual = self.design.unknown, self.spec.sweepable.explained(self.design.base)
        refuse_unknown(self._named, unknown)
        return self._named or [name for name in usual if name not in unknown] or list(usual)

    @cached_property
    def _folder(self) -> Folder:
        """A design is run, in a temporary folder, only if an answer needs its stored results."""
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
    def _results(self) -> list[str]:
        if self.spec.keep == "summary":
            return self._tally.moments["outcome"].to_list()
        inputs = ("scenario", "name", *self.sweep.varied)
        stored = self.sweep.scan().collect_schema()
        return [name for name in stored if name not in inputs and not name.endswith(CURVE)]

    def _quantiles(self) -> pl.DataFrame:
        """A result that any draw leaves empty has an empty row."""
        is_tallied = self.spec.keep == "summary"
        moments = (
            self._tally.moments if is_tallied else pl.concat(map(self._moments, self._results))
        )
        known = moments.filter(pl.col("mean").is_not_nan())
        quantiles = [
            self._tally.quantiles(name)
            if is_tallied
            else streamed_quantiles(partial(self._column, name), low, high, list(LEVELS.values()))
            for name, low, high in known.select("outcome", "min", "max").rows()
        ]
        levels = pl.DataFrame(quantiles, dict.fromkeys(LEVELS, float), orient="row")
        spread = (pl.col("squares") / pl.col("count")).sqrt()
        rows = known.hstack(levels).select("outcome", "mean", "min", *LEVELS, "max", std=spread)
        return moments.select("outcome").join(rows, "outcome", "left", maintain_order="left")

    def _column(self, name: str) -> Iterator[np.ndarray]:
        for index, file in enumerate(self.sweep.files):
            shard = pl.scan_parquet(file, glob=False).select(name)
            for start in range(0, len(self._folder.draws_in(index)), _BATCH):
                try:
                    yield shard.slice(start, _BATCH).collect()[name].cast(float).to_numpy()
                except pl.exceptions.PolarsError:  # Format 1 has no checksums.
                    raise InputError(f"{file}: damaged. Delete it, and run the sweep.") from None

    def _moments(self, name: str) -> pl.DataFrame:
        parts = [
            (name, len(part), part.mean(), part.var() * len(part), part.min(), part.max())
            for part in self._column(name)
        ]
        return merged_moments(pl.DataFrame(parts, Tally.empty().moments.schema, orient="row"))

    def _losses(self) -> pl.DataFrame:
        sweepable, losses, count = self.spec.sweepable, self._tally.losses, self.count
        best = self._tally.bins.filter(outcome=sweepable.optimum)
        # A stock that dies out before the first span counts there.
        places = (best["value"].cast(int) - losses["position"][0]).clip(0)
        return losses.select(
            pl.col("position").alias(sweepable.position),
            expected_loss=pl.col("total") / count,
            worst_loss="worst",
            share_optimal=np.bincount(places, best["count"], len(losses)) / count,
        )

    def _bands(self) -> pl.DataFrame:
        return Curves(self.design, self._bands_asked, self.device).bands()

    def _draws(self) -> pl.DataFrame:
        return Curves(self.design, self._bands_asked, self.device).draws()

    def _indices(self) -> pl.DataFrame:
        effort = self.spec.sweepable.effort
        samples = _INDEX_SAMPLES // (math.isqrt(effort) if effort > 4 else 1)
        return sensitivity.sobol_indices(self.design, self.engine.rows, self.outputs, samples)

    def _tornado(self) -> pl.DataFrame:
        return sensitivity.tornado(self.design, self.engine.rows, self.outputs)

    def _map(self) -> pl.DataFrame:
        ranked = self.table("tornado").filter(outcome=self.outputs[-1])["parameter"]
        over = list(dict.fromkeys([*self.over, *ranked]))[:2]
        return sensitivity.heat_map(self.design, self.engine.rows, self.outputs, over)
