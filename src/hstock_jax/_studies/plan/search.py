"""The search for a plan: its limits as rows, the solver's process, and a ranked list to beat."""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hstock_jax._model import knapsack
from hstock_jax._model.knapsack import Knapsack, relative_gap
from hstock_jax._stock.inputs import Inputs
from hstock_jax._studies.plan.choices import BASELINE, Choices


class LimitRows(NamedTuple):
    """A row for each limit, side and year that binds. In each, sign x counted <= sign x bound."""

    limit: np.ndarray
    year: np.ndarray
    sign: np.ndarray
    bound: np.ndarray
    counting: np.ndarray
    """By [row, year]: which years' amounts it counts."""
    scale: np.ndarray
    """Its limit's usual yearly size, so that misses of different limits can be compared."""

    @classmethod
    def of(cls, inputs: Inputs, baseline: np.ndarray) -> "LimitRows":
        """`baseline` is the whole stock's limited amounts by [limit, year]."""
        shape = len(inputs.limits), 2, baseline.shape[1]
        bounds = np.reshape([limit.counted_bounds(inputs.years) for limit in inputs.limits], shape)
        limit, side, year = np.nonzero(~np.isnan(bounds))
        counting = np.array([limit.counting(inputs.years) for limit in inputs.limits])
        sizes = [
            np.nanmean(np.abs(limit.bounds_by_year(inputs.years))) or np.abs(amounts).max() or 1
            for limit, amounts in zip(inputs.limits, baseline, strict=True)
        ]
        counted = counting[limit, year] if len(limit) else np.zeros((0, shape[2]))
        return cls(
            limit, year, 2 * side - 1, bounds[limit, side, year], counted, np.array(sizes)[limit]
        )

    def counted(self, amounts: np.ndarray) -> np.ndarray:
        """Amounts by [..., limit, year], as each row counts them."""
        counted = np.zeros((*amounts.shape[:-2], len(self.limit)))
        for limit in np.unique(self.limit):
            rows = self.limit == limit
            counted[..., rows] = amounts[..., limit, :] @ self.counting[rows].T
        return counted

    def missed(self, amounts: np.ndarray) -> np.ndarray:
        """By how much the whole stock's amounts miss each row, beyond rounding."""
        excess = self.sign * (self.counted(amounts) - self.bound)
        return np.where(excess > 2 * knapsack.TOLERANCE * self.scale, excess, 0)


@dataclass
class SearchResult:
    chosen: np.ndarray
    """Each place's choice."""
    bound: float | None = None
    """The least that any plan can add to the baseline's cost."""
    prices: np.ndarray | None = None
    stopped: str = ""
    """Why the search ended early, if it did: "time" or "interrupted"."""
    is_impossible: bool = False
    other_bounds: list[float | None] = field(default_factory=list)


def search(
    inputs: Inputs,
    choices: Choices,
    allowed: np.ndarray,
    rows: LimitRows,
    other_limits: Sequence[np.ndarray],
    report: Callable[[str], None],
) -> SearchResult:
    """The best plan, and the bound under each of some `other_limits` on the rows.

    A study that has a programme of its own is not searched.
    """
    count, columns = len(inputs.places), np.flatnonzero(allowed)
    place, weights = choices.place[columns], rows.sign / rows.scale
    baseline = rows.counted(choices.limited[:count].sum(axis=0))
    # Counting from the baseline leaves most entries at 0, and the solver's gap on what is added.
    cost = choices.cost(inputs.objective)
    added = cost[columns] - cost[place]
    unit = np.abs(added).max() / 100 or 1
    entries = rows.counted(choices.limited[columns] - choices.limited[place]) * weights
    entries[np.abs(entries) < 1e-13] = 0
    problem = place, added / unit, sparse.csc_array(entries.T), (rows.bound - baseline) * weights
    eased = rows.counting.sum(axis=1), (np.arange(len(rows.limit)), rows.limit)
    task = {
        "problem": problem,
        "more_a_year": sparse.csc_array(eased, (len(rows.limit), len(inputs.limits))),
        "gap": inputs.gap,
        "seconds": 0 if inputs.programme else inputs.time_limit,
        "other_bounds": [(bound - baseline) * weights for bound in other_limits],
    }
    best = SearchResult(columns[Knapsack(*problem).cheapest(added)])

    def hear(news: dict[str, Any]) -> None:
        if "chosen" in news:
            best.chosen = columns[news["chosen"]]
        if "bound" in news:
            best.bound = news["bound"] and news["bound"] * unit
        if "prices" in news:
            best.prices = None if news["prices"] is None else news["prices"] * unit / rows.scale
        if "other" in news:
            best.other_bounds.append(news["other"] and news["other"] * unit)
        best.stopped = news.get("stopped", best.stopped)
        best.is_impossible = news.get("is_impossible", best.is_impossible)
        gap = gap_of(inputs, choices, best)
        nearness = "" if gap is None else f": within {gap:.2%} of the bound"
        report(f"Searching{nearness}. Ctrl-C keeps the best plan so far")

    run_solver(task, hear)
    return best


def gap_of(inputs: Inputs, choices: Choices, best: SearchResult) -> float | None:
    """How far a plan may be from the best, as a share of what it adds to the baseline."""
    if best.bound is None:
        return None
    cost = choices.cost(inputs.objective)
    added, size = (cost[best.chosen] - cost[: len(best.chosen)]).sum(), np.abs(cost).max() or 1
    return relative_gap(added / size, best.bound / size)


def run_solver(task: dict[str, Any], hear: Callable[[dict[str, Any]], None]) -> None:
    """Pass on what the solver sends, until it ends, its time is up, or the user interrupts it."""
    command = [sys.executable, "-P", "-m", knapsack.__name__]
    news: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
    # The solver keeps its own time if it can. It also needs a moment to start.
    deadline = time.monotonic() + task["seconds"] + 2 if task["seconds"] else np.inf
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def listen(into: Any, out_of: Any) -> None:
            with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
                with into:
                    pickle.dump(task, into)
                while True:
                    news.put(pickle.load(out_of))
            news.put(None)

        listener = threading.Thread(target=listen, args=(process.stdin, process.stdout))
        listener.start()
        try:
            while time.monotonic() < deadline:
                try:
                    latest = news.get(timeout=0.2)
                except queue.Empty:
                    latest = {}
                if latest is None:
                    if process.wait():
                        raise RuntimeError(f"The solver failed with status {process.returncode}.")
                    return
                deadline = np.inf if "is_searched" in latest else deadline
                hear(latest)
            hear({"stopped": "time"})
        except KeyboardInterrupt:
            hear({"stopped": "interrupted"})
        finally:
            process.kill()
            listener.join()


def ranked_list(
    choices: Choices, allowed: np.ndarray, rows: LimitRows, cost: np.ndarray
) -> np.ndarray:
    """Each place's choice, working down the options from the least cost for each tonne avoided.

    An option is ranked as if it were taken at once. It is then given the cheapest year in which it
    makes no limit's miss worse, and if possible helps with the earliest miss. The list ends when
    the limits are met and no option saves money.
    """
    count = (choices.scenario == BASELINE).sum()
    by_place = np.arange(len(allowed)).reshape(-1, count)
    chosen = by_place[allowed[by_place].argmax(axis=0), np.arange(count)]
    amounts, emissions = choices.limited[chosen].sum(axis=0), choices.totals["emissions"]
    avoided, dearer = emissions[choices.place] - emissions, cost - cost[choices.place]
    at_once = np.flatnonzero((choices.delay == 0) & (avoided > 0))
    for option in at_once[np.argsort(dearer[at_once] / avoided[at_once], kind="stable")]:
        place, missed = choices.place[option], rows.missed(amounts)
        if dearer[option] > 0 and not missed.any():
            break
        candidates = by_place[:, place]
        candidates = candidates[
            allowed[candidates] & (choices.scenario[candidates] == choices.scenario[option])
        ]
        changed = amounts + choices.limited[candidates] - choices.limited[place]
        misses = rows.missed(changed)
        fits = (misses <= missed + 1e-9 * rows.scale).all(axis=1)
        if chosen[place] == place and fits.any():
            first_helped = np.where(misses < missed, rows.year, np.inf).min(axis=1)
            best = np.lexsort([cost[candidates], first_helped, ~fits])[0]
            chosen[place], amounts = candidates[best], changed[best]
    return chosen
