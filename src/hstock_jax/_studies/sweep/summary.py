"""Answers from a finished sweep, read a batch at a time."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import get_args

import numpy as np
import polars as pl

from hstock_jax._errors import InputError, choice
from hstock_jax._studies.sweep import sensitivity
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.engine import Engine
from hstock_jax._studies.sweep.problems import Problem
from hstock_jax._studies.sweep.quantiles import LEVELS, streamed_quantiles
from hstock_jax._studies.sweep.spec import Answer, SweepFile
from hstock_jax._studies.sweep.store import CURVE, POSITIONS, Folder, open_sweep

# What each analysis is judged by, and what else its inputs decide.
OUTCOMES = {
    "refurbishment": ("bcr", "optimum_span"),
    "rehabilitation": ("bcr_lower", "optimum_age"),
    "projection": ("bcr", "total_cost"),
}
_BATCH, _BAND_SAMPLE, _INDEX_SAMPLES = 2**18, 2**14, 2**13


def summarise(
    folder: str | os.PathLike[str],
    answer: Answer = "quantiles",
    *,
    over: Sequence[str] | None = None,
) -> pl.DataFrame:
    """One answer from a finished sweep.

    Args:
        folder: The sweep's folder.
        answer: "quantiles" of each result; "losses" from choosing one span for all scenarios;
            "bands" of the curves; Sobol "indices"; a "tornado"; or a "map" over two inputs.
        over: The map's two inputs. The default is the two that move the optimum most.
    """
    return Summary(folder, over).table(choice("answer", answer, get_args(Answer)))


class Summary:
    def __init__(self, folder: str | os.PathLike[str], over: Sequence[str] | None = None) -> None:
        self.sweep = open_sweep(folder)
        document = Folder.open(self.sweep.folder).manifest.spec
        listed: dict[str, list] = {"table": []} if document["design"] == "table" else {}
        self.spec = SweepFile.ready(document | listed)
        self.outcomes = OUTCOMES[self.spec.analysis]
        self.over = [choice("over", key, self.sweep.varied) for key in dict.fromkeys(over or ())]
        self._found: dict[Answer, pl.DataFrame] = {}
        if len(self.over) > 2:
            raise InputError("over: a map has at most two inputs.")

    def table(self, answer: Answer) -> pl.DataFrame:
        if answer not in self.spec.answers():
            reason = {
                "indices": "Sobol indices need independent inputs, which a table does not give",
                "losses": "a projection has no span to choose",
            }
            raise InputError(f"{self.sweep.folder}: {reason[answer]}.")
        if answer not in self._found:
            self._found[answer] = getattr(self, f"_{answer}")()
        return self._found[answer]

    def tables(self) -> dict[str, pl.DataFrame]:
        """Every answer that this sweep allows."""
        return {answer: self.table(answer) for answer in self.spec.answers()}

    @cached_property
    def design(self) -> Design:
        if self.spec.design == "table":
            return Design.of_table(self.spec, self.sweep.scan().select(self.sweep.varied).collect())
        return Design.of(self.spec)

    @cached_property
    def engine(self) -> Engine:
        """Curves are computed afresh, which is faster than reading them, and needs none stored."""
        return Engine(Problem.of(self.design), curves=True)

    def _batches(self, *columns: str) -> Iterator[np.ndarray]:
        """Stored values as [column, scenario]."""
        for file in self.sweep.files:
            shard = pl.scan_parquet(file, glob=False).select(columns)
            for start in range(0, shard.select(pl.len()).collect().item(), _BATCH):
                yield shard.slice(start, _BATCH).collect().to_numpy().T

    def _quantiles(self) -> pl.DataFrame:
        inputs = ("scenario", "name", *self.sweep.varied)
        stored = self.sweep.scan().collect_schema()
        rows = []
        for name in (name for name in stored if name not in inputs and not name.endswith(CURVE)):
            batches = partial(self._column, name)
            lows, highs, sums = np.array(
                [(part.min(), part.max(), part.sum(dtype=float)) for part in batches()]
            ).T
            quantiles = streamed_quantiles(batches, lows.min(), highs.max(), list(LEVELS.values()))
            rows.append(
                (name, sums.sum() / self.sweep.scenarios, lows.min(), *quantiles, highs.max())
            )
        return pl.DataFrame(rows, ["outcome", "mean", "min", *LEVELS, "max"], orient="row")

    def _column(self, name: str) -> Iterator[np.ndarray]:
        return (batch[0] for batch in self._batches(name))

    def _positions(self) -> pl.Series:
        return pl.Series(POSITIONS[self.spec.analysis], self.engine.problem.positions)

    def _losses(self) -> pl.DataFrame:
        positions, engine = self._positions(), self.engine

        def losses(values: np.ndarray) -> tuple[np.ndarray, ...]:
            curve = _held_at_ends(engine.chunk(values)[1][self.outcomes[0]])
            loss = 1 - curve / np.maximum(curve.max(axis=1, keepdims=True), 1e-300)
            return (
                loss.sum(axis=0),
                loss.max(axis=0),
                np.bincount(loss.argmin(axis=1), minlength=len(positions)),
            )

        total, worst, wins = np.zeros((3, len(positions)))
        chunks = (
            chunk for batch in self._batches(*self.sweep.varied) for chunk in engine.split(batch)
        )
        for sums, most, best in engine.in_order(losses, chunks):
            total, worst, wins = total + sums, np.maximum(worst, most), wins + best
        count = self.sweep.scenarios
        return positions.to_frame().with_columns(
            expected_loss=total / count, worst_loss=worst, share_optimal=wins / count
        )

    def _bands(self) -> pl.DataFrame:
        count = self.sweep.scenarios
        sample = self.sweep.scan().head(_BAND_SAMPLE)
        if self.spec.design != "sobol" and count > _BAND_SAMPLE:
            chosen = np.random.default_rng(self.spec.seed).choice(
                count, _BAND_SAMPLE, replace=False
            )
            sample = self.sweep.scan().filter(pl.col("scenario").is_in(chosen.tolist()))
        values = sample.select(self.sweep.varied).collect(engine="streaming").to_numpy().T
        parts = [curves for _, curves in self.engine.chunks(values)]
        bands = []
        for name in parts[0]:
            curve = _held_at_ends(np.concatenate([part[name] for part in parts]))
            levels = np.quantile(curve, list(LEVELS.values()), axis=0, method="inverted_cdf")
            bands.append(
                self._positions()
                .to_frame()
                .select(
                    pl.lit(name).alias("outcome"),
                    pl.all(),
                    **dict(zip(LEVELS, levels, strict=True)),
                )
            )
        return pl.concat(bands)

    def _indices(self) -> pl.DataFrame:
        samples = _INDEX_SAMPLES // (8 if self.spec.study else 1)
        return sensitivity.sobol_indices(self.design, self.engine.rows, self.outcomes, samples)

    def _tornado(self) -> pl.DataFrame:
        return sensitivity.swings(self.design, self.engine.rows, self.outcomes)

    def _map(self) -> pl.DataFrame:
        ranked = self.table("tornado").filter(outcome=self.outcomes[1])["parameter"]
        over = list(dict.fromkeys([*self.over, *ranked]))[:2]
        return sensitivity.mapped(self.design, self.engine.rows, self.outcomes, over)


def _held_at_ends(curves: np.ndarray) -> np.ndarray:
    """A span that a scenario cannot have counts as the nearest that it can."""
    known = ~np.isnan(curves)
    if known.all():
        return curves
    first = known.argmax(axis=1)[:, None]
    last = first + known.sum(axis=1, keepdims=True) - 1
    return np.take_along_axis(curves, np.clip(np.arange(curves.shape[1]), first, last), axis=1)
