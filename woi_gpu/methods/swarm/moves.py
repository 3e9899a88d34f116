"""Ordering, cancelling and thinning a batch, with the sizes and random choices that each needs."""

from collections.abc import Sequence

import numpy as np

from woi_gpu.methods.swarm.setup import Setup
from woi_kernels.arrays import Batch

# One generator for each replica of a batch. None stands for a replica that takes no part, and so
# draws nothing: its numbers must not depend on the others.
Generators = Sequence[np.random.Generator | None]
WEAKEST_UNIT = 1e-8  # of a replica's unit, which keeps its charges within float32


def frames(generators: Generators, dimension: int) -> np.ndarray:
    """A random rotation and shift for each replica, so that no two orders have the same blocks."""
    drawn = np.tile(np.eye(dimension + 1, dimension), (len(generators), 1, 1))
    for frame, rng in zip(drawn, generators):
        if rng is not None:
            frame[:-1] = rng.standard_normal((dimension, dimension))
            frame[-1] = rng.random(dimension)
    rotation, triangle = np.linalg.qr(drawn[:, :-1])
    drawn[:, :-1] = rotation * np.sign(triangle.diagonal(axis1=1, axis2=2))[:, None]
    return drawn


def offsets(generators: Generators) -> np.ndarray:
    """Where each replica's comb starts."""
    return np.array([0.0 if rng is None else rng.random() for rng in generators])


def stable_block(setup: Setup, gain: float) -> float:
    """The deposits in a block that shrinks the noise by more than lines have multiplied it."""
    fitted = setup.dimension + 1
    return setup.tuning.block_margin * fitted * gain**2


def block_sizes(setup: Setup, deposits: np.ndarray, gain: float, caution: int) -> np.ndarray:
    """The block of each patch of one replica, from its numbers of deposits.

    A patch that gets few deposits has smaller blocks, since a few wide ones would erase its shape.
    """
    tuning, stable = setup.tuning, stable_block(setup, gain)
    usual = max(tuning.smallest_block, stable)
    if not setup.narrow:
        return np.full(len(deposits), caution * int(usual))
    ample = float(deposits.sum()) ** tuning.block_growth[setup.dimension - 2]
    usual = caution * int(max(usual, ample))
    finest = caution * int(max(tuning.finest_block, stable))
    return np.asarray(np.minimum(np.maximum(deposits // tuning.fewest_blocks, finest), usual))


def band_block(setup: Setup, gain: float, caution: int, generation: int) -> int:
    """The block in a band along a junction: as small as is stable, and at first even smaller."""
    tuning, stable = setup.tuning, stable_block(setup, gain)
    if generation <= tuning.early_generations:
        return int(max(tuning.band_block, stable / 2))
    return caution * int(max(tuning.finest_block, stable))


def thinned(
    setup: Setup, ordered: Batch, keep: np.ndarray, generators: Generators
) -> tuple[Batch, np.ndarray]:
    """Comb each replica of a whole answer to about `keep` charges; also return each one's V.

    Closed groups get their final net charges, and other patches keep the ones that they have.
    """
    backend, wanted = setup.job.backend, setup.closed.gamma / setup.job.strength
    before = backend.totals(ordered)
    shares = setup.closed.shares(before, wanted)
    net, size = before.pinned(shares)
    total = size.sum(axis=1)
    unit = np.where(total > 0, total / keep, 1.0)[:, None]
    own_unit = size / np.clip(before.rows, 1, setup.tuning.fewest_kept)
    units = np.clip(own_unit, WEAKEST_UNIT * unit, unit)
    combed = backend.comb(ordered, units, offsets(generators), shares)
    after = backend.totals(combed)
    rounding = (after.net - net) / np.where(after.size > 0, after.size, np.inf)
    return backend.pin(combed, rounding), total


def compressed(setup: Setup, batch: Batch, keep: np.ndarray, generators: Generators) -> Batch:
    """For each replica, at most about `keep` charges with the same field, sorted by patch."""
    backend = setup.job.backend
    ordered = backend.order(batch, frames(generators, setup.dimension))
    large = batch.counts > keep
    parts, factors = [], []
    if large.any():
        taking_part = [rng if thin else None for rng, thin in zip(generators, large)]
        parts.append(thinned(setup, ordered, keep, taking_part)[0])
        factors.append(large)
    if batch.counts[~large].any() or not parts:
        wanted = setup.closed.gamma / setup.job.strength
        parts.append(backend.pin(ordered, setup.closed.shares(backend.totals(ordered), wanted)))
        factors.append(~large)
    return parts[0] if len(parts) == 1 else backend.merge(parts, np.array(factors, float))
