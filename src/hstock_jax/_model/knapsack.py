"""Choosing one column for each place, within limits, by HiGHS.

It runs as a process of its own, which reads a task and writes each better answer as it finds one.
HiGHS can overrun its time limit and cannot always be interrupted, but a process can be ended.
"""

import contextlib
import pickle
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

TOLERANCE = 1e-9
"""By how much a row may pass its bound. The rows are scaled to be near 1."""
_FIRST_COLUMNS, _NODES_PER_ROUND, _ROUNDS_WITHOUT_PLAN = 300, 500, 3
_MOST_COLUMNS_RELAXED, _SAMPLE_STEP, _COLUMNS_PER_PLACE, _LEAST_GAIN = 20_000, 8, 3, 1e-7
_MOST_COLUMNS_SOLVED = 1000
"""With no more choices than this, the first round looks for the very best, whatever the gap."""


@dataclass(frozen=True)
class Knapsack:
    """Take one column for each place at the least cost, so that `rows @ x <= most`."""

    place: np.ndarray
    cost: np.ndarray
    rows: Any
    most: np.ndarray
    slack: Any = None
    """By [row, slack]: the room that a unit of each slack gives. Each unit costs 1."""

    def excess(self, chosen: np.ndarray) -> np.ndarray:
        return np.maximum(0, self.rows[:, chosen].sum(axis=1) - self.most)

    def slack_needed(self, chosen: np.ndarray) -> np.ndarray:
        per_unit = self.slack.power(-1.0)
        excess = np.where((excess := self.excess(chosen)) > TOLERANCE, excess, 0)
        return (sparse.diags_array(excess) @ per_unit).max(axis=0).toarray().ravel()

    def value(self, chosen: np.ndarray | None) -> float:
        """A plan's cost, which is infinite if it breaks a row that has no slack."""
        if chosen is None:
            return np.inf
        breaks = self.excess(chosen) > TOLERANCE
        if self.slack is None:
            return np.inf if breaks.any() else self.cost[chosen].sum()
        has_no_slack = self.slack.sum(axis=1) == 0
        return np.inf if (breaks & has_no_slack).any() else self.slack_needed(chosen).sum()

    def cheapest(self, cost: np.ndarray, count: int = 1) -> np.ndarray:
        """Each place's `count` columns of least `cost`. The earlier wins a tie."""
        order = np.lexsort((cost, self.place))
        place = self.place[order]
        return order[np.arange(len(order)) - np.searchsorted(place, place) < count]

    def sample(self) -> "Knapsack":
        """A smaller problem of every few places, with their share of each row's bound."""
        columns = np.flatnonzero(self.place % _SAMPLE_STEP == 0)
        place, most = self.place[columns] // _SAMPLE_STEP, self.most / _SAMPLE_STEP
        return Knapsack(place, self.cost[columns], self.rows[:, columns], most, self.slack)

    def model(self, columns: np.ndarray, whole_numbers: bool) -> Any:
        places = self.place.max() + 1
        positions = self.place[columns], np.arange(len(columns))
        one_per_place = sparse.csc_array((np.ones(len(columns)), positions), (places, len(columns)))
        slack = sparse.csc_array((len(self.most), 0)) if self.slack is None else -self.slack
        blocks = [[self.rows[:, columns], slack], [one_per_place, None]]
        matrix = sparse.block_array(blocks, format="csc")
        slack_costs = np.ones(slack.shape[1])
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        for tolerance in ("mip_feasibility_tolerance", "primal_feasibility_tolerance"):
            highs.setOptionValue(tolerance, TOLERANCE)
        highs.passModel(
            *(matrix.shape[1], matrix.shape[0], matrix.nnz, 1, 1, 0.0),
            np.append(self.cost[columns], slack_costs),
            np.zeros(matrix.shape[1]),
            np.full(matrix.shape[1], np.inf),
            np.append(np.full(len(self.most), -np.inf), np.ones(places)),
            np.append(self.most, np.ones(places)),
            *(matrix.indptr[:-1], matrix.indices, matrix.data),
            np.append(np.full(len(columns), whole_numbers), 0 * slack_costs).astype(np.int32),
        )
        return highs


class Relaxation(NamedTuple):
    """The best that could be done if a place could be split among its choices."""

    bound: float
    shares: np.ndarray
    reduced_cost: np.ndarray
    """The least by which any plan that takes a column must pass the bound."""
    prices: np.ndarray


def solve_relaxation(problem: Knapsack, start: np.ndarray | None = None) -> Relaxation | None:
    """Solve the relaxation, or give None if the rows cannot be met. `start` is known to meet them.

    HiGHS is slow on very many columns. So it gets the few that look best at the prices of a sample
    of the places, and then any that its own prices show to be better, until there are none.
    """
    all_columns = np.arange(len(problem.cost))
    if len(all_columns) <= _MOST_COLUMNS_RELAXED or problem.place.max() < _SAMPLE_STEP:
        return _relaxed_on(problem, all_columns)
    guess = solve_relaxation(problem.sample())
    priced = problem.cost + (0 if guess is None else guess.prices @ problem.rows)
    promising = problem.cheapest(priced, _COLUMNS_PER_PLACE)
    columns = np.union1d(promising, all_columns[:0] if start is None else start)
    if (relaxation := _relaxed_on(problem, columns)) is None:
        row_slack = sparse.eye_array(len(problem.most), format="csc")
        nearest = solve_relaxation(replace(problem, cost=0 * problem.cost, slack=row_slack))
        assert nearest is not None
        columns = np.union1d(columns, np.flatnonzero(nearest.shares))
        relaxation = _relaxed_on(problem, columns)
    while relaxation is not None:
        best = problem.cheapest(relaxation.reduced_cost, _COLUMNS_PER_PLACE)
        better = np.setdiff1d(best[relaxation.reduced_cost[best] < -_LEAST_GAIN], columns)
        if not len(better):
            break
        columns = np.union1d(columns, better)
        relaxation = _relaxed_on(problem, columns)
    return relaxation


def _relaxed_on(problem: Knapsack, columns: np.ndarray) -> Relaxation | None:
    """Solve the relaxation with only some columns, and give the reduced costs of them all."""
    highs = problem.model(columns, whole_numbers=False)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution, shares = highs.getSolution(), np.zeros(len(problem.cost))
    shares[columns] = solution.col_value[: len(columns)]
    row_duals, place_duals = np.split(np.array(solution.row_dual), [len(problem.most)])
    reduced = problem.cost - row_duals @ problem.rows - place_duals[problem.place]
    return Relaxation(highs.getObjectiveValue(), shares, reduced, np.maximum(0, -row_duals))


def relative_gap(value: float, bound: float) -> float:
    """How far a plan is above the bound, as a share of what it adds to the baseline's cost."""
    if value == np.inf:  # There is no plan yet.
        return np.inf
    return 0.0 if value - bound <= 1e-9 else (value - bound) / (abs(value) or abs(bound))


class _Search:
    """Rounds of HiGHS on ever more columns, taken in the order of their reduced cost."""

    def __init__(
        self, problem: Knapsack, gap: float, deadline: float, send: Callable[..., None]
    ) -> None:
        self.problem, self.gap, self.deadline, self.send = problem, gap, deadline, send
        self.chosen: np.ndarray | None = None
        self.value, self.bound = np.inf, -np.inf

    def run(self, start: np.ndarray | None) -> np.ndarray | None:
        """Find the best plan. With no `start`, give up after a few rounds that find none."""
        problem = self.problem
        if (relaxation := solve_relaxation(problem, start)) is None:
            return start
        self.bound = relaxation.bound
        if problem.slack is None:
            self.send(bound=self.bound, prices=relaxation.prices)
        self._offer(start)
        self._offer(problem.cheapest(-relaxation.shares))
        reduced = np.where(relaxation.shares > TOLERANCE, -1, relaxation.reduced_cost.clip(0))
        order, is_small = np.argsort(reduced, kind="stable"), len(reduced) <= _MOST_COLUMNS_SOLVED
        count, rounds = len(reduced) if is_small else (reduced < 0).sum() + _FIRST_COLUMNS, 0
        while relative_gap(self.value, self.bound) > (0 if is_small and not rounds else self.gap):
            if time.monotonic() > self.deadline:
                self.send(stopped="time")
                break
            if self.chosen is None and rounds == _ROUNDS_WITHOUT_PLAN:
                break
            # A column whose reduced cost is above the gap can be in no better plan.
            useful = (reduced <= self.value - relaxation.bound).sum()
            best_so_far = order[:0] if self.chosen is None else self.chosen
            columns = np.union1d(order[: min(count, useful)], best_so_far)
            outside_bound = relaxation.bound + reduced[order[count]] if count < useful else np.inf
            is_last = count >= useful and rounds > 0 and self.chosen is not None
            gap = 0 if is_small and not rounds else self.gap * (1 if is_last else 0.25)
            if self._round(columns.astype(int), outside_bound, gap, is_last) and count >= useful:
                break
            count, rounds = min(2 * count - (reduced < 0).sum(), len(order)), rounds + 1
        return self.chosen

    def _round(self, columns: np.ndarray, outside_bound: float, gap: float, is_last: bool) -> bool:
        """Solve on some columns, and say if that finished. `outside_bound` is for other plans."""
        highs = self.problem.model(columns, whole_numbers=True)
        options = {"mip_rel_gap": gap, "mip_abs_gap": 1e-10}
        options["time_limit"] = max(self.deadline - time.monotonic(), 0.01)
        # Rounds end at a count of nodes, and not at a time, so that a plan can be repeated.
        options |= {} if is_last else {"mip_max_nodes": _NODES_PER_ROUND}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if self.chosen is not None:
            start = np.isin(columns, self.chosen).astype(float)
            highs.setSolution(len(columns), np.arange(len(columns), dtype=np.int32), start)

        def offer(values: Any) -> None:
            taken = columns[np.array(values)[: len(columns)] > 0.5]
            self._offer(taken[np.argsort(self.problem.place[taken])])

        def stop_within_gap(event: Any) -> None:
            event.interrupt(gap > 0 and relative_gap(self.value, self.bound) <= self.gap)

        highs.cbMipImprovingSolution.subscribe(lambda event: offer(event.data_out.mip_solution))
        highs.cbMipInterrupt.subscribe(stop_within_gap)
        if highs.run() == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS failed: {highs.getModelStatus()}")
        status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
        if highs.getSolution().value_valid:
            offer(highs.getSolution().col_value)
        inside_bound = np.inf if status == statuses.kInfeasible else highs.getInfo().mip_dual_bound
        self.bound = max(self.bound, min(inside_bound, outside_bound, self.value))
        if self.problem.slack is None and np.isfinite(self.bound):
            self.send(bound=self.bound)
        if status == statuses.kTimeLimit:
            self.send(stopped="time")
        return status in (statuses.kOptimal, statuses.kInfeasible)

    def _offer(self, chosen: np.ndarray | None) -> None:
        if (value := self.problem.value(chosen)) < self.value:
            self.chosen, self.value = chosen, value
            self.send(chosen=chosen)


def solve(
    problem: Knapsack, more_a_year: Any, gap: float, seconds: float, send: Callable[..., None]
) -> None:
    """Send the best plan. If none meets the limits, send the best of those that miss by least.

    `more_a_year` is by [row, limit]: the room that each row gets if a limit is eased every year.
    """
    deadline = time.monotonic() + seconds

    def search(knapsack: Knapsack, share_of_time: float) -> _Search:
        now = time.monotonic()
        return _Search(knapsack, gap, now + share_of_time * (deadline - now), send)

    if search(problem, 1).run(None) is not None:
        return
    # First ease the limits by the least a year, and then miss in as few years as that allows.
    easing = replace(problem, cost=0 * problem.cost, slack=more_a_year)
    least_easing = search(easing, 0.4)
    chosen = least_easing.run(problem.cheapest(problem.cost))
    assert chosen is not None
    if easing.value(chosen) > 0:
        send(is_impossible=least_easing.bound > TOLERANCE, bound=None, prices=None)
        eased = problem.most + more_a_year @ easing.slack_needed(chosen)
        row_slack = sparse.eye_array(2 * len(eased), len(eased), format="csc")
        rows = sparse.vstack([problem.rows] * 2, format="csc")
        most = np.append(problem.most, eased)
        missing = Knapsack(problem.place, easing.cost, rows, most, row_slack)
        chosen = search(missing, 0.5).run(chosen)
        assert chosen is not None
    search(replace(problem, most=problem.most + problem.excess(chosen)), 1).run(chosen)


def _main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller decides what Ctrl-C means.

    def send(**news: Any) -> None:
        pickle.dump(news, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    task = pickle.load(sys.stdin.buffer)
    problem = Knapsack(*task["problem"])
    if task["seconds"]:
        solve(problem, task["more_a_year"], task["gap"], task["seconds"], send)
    send(is_searched=True)
    for most in task["other_bounds"]:
        relaxation = solve_relaxation(replace(problem, most=most))
        send(other=relaxation and relaxation.bound)


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError):
        _main()
