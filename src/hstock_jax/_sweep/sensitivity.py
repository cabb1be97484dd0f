"""Which inputs decide a result: Sobol indices, one-at-a-time swings, and a map over two inputs."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl

from hstock_jax._sweep.designs import Design, Sobol

Rows = Callable[[np.ndarray], Mapping[str, np.ndarray]]
_RESAMPLES = 200
_MAP_STEPS = 19


def sobol_indices(
    design: Design, rows: Rows, outcomes: Sequence[str], samples: int
) -> pl.DataFrame:
    """First-order and total indices by Saltelli's (2010) design, with 95% bootstrap intervals."""
    sequence = Sobol(2 * len(design.keys), design.spec.seed, samples)
    a, b = np.split(sequence.points(np.arange(samples)), 2)
    at_a, at_b = rows(design.at(a)), rows(design.at(b))
    chance = np.full(samples, 1 / samples)
    resamples = np.random.default_rng(design.spec.seed).multinomial(samples, chance, _RESAMPLES)
    weights = np.vstack([chance, resamples / samples])
    found = []
    for factor in design.factors:
        from_b = np.isin(design.keys, factor.keys)[:, None]
        at_mixed = rows(design.at(np.where(from_b, b, a)))
        for name in outcomes:
            centre = np.mean([at_a[name], at_b[name]])
            f_a, f_b, f_mixed = (at[name] - centre for at in (at_a, at_b, at_mixed))
            variance = weights @ (f_a**2 + f_b**2) / 2 - (weights @ (f_a + f_b) / 2) ** 2
            constant = variance[0] <= (1e-12 * centre) ** 2
            row: dict[str, object] = {"outcome": name, "parameter": str(factor.name)}
            for index, terms in (
                ("first_order", f_b * (f_mixed - f_a)),
                ("total", (f_a - f_mixed) ** 2 / 2),
            ):
                shares = weights @ terms / np.maximum(variance, 1e-300) * (not constant)
                lower, upper = np.quantile(shares[1:], [0.025, 0.975])
                row |= {index: shares[0], f"{index}_lower": lower, f"{index}_upper": upper}
            found.append(row)
    return pl.DataFrame(found).sort(
        pl.col("outcome").cast(pl.Enum(outcomes)), -pl.col("total"), maintain_order=True
    )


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
    medians, moved = (
        np.full((len(design.keys), _MAP_STEPS), 0.5),
        np.arange(len(design.keys))[:, None],
    )
    levels = [design.at(np.where(moved == axis, steps, medians))[axis] for axis in axes]
    values = np.tile(design.at(medians[:, :1]), _MAP_STEPS ** len(axes))
    values[axes] = np.reshape(np.meshgrid(*levels, indexing="ij"), (len(axes), -1))
    results = rows(values)
    columns = dict(zip(over, values[axes], strict=True)) | {
        name: results[name] for name in outcomes
    }
    return pl.DataFrame(columns).unique(over, keep="first", maintain_order=True)
