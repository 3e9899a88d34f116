"""Ordering, cancelling and combing, with the random choices that each one needs."""

import numpy as np

from woi_gpu.backends.base import Backend
from woi_kernels.arrays import Array, Cloud

SMALLEST_BLOCK = 64
FEWEST_KEPT = 32  # charges on a surface, however weak it is


def ordered(backend: Backend, cloud: Cloud, rng: np.random.Generator) -> tuple[Cloud, Array]:
    """Sort in a fresh frame, so that no two generations are cut into the same blocks."""
    d = cloud.position.shape[1]
    q, r = np.linalg.qr(rng.standard_normal((d, d)))
    return backend.order(cloud, q * np.sign(np.diag(r)), rng.random(d))


def size(backend: Backend, cloud: Cloud) -> float:
    """V, the sum of |charge|."""
    return float(backend.to_host(backend.xp.abs(cloud.charge).sum(dtype=np.float64)))


def compressed(backend: Backend, cloud: Cloud, keep: int, rng: np.random.Generator) -> Cloud:
    """About `keep` charges, sorted by surface, with the same field and the same net charges."""
    cloud, offsets = ordered(backend, cloud, rng)
    if len(cloud.charge) <= keep:
        return cloud
    return thinned(backend, backend.cancel(cloud, offsets, SMALLEST_BLOCK), offsets, keep, rng)


def thinned(
    backend: Backend, cloud: Cloud, offsets: Array, keep: int, rng: np.random.Generator
) -> Cloud:
    """Comb an ordered cloud, but keep each surface's net charge, and some charges on the weakest."""
    xp, surfaces = backend.xp, (len(offsets) - 1) // 2
    net, sizes = (
        xp.diff(xp.concatenate([xp.zeros(1), xp.cumsum(q, dtype=np.float64)])[offsets[::2]])
        for q in (cloud.charge, xp.abs(cloud.charge))
    )
    unit = float(backend.to_host(sizes.sum())) / keep or 1.0
    boost = xp.clip(FEWEST_KEPT * unit / xp.maximum(sizes, 1e-6 * unit), 1, None).astype(np.float32)
    cloud = backend.comb(cloud.scaled(boost.take(cloud.surface)), unit, rng.random())
    halves = (xp.arange(2 * surfaces + 1, dtype=np.int32) + 1) // 2
    offsets = xp.searchsorted(cloud.surface, halves).astype(np.int64)
    return backend.pin(cloud.scaled((1 / boost).take(cloud.surface)), offsets, net)[0]
