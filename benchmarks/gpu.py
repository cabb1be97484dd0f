"""Compiles each kind of sweep for an A100, which need not be there, and counts what it would do.

These are counts from the compiled programs, never timings.
"""

import importlib.util
import os
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

os.environ.update(
    JAX_PLATFORMS="cpu", JAX_SKIP_CUDA_CONSTRAINTS_CHECK="1", TF_CPP_MIN_LOG_LEVEL="2"
)

import jax
from jax.experimental import topologies
from kinds import HEADLINE, designs
from traffic import counted

from hstock_jax import HstockWarning
from hstock_jax._sweep.engine import Batching
from hstock_jax._sweep.reduction import chunk_values, reduced

if not any(map(importlib.util.find_spec, ("jax_cuda12_plugin", "jax_cuda13_plugin"))):
    print("No GPU counts: they need JAX's CUDA plugin. See docs/performance.md.")
    sys.exit()

warnings.simplefilter("ignore", HstockWarning)
jax.devices()  # This finds the plugin.
description = Path(__file__).with_name("a100.txtpb").read_text()
(A100,) = topologies.get_topology_desc(
    "a100", "cuda", target_config=description, topology="1x1x1"
).devices


def on_gpu(shapes):
    sharding = jax.sharding.SingleDeviceSharding(A100)
    return jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=sharding), shapes)


def report(name, design, keep="rows", **changes):
    start, simulator, positions = time.perf_counter(), design.simulator(), len(design.positions())
    extra = "losses" if keep == "summary" else "nothing"
    batching = Batching.of(simulator, positions, extra, "gpu", None, keep == "summary")._replace(
        **changes
    )
    programs = [batching.lowered(simulator, design.keys, positions, extra, "float64", A100)]
    if keep == "summary":
        with jax.enable_x64(True):
            number = on_gpu(jax.ShapeDtypeStruct((), "int32"))
            programs.append(chunk_values(design, batching, "float64").lower(number))
            programs.append(jax.jit(reduced).lower(*on_gpu(programs[0].out_info), number))
    total = sum((counted(one.compile().as_text()) for one in programs), Counter())
    print(
        f"{name:36}{total['launches']:7,} launches a chunk of {batching.chunk_size:7,}, "
        f"{total['bytes'] / batching.chunk_size / 1e3:8,.1f} kB a draw; "
        f"compiles in {time.perf_counter() - start:.1f} s",
        flush=True,
    )


with tempfile.TemporaryDirectory() as scratch:
    every = designs(Path(scratch))
report(f"{HEADLINE}, one age a turn", every[HEADLINE], unroll=1)
report(f"{HEADLINE}, keep: summary", every[HEADLINE], "summary")
for name, design in every.items():
    report(name, design)
