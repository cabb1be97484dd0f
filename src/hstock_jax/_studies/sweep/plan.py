"""How a sweep is split into shards. It needs no JAX, so the workflow can plan cheaply."""

import hashlib
import json

from hstock_jax import _limits
from hstock_jax._studies.sweep.designs import Design
from hstock_jax._studies.sweep.store import SHARD_BYTES, Manifest
from hstock_jax._version import __version__


def planned(design: Design) -> Manifest:
    spec, positions = design.spec, design.positions()
    settings = {"analysis", "design", "seed", "curves", "precision"}
    settings |= {"samples"} if spec.design == "sobol" else set()
    document = spec.model_dump(mode="json", include=settings)
    document |= spec.model_dump(mode="json", include={"model", "study", "vary"}, exclude_unset=True)
    curves = {"refurbishment": 1, "rehabilitation": 2, "projection": 8}[spec.analysis] * spec.curves
    # A power of 2, so that a shard is a whole number of chunks.
    rows = 2 ** ((SHARD_BYTES // (8 * (16 + curves * len(positions)))).bit_length() - 1)
    if spec.shards or design.count > rows * _limits.SHARDS:
        rows = -(-design.count // (spec.shards or _limits.SHARDS))
    return Manifest(
        hstock_version=__version__,
        fingerprint=hashlib.sha256((json.dumps(document) + design.digest()).encode()).hexdigest(),
        scenarios=design.count,
        shards=spec.shards or -(-design.count // rows),
        shard_size=rows,
        seed=spec.seed,
        varied=design.keys,
        curve_start=positions[0],
        spec=document,
    )
