"""Launching the kernels that draw numbers, sample surfaces and move walkers."""

from functools import partial
from typing import Any

import numpy as np
import warp as wp

from woi_kernels.arrays import Array, Batch, Cloud, Samples
from woi_kernels.balance import Balance
from woi_kernels.gpu.batches import (
    Shot,
    add_up,
    as_totals,
    checked_starts,
    empty_cloud,
    plain_cloud,
)
from woi_kernels.gpu.resident import DeviceScene
from woi_kernels.gpu.walking import balancing, patches, random, sampling, shooting, stepping
from woi_kernels.gpu.walking.pool import Pool
from woi_kernels.sobol import TABLE

HEADROOM = 1.3  # of the pool, over the most that a line has needed on average
EXTRA_SLOTS = 2  # more for each line, which it needs once its walker is one surface deeper
SPARE_SLOTS = 1024  # more, since a small shot is far from the average
FEW_LINES = 1024  # too few to learn that average from
PAINTER_TYPES = dict.fromkeys(("surface", "sign", "below"), np.int32) | {
    "t": np.float64,
    "cosine": np.float32,
}


def draw(scene: DeviceScene, key: int, index: Array, columns: int, quasi: bool) -> Array:
    """Rows of a scrambled Sobol sequence if `quasi`, or else of Philox numbers."""
    if quasi and columns > len(TABLE):
        raise ValueError(f"Sobol points have at most {len(TABLE)} columns, not {columns}")
    device, xp = scene.device, scene.device.xp
    index, out = xp.ascontiguousarray(index, np.int64), xp.empty((len(index), columns), np.float32)
    device.launch(random.fill, len(index), scene.table, wp.uint64(key), index, quasi, out)
    return out


def sample(scene: DeviceScene, surface: Array, uniforms: Array) -> Samples:
    """See `Backend.sample`."""
    xp, n, d = scene.device.xp, len(surface), scene.dimension
    given = xp.ascontiguousarray(surface, np.int32), xp.ascontiguousarray(uniforms, np.float32)
    out = Samples(xp.empty((n, d)), xp.empty((n, d)), xp.empty(n, np.int32), xp.empty(n))
    scene.device.launch(partial(sampling.sample_kernel, d), n, scene.surfaces, *given, *out)
    return out


def patches_at(scene: DeviceScene, surface: Array, samples: Samples) -> Array:
    """See `Backend.patches_at`."""
    xp, n = scene.device.xp, len(samples.position)
    surface = xp.ascontiguousarray(surface, np.int32)
    if surface.shape != (n,):
        raise ValueError(f"{n} samples cannot lie on surfaces of shape {surface.shape}.")
    if scene.nested:
        return surface
    given = map(xp.ascontiguousarray, samples[:3], (np.float64, np.float64, np.int32))
    out, kernel = xp.empty(n, np.int32), partial(patches.patches_kernel, scene.dimension)
    scene.device.launch(kernel, n, scene.surfaces, surface, *given, out)
    return out


def step(
    scene: DeviceScene, walkers: Cloud, target: Array, key: int, dropped: Array | None = None
) -> Cloud:
    """See `Backend.step`."""
    device, n, d = scene.device, len(walkers.charge), scene.dimension
    given = plain_cloud(device, walkers), device.xp.ascontiguousarray(target, np.int32)
    out, kernel = empty_cloud(device, n, d), partial(stepping.step_kernel, d)
    tally = device.xp.zeros(1, np.int64) if dropped is None else dropped
    device.launch(kernel, n, scene.surfaces, *given, wp.uint64(key), out, tally)
    return out


def _slots(scene: DeviceScene, count: int) -> dict[str, Any]:
    """The arrays of a `Pool`."""
    device = scene.device
    types = {"following": np.int32} | ({} if scene.nested else PAINTER_TYPES)
    arrays = {name: device.xp.empty(count, dtype) for name, dtype in types.items()}
    return arrays | {"deposits": empty_cloud(device, count, scene.dimension)}


def _grown(scene: DeviceScene, slots: dict[str, Any], count: int) -> dict[str, Any]:
    """A larger pool with the same lists of deposits. Finished lines need nothing else."""
    larger = _slots(scene, count)
    for new, old in zip(*((*own["deposits"], own["following"]) for own in (larger, slots))):
        new[: len(old)] = old
    return larger


def shoot(
    scene: DeviceScene,
    walkers: Batch,
    alpha: Array,
    keys: np.ndarray,
    balance: Balance | None = None,
) -> Batch:
    """See `Backend.shoot`. A line is traced again only if it found the pool full.

    The host waits once, for a report: the slots that were asked for, each replica's dropped lines,
    and the deposits' totals. Until then their number is unknown, so they get the pool's room.
    """
    device, xp, replicas = scene.device, scene.device.xp, len(keys)
    cloud, count = plain_cloud(device, walkers.cloud), len(walkers.cloud.charge)
    if len(alpha) != scene.patches or replicas != len(walkers.counts):
        raise ValueError("A shot takes an alpha for each patch, and a key for each replica.")
    tables = [] if balance is None else [balance.groups(walkers.counts), balance.signs]
    starts, keys, *how = device.upload(
        checked_starts(walkers), np.asarray(keys, np.uint64), *tables
    )
    report = xp.zeros(1 + replicas + 3 * replicas * scene.patches, np.int64)
    first, counts = xp.empty(count, np.int32), xp.zeros(count + 1, np.int32)
    positives = xp.cumsum(cloud.charge > 0, dtype=np.int32)
    given = {"walkers": cloud, "starts": starts, "keys": keys, "positives": positives}
    found = {"first": first, "counts": counts, "dropped": report[1 : 1 + replicas]}
    lines = device.struct(shooting.Lines, **given, **found)
    fixed = scene.surfaces, scene.table, xp.ascontiguousarray(alpha, np.float32), lines
    kernel = partial(shooting.shoot_kernel, scene.dimension, not scene.nested)

    def table(report: Array) -> Array:
        return report[1 + replicas :].view(np.float64).reshape(3, replicas, scene.patches)

    capacity = int(count * (HEADROOM * scene.slots_per_line + EXTRA_SLOTS)) + SPARE_SLOTS
    slots, again = _slots(scene, capacity), False
    while True:
        pool = device.struct(Pool, asked=report, **slots)
        device.launch(kernel, count, *fixed, pool, again)
        before = xp.cumsum(counts, dtype=np.int32)
        out = empty_cloud(device, capacity, scene.dimension)
        device.launch(shooting.collect, count, first, pool, before, out)
        if how:
            sharing = partial(balancing.balance_kernel, scene.dimension)
            device.launch(sharing, capacity, scene.surfaces, cloud, starts, before, *how, out)
        add_up(device, out, before.take(starts), table(report))
        told = device.to_host(report)
        if (asked := int(told[0])) <= capacity:
            break
        report[0], again = capacity, True
        capacity += 2 * (asked - capacity) + SPARE_SLOTS
        slots = _grown(scene, slots, capacity)
    if count >= FEW_LINES:
        scene.slots_per_line = max(scene.slots_per_line, asked / count)

    totals = as_totals(table(told))
    ends = np.append(0, totals.rows.sum(axis=1).cumsum())
    shot = Shot(Cloud(*(part[: int(ends[-1])] for part in out)), ends, None, told[1 : 1 + replicas])
    shot.totals = totals
    return shot
