"""Renewals in cohorts whose dates do not follow their age, being known or set by a retrofit."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from hstock_jax._model.arrays import ratio_or
from hstock_jax._model.events import Event
from hstock_jax._model.rates import weighed
from hstock_jax._model.renewal import Parts, Renewals, last_due, renewals


class Dates(NamedTuple):
    parts: Parts
    """With a leading axis of types."""
    known: Float[Array, "type component cohort since"]
    """The share of each opening cohort whose last renewal is known to be so many years ago."""
    owners: bool
    """Whether some type leaves renewal to its owners."""


class Trail(NamedTuple):
    """What became of the followed cohorts in a year. Each array is [layer, type, cohort]."""

    ages: Int[Array, "layer cohort"]
    """Their effective ages."""
    opening: Array
    retrofits: Sequence[tuple[Array, Array]]
    """For each, the dwellings that it moved, and those that stood after it."""
    standing: Array
    """After every move."""


def dated(
    dates: Dates, retrofits: Sequence[Event], trail: Trail
) -> tuple[Renewals, Float[Array, "year type cohort"]]:
    """Each year's renewals, and the value of the components at its start, from each year's trail.

    The state is the share of a cohort by [layer, type, kind, component, cohort, since]. Kind 0 is
    every dwelling. Where `owners` may skip work, kind 1 is those that did. Losses take all dates
    alike, so they leave the shares as they are.
    """
    parts, known, owners = dates
    since = jnp.arange(known.shape[-1])
    kinds = 2 if owners else 1
    cycles = parts.cycles[None, :, None, :, None, None]
    as_new = jnp.zeros((1, 1, kinds, 1, 1, len(since))).at[:, :, 0, ..., 0].set(1)
    elapsed = since.reshape(1, 1, 1, 1, 1, -1)
    is_due = elapsed >= cycles

    def one_year(shares: Array, year: tuple[Array, Trail]) -> tuple[Array, tuple[Renewals, Array]]:
        is_first, (ages, opening, moves, standing) = year
        is_new = (ages == 0) & ~(is_first & (jnp.arange(len(ages)) == 0))[:, None]
        shares = jnp.where(is_new[:, None, None, None, :, None], as_new, shares)
        left = (shares * jnp.maximum(0, 1 - elapsed / cycles)).sum(axis=-1)
        sound = left[:, :, 0] - left[:, :, 1:].sum(axis=2)
        value = (sound * parts.costs[None, :, :, None] * opening[:, :, None]).sum(axis=(0, 2))
        for event, (moved, after) in zip(retrofits, moves, strict=True):
            keeps = parts.present & ~event.renews[None]
            arriving = jnp.where(keeps[None, :, None, :, None, None], shares, as_new)
            weights = ratio_or(moved, after[:, event.to, None], 0)[:, :, None, None, :, None]
            mixed = shares[:, event.to] * (1 - weights.sum(axis=1)) + (weights * arriving).sum(1)
            shares = shares.at[:, event.to].set(mixed)
        due, overdue = ((shares * late)[:, :, 0].sum(-1) for late in (is_due, elapsed > cycles))
        renewing = jax.vmap(jax.vmap(Parts.renewing_at, (0, None)), (None, 0))(parts, ages[:, None])
        by_type = jax.vmap(renewals, (0, None, 0, 0, 0))
        each = jax.vmap(by_type, (None, 0, 0, 0, 0))(parts, ages, renewing, due, overdue)
        restarted = jnp.stack([due, due * (1 - renewing)][:kinds], axis=2)[..., None]
        waiting = jnp.where(is_due, 0, shares)
        older = [jnp.zeros_like(restarted), waiting[..., :1] + restarted, waiting[..., 1:-1]]
        total = jax.tree.map(lambda rate: weighed(standing, rate).sum(axis=0), each)
        return jnp.concatenate(older, axis=-1), (total, value)

    ago, skipped = jax.vmap(last_due, (0, None))(parts, jnp.maximum(trail.ages[0, 0], 0))
    undated = (1 - known.sum(axis=-1, keepdims=True)) * jax.nn.one_hot(ago, len(since))
    opening = jnp.stack([known + undated, undated * skipped[..., None]][:kinds], axis=1)
    layers = jnp.broadcast_to(opening[None], (trail.ages.shape[1], *opening.shape))
    return jax.lax.scan(one_year, layers, (jnp.arange(len(trail.ages)) == 0, trail))[1]
