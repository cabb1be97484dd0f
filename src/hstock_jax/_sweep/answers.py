"""Answers from a finished sweep, whether it kept its rows or a tally of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, get_args

import numpy as np
import polars as pl

from hstock_jax._errors import InputError, choice, listed, quoted
from hstock_jax._sweep import sensitivity
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.plan import design_in
from hstock_jax._sweep.spec import COMMON_ANSWERS, Bands, Device, SweepSpec
from hstock_jax._sweep.store import CURVE, Folder
from hstock_jax._sweep.tally import LEVELS, Tally, merged_moments, ranks, streamed_quantiles

if TYPE_CHECKING:
    from hstock_jax._sweep.engine import Engine

_BATCH, _BAND_SAMPLE, _INDEX_SAMPLES = 2**18, 2**14, 2**13
_NEEDS = {
    "indices": "independent inputs, and a table of draws does not give them",
    "losses": "a span or an age to choose",
}


class Answers:
    """The tables that a finished sweep can give, each made when it is first asked for."""

    def __init__(
        self,
        folder: Folder,
        spec_class: type[SweepSpec],
        over: Sequence[str] = (),
        outputs: Sequence[str] = (),
        bands: Bands | None = None,
        device: str = "auto",
    ) -> None:
        folder.check_finished()
        self._folder, self.bands = folder, bands or Bands()
        self.spec = spec_class.ready(folder.manifest.sweep_file())
        self.sweep = folder.as_finished(self.spec.sweepable.position)
        self.device = choice("device", device, get_args(Device))
        self.over = [choice("over", key, self.sweep.varied) for key in dict.fromkeys(over)]
        self.outputs = [choice("output", name, self._results) for name in dict.fromkeys(outputs)]
        self.outputs = self.outputs or list(self.spec.sweepable.explained(self.spec.base))
        self._found: dict[str, pl.DataFrame] = {}
        if len(self.over) > 2:
            raise InputError("over: a map has at most two inputs.")

    def table(self, answer: str) -> pl.DataFrame:
        own = self.spec.sweepable.answers
        if not self.spec.has(answer):
            allowed = [name for name in (*COMMON_ANSWERS, *own) if self.spec.has(name)]
            needs = own[answer].needs if answer in own else _NEEDS.get(answer)
            raise InputError(
                f"{self.sweep.folder}: this sweep has no {quoted(answer)}"
                f"{f', which needs {needs}' if needs else ''}. "
                f"Its answers are {listed(allowed)}."
            )
        if answer not in self._found:
            made = own[answer].table(self) if answer in own else getattr(self, f"_{answer}")()
            self._found[answer] = made
        return self._found[answer]

    @cached_property
    def design(self) -> Design:
        return design_in(self._folder, type(self.spec))

    @cached_property
    def engine(self) -> Engine:
        """Curves are computed afresh, which is faster than reading them, and needs none stored."""
        # Imported here, so that an answer that computes nothing does not wait for JAX.
        from hstock_jax._sweep.engine import Engine

        return Engine(self.design, "held curves", device=self.device)

    @cached_property
    def _tally(self) -> Tally:
        if self.spec.keep == "summary":
            frames = (pl.read_parquet(file, glob=False) for file in self.sweep.files)
            return Tally.merged(map(Tally.of_frame, frames))
        from hstock_jax._sweep.reduction import Reduction

        reduction = Reduction(self.design, device=self.device)
        chunks = reduction.engine.split(range(self.sweep.scenarios))
        return Tally.merged(reduction.engine.in_order(reduction.tally, chunks))

    @cached_property
    def _results(self) -> list[str]:
        if self.spec.keep == "summary":
            return self._tally.moments["outcome"].to_list()
        inputs = ("scenario", "name", *self.sweep.varied)
        stored = self.sweep.scan().collect_schema()
        return [name for name in stored if name not in inputs and not name.endswith(CURVE)]

    def _quantiles(self) -> pl.DataFrame:
        if self.spec.keep == "summary":
            moments = self._tally.moments
            found = list(map(self._tally.quantiles, self._results))
        else:
            moments = pl.concat(map(self._moments, self._results))
            found = [
                streamed_quantiles(partial(self._column, name), low, high, list(LEVELS.values()))
                for name, low, high in moments.select("outcome", "min", "max").rows()
            ]
        levels = pl.DataFrame(found, list(LEVELS), orient="row")
        spread = (pl.col("squares") / pl.col("count")).sqrt()
        return moments.hstack(levels).select("outcome", "mean", "min", *LEVELS, "max", std=spread)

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
        sweepable, losses, count = self.spec.sweepable, self._tally.losses, self.sweep.scenarios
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
        size = self.spec.sweepable.width(self.spec.base)[1] * len(self.engine.positions)
        most = _BAND_SAMPLE * (4 if size <= 256 else 1)
        parts = [curves for _, curves in self.engine.chunks(self.design.sample(most))]
        positions = {self.spec.sweepable.position: self.engine.positions}

        def band(name: str) -> pl.DataFrame:
            ordered = np.sort(np.concatenate([part[name].T for part in parts], axis=1))
            levels = ordered[:, ranks(LEVELS.values(), ordered.shape[1]).astype(int) - 1].T
            return pl.DataFrame(
                {"outcome": name, **positions, **dict(zip(LEVELS, levels, strict=True))}
            )

        names = [choice("output", name, parts[0]) for name in dict.fromkeys(self.bands.outputs)]
        return pl.concat(map(band, names or parts[0]))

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
