"""Runs a simulator's draws on every core, or on every local device."""

import contextlib
import functools
import itertools
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar, get_args

import jax
import numpy as np
from jax.sharding import SingleDeviceSharding
from jax.stages import Lowered

from hstock_jax._errors import InputError, choice
from hstock_jax._sweep.designs import Design
from hstock_jax._sweep.kernel import Extra, kernel
from hstock_jax._sweep.spec import Device, Precision
from hstock_jax._sweep.sweepable import Arrays, Simulator

T = TypeVar("T")
R = TypeVar("R")
Chunk = tuple[dict[str, np.ndarray], dict[str, np.ndarray]]
# In numbers at a time: what fits a core's cache, what is worth a call, and what a small GPU holds.
_CPU_BLOCK, _CPU_CHUNK, _GPU_CHUNK = 2**17, 2**22, 2**27
_CPU_LANES = 128
# Each turn of a loop goes through a GPU's memory. With more steps than this, XLA splits the turn
# into several kernels, and moves more again.
_GPU_UNROLL = 5
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,
    "xla_cpu_copy_insertion_use_region_analysis": True,
    # Sums over age then vectorise, and stay inside the block's one function. That function fails
    # to compile if XLA shares one of its steps among threads, and the engine has its own.
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
    "xla_cpu_experimental_ynn_fusion_type": "",
}
_kernel = jax.jit(kernel, static_argnames=("keys", "positions", "extra", "unroll", "fused"))


def devices(name: str) -> list[Any]:
    choice("device", name, get_args(Device))
    try:
        return jax.local_devices(backend=None if name == "auto" else name)
    except RuntimeError:
        raise InputError(
            f'device: JAX finds no {name.upper()} here. Use "cpu", or for an NVIDIA GPU install '
            'hstock with its "cuda" extra.'
        ) from None


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Batching(NamedTuple):
    """How draws are put to a device: a chunk in each call, as blocks that run in turn."""

    chunk_size: int
    block: int
    unroll: int

    @classmethod
    def of(
        cls,
        simulator: Simulator,
        positions: int,
        extra: Extra,
        platform: str,
        chunk_size: int | None,
        reduced: bool,
    ) -> "Batching":
        """Choose the sizes. A chunk that is `reduced` on its device can be larger."""
        per_position = {"nothing": 0, "losses": 1}.get(extra, 10)
        footprint = simulator.footprint + positions * per_position
        if platform != "cpu":
            usual_size = _power_of_two(_GPU_CHUNK // footprint)
            size = min(chunk_size or usual_size, 8 * usual_size)
            return cls(size, size, _GPU_UNROLL)
        usual_size = _power_of_two(_CPU_CHUNK // footprint) * (16 if reduced else 1)
        # Every draw runs in a block of one size, so that rounding cannot depend on the chunk.
        block = min(_CPU_LANES, max(8, _power_of_two(_CPU_BLOCK // simulator.footprint)))
        return cls(min(chunk_size or usual_size, 8 * usual_size), block, 1)

    @property
    def blocks(self) -> int:
        return -(-self.chunk_size // self.block)

    def stacked(self, values: Any) -> Any:
        """Values [block, key, draw] from a whole number of blocks' values [key, draw]."""
        return values.reshape(len(values), self.blocks, self.block).swapaxes(0, 1)

    def lowered(
        self,
        simulator: Simulator,
        keys: tuple[str, ...],
        positions: int,
        extra: Extra,
        precision: Precision,
        device: Any,
        fused: bool = False,
    ) -> Lowered:
        def on_device(shape: tuple[int, ...], dtype: Any) -> jax.ShapeDtypeStruct:
            dtype = jax.dtypes.canonicalize_dtype(dtype)
            return jax.ShapeDtypeStruct(shape, dtype, sharding=SingleDeviceSharding(device))

        with jax.enable_x64(precision == "float64"):
            shapes = jax.tree.map(lambda x: on_device(np.shape(x), np.asarray(x).dtype), simulator)
            values = on_device((self.blocks, len(keys), self.block), precision)
            count = on_device((), np.int32)
            return _kernel.lower(shapes, values, count, keys, positions, extra, self.unroll, fused)


class Engine:
    """One compiled kernel, and the threads that keep the devices busy with it."""

    def __init__(
        self,
        design: Design,
        extra: Extra = "nothing",
        *,
        simulator: Simulator | None = None,
        precision: Precision = "float64",
        device: str = "auto",
        chunk_size: int | None = None,
        cores: int | None = None,
        reduced: bool = False,
    ) -> None:
        self.simulator = simulator or design.simulator()
        self.keys, self.positions, self.unknown = design.keys, design.positions(), design.unknown
        self.extra, self.precision = extra, precision
        self.devices = devices(device)
        platform = self.devices[0].platform
        self.workers = (cores or _usable_cores()) if platform == "cpu" else 2 * len(self.devices)
        positions = len(self.positions)
        self.batching = Batching.of(self.simulator, positions, extra, platform, chunk_size, reduced)
        self.chunk_size = self.batching.chunk_size
        self.tuned = platform == "cpu"
        kernels = [self._compiled(device) for device in self.devices]
        self._turns = itertools.cycle(zip(self.devices, kernels, strict=True))

    def _compiled(self, device: Any) -> Any:
        settings = self.keys, len(self.positions), self.extra, self.precision
        lowered = functools.partial(self.batching.lowered, self.simulator, *settings, device)
        with jax.enable_x64(self.precision == "float64"):
            simulator = jax.device_put(jax.tree.map(np.asarray, self.simulator), device)
        if self.tuned:
            # The tuning only adds speed, and XLA's versions differ in how much of it they know.
            with contextlib.suppress(jax.errors.JaxRuntimeError):
                options = dict(self.simulator.cpu_options) | _CPU_OPTIONS
                return functools.partial(lowered(fused=True).compile(options), simulator)
            self.tuned = False
        return functools.partial(lowered().compile(), simulator)

    @property
    def shapes(self) -> tuple[Arrays, Arrays]:
        """The names and shapes of the kernel's rows and extras."""
        return next(self._turns)[1].func.out_info

    def on_next_device(self, values: Callable[[Any], Any], count: int) -> tuple[Arrays, Arrays]:
        """Run the kernel on the next device in turn. `values(device)` gives its stacked input."""
        device, compiled = next(self._turns)
        stacked = values(device)
        with jax.enable_x64(self.precision == "float64"):
            return compiled(stacked, np.int32(count))

    def from_host(self, values: np.ndarray) -> tuple[Arrays, Arrays]:
        """The kernel's results, left on a device, for up to a chunk of values [key, draw]."""
        count = values.shape[1]
        if padding := self.batching.blocks * self.batching.block - count:
            values = np.pad(values, ((0, 0), (0, padding)), mode="edge")
        stacked = np.ascontiguousarray(self.batching.stacked(values), self.precision)
        return self.on_next_device(lambda _: stacked, count)

    def chunk(self, values: np.ndarray) -> Chunk:
        """The rows, and the curves by [draw, position], of up to a chunk of draws. NaN is empty."""

        def by_draw(array: Any) -> np.ndarray:
            moved = np.moveaxis(np.asarray(array), -1, 1)
            return moved.reshape(-1, *moved.shape[2:])[: values.shape[1]]

        rows, curves = jax.tree.map(by_draw, self.from_host(values))
        for results in (rows, curves):
            for name in self.unknown.intersection(results):
                results[name] = np.full(results[name].shape, np.nan, self.precision)
        return rows, curves

    def in_order(
        self, work: Callable[[T], R], tasks: Iterable[T], ahead: int = 0
    ) -> Generator[R, None, None]:
        """Yield `work(task)` for each task in order, computing only a few ahead in threads."""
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

    def split(self, draws: range) -> Iterator[range]:
        size = self.chunk_size
        return (draws[start : start + size] for start in range(0, len(draws), size))

    def chunks(self, values: np.ndarray) -> Iterator[Chunk]:
        parts = (values[:, part.start : part.stop] for part in self.split(range(values.shape[1])))
        return self.in_order(self.chunk, parts)

    def rows(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The rows of any number of draws."""
        by_chunk = [rows for rows, _ in self.chunks(values)]
        return jax.tree.map(lambda *parts: np.concatenate(parts), *by_chunk)


@functools.cache
def jit_like_kernel(function: Callable[..., Any], tuned: bool) -> Callable[..., Any]:
    """Compile another function with the compiler options of an engine that is `tuned`, or not."""
    return jax.jit(function, compiler_options=_CPU_OPTIONS if tuned else None)


def _power_of_two(at_most: int) -> int:
    return 2 ** max(0, at_most.bit_length() - 1)
