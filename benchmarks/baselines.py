"""The five-parameter sweep as a capable user would write it, in NumPy and in numba.

Both use running sums, merge the components that share a cycle, and run on every core. Each gives
the best span and its BCR for rows of growth, threshold, escalation, cycle scale and cost scale.
"""

import os
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import polars as pl
from measuring import ROOT

import hstock_jax

SHORTEST, LONGEST = 30, 180
CU, MAINTENANCE, DEMOLITION = 95155.40, 269.91 / 95155.40, 1700 / 95155.40
Q0 = hstock_jax.life_table()["loss_probability"].to_numpy()[:LONGEST]
_POOLS = (
    pl.read_csv(ROOT / "data/raw/2004-table1-components.csv")
    .group_by("cycle_years", maintain_order=True)
    .agg(pl.col("cost_nzd_1997").sum() / CU)
)
CYCLES, COSTS = (column.cast(float).to_numpy() for column in _POOLS)


def _numpy_chunk(values):
    r, threshold, g, cycle_scale, cost_scale = values[:, :, None]
    x, rows = np.arange(LONGEST + 1), np.arange(len(r))[:, None]
    q = np.minimum(1, Q0 * (1 + 78.62 * r**0.7))
    s = np.ones((len(r), LONGEST + 1))
    np.cumprod(1 - q, axis=1, out=s[:, 1:])
    l, escalated = s * np.exp(-r * x), np.exp(g * x)
    fall = 10010 * (1 - threshold)
    spread = fall / 10 - 1
    services = (10010 - fall / (1 + spread * np.exp(-np.log(spread) / 70 * x[:-1]))) / 10000
    due = np.zeros((len(r), LONGEST + 2))
    for cycle, cost in zip(CYCLES, COSTS, strict=True):
        z = np.round(cycle * cycle_scale).astype(int)
        spans = np.minimum(z * np.arange(2, LONGEST // z.min() + 1), LONGEST + 1)
        due[rows, spans] += cost * cost_scale * np.exp((r - g) * z)
    refurbishment = np.cumsum(due[:, 1:-1] * l[:, 1:] * escalated[:, 1:], axis=1)
    l, escalated = l[:, :-1], escalated[:, :-1]
    lived, last_year = l * (1 - q / 2), l * (1 - q) / 2
    given = np.cumsum(lived * services, axis=1) - last_year * services
    upkeep = np.cumsum(lived * escalated, axis=1) - last_year * escalated
    lost = np.cumsum(l * q, axis=1) + 2 * last_year
    bcr = given / (np.exp(r) + DEMOLITION * lost + MAINTENANCE * upkeep + refurbishment)
    bcr = np.where(s[:, :-1] >= 0.001, bcr, 0)[:, SHORTEST - 1 :]
    return bcr.argmax(axis=1) + SHORTEST, bcr.max(axis=1)


def with_numpy(values, chunk=256):
    chunks = (values[:, start : start + chunk] for start in range(0, values.shape[1], chunk))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return tuple(map(np.concatenate, zip(*pool.map(_numpy_chunk, chunks), strict=True)))


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def with_numba(values):
    count = values.shape[1]
    spans, ratios = np.zeros(count, np.int64), np.zeros(count)
    for block in numba.prange((count + 1023) // 1024):
        due = np.zeros(LONGEST + 1)
        for i in range(block * 1024, min(count, block * 1024 + 1024)):
            r, g = values[0, i], values[2, i]
            due[:] = 0
            for part in range(len(CYCLES)):
                z = round(CYCLES[part] * values[3, i])
                weight = COSTS[part] * values[4, i] * np.exp((r - g) * z)
                for span in range(2 * z, LONGEST + 1, z):
                    due[span] += weight
            fall = 10010 * (1 - values[1, i])
            spread = fall / 10 - 1
            decay, shrink, escalate = np.exp(-np.log(spread) / 70), np.exp(-r), np.exp(g)
            factor, entries = 1 + 78.62 * r**0.7, np.exp(r)
            s = l = escalated = 1.0
            given = spent = best = 0.0
            for age in range(LONGEST):
                if s < 0.001:
                    break
                q = min(1.0, Q0[age] * factor)
                services = 1.001 - fall / 10000 / (1 + spread)
                upkeep = MAINTENANCE * escalated
                older, escalated = l * (1 - q) * shrink, escalated * escalate
                spent += due[age + 1] * older * escalated
                if age + 1 >= SHORTEST:
                    bcr = (given + l / 2 * services) / (
                        entries + spent + l * (DEMOLITION + upkeep / 2)
                    )
                    if bcr > best:
                        best, spans[i] = bcr, age + 1
                given += l * (1 - q / 2) * services
                spent += l * (q * DEMOLITION + (1 - q / 2) * upkeep)
                s, l, spread = s * (1 - q), older, spread * decay
            ratios[i] = best
    return spans, ratios
