"""Answers from a finished sweep, whether it kept its rows or a tally of them."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, get_args

import numpy as np
import polars as pl

from hstock_jax._errors import InputError, choice
from hstock_jax._studies.sweep import sensitivity
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.options.answers import chances, timing
from hstock_jax._studies.sweep.plan import design_in
from hstock_jax._studies.sweep.quantiles import LEVELS, ranks, streamed_quantiles
from hstock_jax._studies.sweep.spec import Answer, Device, SweepFile
from hstock_jax._studies.sweep.store import CURVE, Folder, open_sweep
from hstock_jax._studies.sweep.tally import Tally, merged_moments

if TYPE_CHECKING:
    from hstock_jax._studies.sweep.engine import Engine

_BATCH, _BAND_SAMPLE, _INDEX_SAMPLES = 2**18, 2**14, 2**13


def summarise(
    folder: str | os.PathLike[str],
    answer: Answer = "quantiles",
    *,
    over: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    device: str = "auto",
) -> pl.DataFrame:
    """One answer from a finished sweep.

    Args:
        folder: The sweep's folder.
        answer: "quantiles" of each result; "losses" from choosing one span for all scenarios;
            "bands" of the curves; Sobol "indices"; a "tornado"; or a "map" over two inputs. For an
            appraisal, the chances of its "options", and their "timing".
        over: The map's two inputs. The default is the two that move its last result most.
        outputs: The results that the indices, the tornado and the map explain: any of those in
            "quantiles". The default is the BCR, and the optimum or the total cost.
        device: Where any scenarios that the answer needs are computed, as for `sweep`.
    """
    summary = Summary(folder, over, outputs, device)
    return summary.table(choice("answer", answer, get_args(Answer)))


class Summary:
    def __init__(
        self,
        folder: str | os.PathLike[str],
        over: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        device: str = "auto",
    ) -> None:
        self.sweep = open_sweep(folder)
        self._folder = Folder.open(self.sweep.folder)
        self.spec = SweepFile.ready(self._folder.manifest.sweep_file())
        self.device = choice("device", device, get_args(Device))
        self.over = [choice("over", key, self.sweep.varied) for key in _names(over)]
        self.outputs = [choice("output", name, self._results) for name in _names(outputs)]
        self.outputs = self.outputs or list(self.spec.declared.outputs(self.spec.base))
        self._found: dict[Answer, pl.DataFrame] = {}
        if len(self.over) > 2:
            raise InputError("over: a map has at most two inputs.")

    def table(self, answer: Answer) -> pl.DataFrame:
        if answer not in self.spec.answers():
            reason = {
                "indices": "Sobol indices need independent inputs, which a table does not give",
                "losses": f"a sweep of {self.spec.analysis}s has no span to choose",
                "options": "only a sweep over an appraisal has options",
                "timing": 'timing needs an appraisal whose "delay" or event\'s "years" varies',
            }
            raise InputError(f"{self.sweep.folder}: {reason[answer]}.")
        if answer not in self._found:
            self._found[answer] = getattr(self, f"_{answer}")()
        return self._found[answer]

    @cached_property
    def design(self) -> Design:
        return design_in(self._folder)

    @cached_property
    def engine(self) -> Engine:
        """Curves are computed afresh, which is faster than reading them, and needs none stored."""
        # Imported here, so that an answer that computes nothing does not wait for JAX.
        from hstock_jax._studies.sweep.engine import Engine
        from hstock_jax._studies.sweep.problems.problem import problem_of

        return Engine(problem_of(self.design), "held curves", device=self.device)

    @cached_property
    def _tally(self) -> Tally:
        if self.spec.keep == "summary":
            frames = (pl.read_parquet(file, glob=False) for file in self.sweep.files)
            return Tally.merged(map(Tally.of_frame, frames))
        from hstock_jax._studies.sweep.reduction import Reduction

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
            for start in range(0, len(self._folder.scenarios_in(index)), _BATCH):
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
        analysis, losses, count = self.spec.declared, self._tally.losses, self.sweep.scenarios
        best = self._tally.bins.filter(outcome=analysis.optimum)
        # A stock that dies out before the first span counts there.
        places = (best["value"].cast(int) - losses["position"][0]).clip(0)
        return losses.select(
            pl.col("position").alias(analysis.position),
            expected_loss=pl.col("total") / count,
            worst_loss="worst",
            share_optimal=np.bincount(places, best["count"], len(losses)) / count,
        )

    def _bands(self) -> pl.DataFrame:
        size = self.spec.declared.width(self.spec.base)[1] * len(self.engine.problem.positions)
        most = _BAND_SAMPLE * (4 if size <= 256 else 1)
        parts = [curves for _, curves in self.engine.chunks(self.design.sample(most))]
        positions = {self.spec.declared.position: self.engine.problem.positions}

        def band(name: str) -> pl.DataFrame:
            ordered = np.sort(np.concatenate([part[name].T for part in parts], axis=1))
            levels = ordered[:, ranks(LEVELS.values(), ordered.shape[1]).astype(int) - 1].T
            return pl.DataFrame(
                {"outcome": name, **positions, **dict(zip(LEVELS, levels, strict=True))}
            )

        return pl.concat(map(band, parts[0]))

    def _indices(self) -> pl.DataFrame:
        samples = _INDEX_SAMPLES // (
            math.isqrt(self.spec.declared.effort) if self.spec.study else 1
        )
        return sensitivity.sobol_indices(self.design, self.engine.rows, self.outputs, samples)

    def _tornado(self) -> pl.DataFrame:
        return sensitivity.swings(self.design, self.engine.rows, self.outputs)

    def _options(self) -> pl.DataFrame:
        return chances(self.spec.study, self.table("quantiles"))  # type: ignore[arg-type]

    def _timing(self) -> pl.DataFrame:
        return timing(self.spec.study, self.design, self.engine.rows)  # type: ignore[arg-type]

    def _map(self) -> pl.DataFrame:
        ranked = self.table("tornado").filter(outcome=self.outputs[-1])["parameter"]
        over = list(dict.fromkeys([*self.over, *ranked]))[:2]
        return sensitivity.mapped(self.design, self.engine.rows, self.outputs, over)


def _names(given: Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(given or ()))
