"""Runs a problem's scenarios on every core, or on every local device."""

import contextlib
import functools
import itertools
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar, get_args

import jax
import numpy as np
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from hstock_jax._errors import InputError, choice
from hstock_jax._studies.sweep.problems import Columns, Problem
from hstock_jax._studies.sweep.spec import Device, Precision

T = TypeVar("T")
R = TypeVar("R")
Results = tuple[dict[str, np.ndarray], dict[str, np.ndarray]]
# In numbers at a time: what fits a core's cache, what is worth a call, and what a small GPU holds.
_CPU_BLOCK, _CPU_CHUNK, _GPU_CHUNK = 2**15, 2**23, 2**28
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,
    "xla_cpu_copy_insertion_use_region_analysis": True,
    # Sums over age then vectorise, and stay inside the block's one function.
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
    "xla_cpu_experimental_ynn_fusion_type": "",
}


def kernel(problem: Problem, values: Array, curves: bool, fused: bool) -> tuple[Columns, Columns]:
    """Results by [block, scenario] from values [block, key, scenario]."""

    @jax.jit
    def block(problem: Problem, values: Array) -> tuple[Columns, Columns]:
        row, found = jax.vmap(problem.scenario, in_axes=1)(values)
        return row, found if curves else {}

    def whole_block(values: Array) -> tuple[Columns, Columns]:
        # XLA's CPU runtime dispatches each step of a loop separately, which costs more than the
        # step. Marked as a small call, the block becomes one function whose data stay in cache.
        results = block(problem, values)
        if fused:
            return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")
        return results

    return jax.lax.map(whole_block, values)


_kernel = jax.jit(kernel, static_argnames=("curves", "fused"))


def devices(name: str) -> list[Any]:
    choice("device", name, get_args(Device))
    try:
        return jax.local_devices(backend=None if name == "auto" else name)
    except RuntimeError:
        raise InputError(
            f'device: JAX finds no {name.upper()} here. Use "cpu", or for an NVIDIA GPU install '
            'hstock with its "cuda" extra.'
        ) from None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Engine:
    """One compiled kernel, and the threads that keep the devices busy with it."""

    def __init__(
        self,
        problem: Problem,
        *,
        curves: bool = False,
        precision: Precision = "float64",
        device: str = "auto",
        chunk_size: int | None = None,
        cores: int | None = None,
    ) -> None:
        self.problem, self.curves, self.precision = problem, curves, precision
        self.devices = devices(device)
        on_cpu = self.devices[0].platform == "cpu"
        self.workers = (cores or usable_cores()) if on_cpu else 2 * len(self.devices)
        footprint = problem.footprint * (8 if curves else 1)
        most = _power_of_two((_CPU_CHUNK if on_cpu else _GPU_CHUNK) // footprint)
        self.chunk_size = min(chunk_size, 8 * most) if chunk_size else most
        # Every scenario runs in a block of one size, so that rounding cannot depend on the chunk.
        self._block = (
            max(8, _power_of_two(_CPU_BLOCK // problem.footprint)) if on_cpu else self.chunk_size
        )
        self._blocks = -(-self.chunk_size // self._block)
        self.tuned = on_cpu
        self._turns = itertools.cycle([self._compiled(one, on_cpu) for one in self.devices])

    def _compiled(self, device: Any, on_cpu: bool) -> Callable[[np.ndarray], Any]:
        with jax.enable_x64(self.precision == "float64"):
            problem = jax.device_put(self.problem, device)
            shape = self._blocks, len(self.problem.keys), self._block
            values = jax.ShapeDtypeStruct(
                shape, self.precision, sharding=jax.sharding.SingleDeviceSharding(device)
            )
            if on_cpu:
                # The tuning only adds speed, and XLA's versions differ in how much of it they know.
                with contextlib.suppress(jax.errors.JaxRuntimeError):
                    tuned = _kernel.lower(problem, values, self.curves, True).compile(_CPU_OPTIONS)
                    return functools.partial(tuned, problem)
                self.tuned = False
            plain = _kernel.lower(problem, values, self.curves, False).compile()
            return functools.partial(plain, problem)

    def chunk(self, values: np.ndarray) -> Results:
        """The rows and curves of up to a chunk of scenarios, given as [key, scenario]."""
        keys, count = values.shape
        if spare := self._blocks * self._block - count:
            values = np.pad(values, ((0, 0), (0, spare)), mode="edge")
        blocks = np.ascontiguousarray(
            values.reshape(keys, self._blocks, -1).swapaxes(0, 1), self.precision
        )
        with jax.enable_x64(self.precision == "float64"):
            results = next(self._turns)(blocks)
        return jax.tree.map(
            lambda array: np.asarray(array).reshape(-1, *array.shape[2:])[:count], results
        )

    def in_order(
        self, work: Callable[[T], R], tasks: Iterable[T], ahead: int = 0
    ) -> Generator[R, None, None]:
        """`work` on each task in the workers' threads, never far ahead of the caller."""
        pool, pending = ThreadPoolExecutor(self.workers), deque[Future[R]]()
        try:
            for task in tasks:
                pending.append(pool.submit(work, task))
                if len(pending) > 2 * self.workers + ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def split(self, values: np.ndarray) -> Iterator[np.ndarray]:
        starts = range(0, values.shape[1], self.chunk_size)
        return (values[:, start : start + self.chunk_size] for start in starts)

    def chunks(self, values: np.ndarray) -> Iterator[Results]:
        return self.in_order(self.chunk, self.split(values))

    def rows(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The rows of any number of scenarios."""
        return jax.tree.map(
            lambda *parts: np.concatenate(parts), *(row for row, _ in self.chunks(values))
        )


def _power_of_two(most: int) -> int:
    return 2 ** max(0, most.bit_length() - 1)
