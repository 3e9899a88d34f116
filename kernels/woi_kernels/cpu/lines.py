"""Lines through a scene: their crossings, and the walkers that move along them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from woi_kernels.arrays import Batch, Cloud
from woi_kernels.balance import Balance
from woi_kernels.cpu import balancing, jit
from woi_kernels.cpu.batches import empty_cloud
from woi_kernels.cpu.headings import make_block
from woi_kernels.cpu.intersection import cross
from woi_kernels.cpu.intrinsics import local
from woi_kernels.cpu.moves import shoot_range, step_range
from woi_kernels.cpu.scratch import Hits, make_hits, plain
from woi_kernels.cpu.threads import over_ranges, over_replicas
from woi_kernels.measures import sphere_area
from woi_kernels.scene import Scene

GRAIN = 1 << 14
CLOUD_TYPES = np.float32, np.int32, np.int32, np.float32


def _gather(
    scene: Scene,
    starts: list[int],
    allocate: Callable[[int], Any],
    fill: Callable[[int, int, int, Hits, Any], tuple[int, int]],
) -> tuple[list[np.ndarray], np.ndarray]:
    """Join the rows that the lines of some replicas yield; also return where each replica starts.

    `fill(replica, lo, hi, hits, out)` works until a line's rows do not fit in `out`, and returns
    that line and the number of rows before it.
    """

    def work(replica: int, lo: int, hi: int) -> list[tuple[int, list[np.ndarray]]]:
        hits, parts = make_hits(scene), []
        room = (hi - lo) * min(2 * len(scene.kind), 8) + 64
        while lo < hi:
            out = allocate(room)
            reached, rows = fill(replica, lo, hi, hits, out)
            parts.append((replica, [array[:rows] for array in out]))
            if reached == lo:
                room *= 2
            else:
                room = int(1.1 * rows * (hi - reached) / (reached - lo)) + 256
            lo = reached
        return parts

    parts = [part for some in over_replicas(work, starts, GRAIN) for part in some]
    counts = np.zeros(len(starts), np.int64)
    for replica, part in parts:
        counts[replica + 1] += len(part[0])
    columns = zip(allocate(0), *(part for _, part in parts))
    return [np.concatenate(column) for column in columns], counts.cumsum()


@jit.bare_kernel
def _crossings(
    axes: tuple[int, ...],
    scene: Scene,
    lines: tuple[np.ndarray, ...],
    lo: int,
    hi: int,
    hits: Hits,
    counts: np.ndarray,
    out: tuple[np.ndarray, ...],
) -> tuple[int, int]:
    origin, heading, rows = local(axes), local(axes), 0
    for i in range(lo, hi):
        square = 0.0
        for k in range(len(axes)):
            origin[k] = lines[0][i, k]
            square += lines[1][i, k] ** 2
        scale = 1.0 / np.sqrt(square)
        for k in range(len(axes)):
            heading[k] = lines[1][i, k] * scale
        counts[i] = count = cross(axes, scene, -1, origin, heading, lines[2][i], lines[3][i], hits)
        if rows + count > len(out[0]):
            return i, rows
        for j in range(count):
            row = np.uint64(rows + j)
            out[0][row], out[1][row] = hits.t[j] * scale, hits.label[j, 0]
            out[2][row], out[3][row] = hits.label[j, 1], hits.label[j, 2]
        rows += count
    return hi, rows


def crossings(
    scene: Scene, origin: np.ndarray, direction: np.ndarray, surface: np.ndarray, face: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Every crossing of the lines origin + t direction, but for the origin's own.

    An origin lies on `face` of `surface`, or on none if that is -1. Returns offsets, then each
    crossing's t, surface, face and sign(direction . normal). Those of line i are rows
    `offsets[i]:offsets[i + 1]`, in no special order.
    """
    n, axes = len(origin), jit.axes(scene.dimension)
    lines = (
        *(
            plain(np.broadcast_to(array, (n, len(axes))), np.float64)
            for array in (origin, direction)
        ),
        *(plain(np.broadcast_to(array, n), np.int32) for array in (surface, face)),
    )
    offsets = np.zeros(n + 1, np.int64)
    columns, _ = _gather(
        scene,
        [0, n],
        lambda rows: (np.empty(rows), *np.empty((3, rows), np.int32)),
        lambda _, lo, hi, hits, out: _crossings(axes, scene, lines, lo, hi, hits, offsets[1:], out),
    )
    return offsets.cumsum(), *columns


@jit.bare_kernel
def _rank_by_sign(charge: np.ndarray, starts: np.ndarray, rank: np.ndarray) -> None:
    for r in range(len(starts) - 1):
        positives = 0
        for i in range(starts[r], starts[r + 1]):
            positive = charge[np.uint64(i)] > 0
            rank[np.uint64(i)] = positives if positive else i - starts[r] - positives
            positives += positive


def shoot(
    scene: Scene,
    walkers: Batch,
    alpha: np.ndarray,
    keys: np.ndarray,
    balance: Balance | None = None,
) -> Batch:
    """The deposits of one line per walker; see `Backend.shoot`."""
    walkers = walkers._replace(cloud=Cloud(*map(plain, walkers.cloud, CLOUD_TYPES)))
    alpha, axes, starts = plain(alpha, np.float64), jit.axes(scene.dimension), walkers.starts
    rank, losses = np.empty(starts[-1], np.int32), []
    _rank_by_sign(walkers.cloud.charge, starts, rank)
    before = np.zeros(starts[-1] + 1, np.int64)

    def fill(r: int, lo: int, hi: int, hits: Hits, out: Cloud) -> tuple[int, int]:
        first = int(starts[r])
        lines = walkers.replica(r), alpha, np.uint64(keys[r]), rank[first : starts[r + 1]]
        scratch = hits, make_block(len(axes)), before[first + 1 :]
        reached, rows, lost = shoot_range(
            axes, scene, *lines, lo - first, hi - first, *scratch, out
        )
        losses.append((r, lost))
        return first + reached, rows

    columns, ends = _gather(scene, starts.tolist(), partial(empty_cloud, dimension=len(axes)), fill)
    dropped = np.zeros(len(keys), np.int64)
    for replica, lost in losses:
        dropped[replica] += lost
    if balance is not None:
        balancing.balance(scene, walkers, Cloud(*columns), before.cumsum(out=before), balance)
    return Batch(Cloud(*columns), ends, dropped=dropped)


def step(
    scene: Scene, walkers: Cloud, target: np.ndarray, key: int, dropped: np.ndarray | None = None
) -> Cloud:
    """See `Backend.step`."""
    walkers = Cloud(*map(plain, walkers, CLOUD_TYPES))
    n, d = len(walkers.charge), scene.dimension
    out = empty_cloud(n, d)
    out.patch[:] = target
    fixed = jit.axes(d), scene, walkers, sphere_area(d), np.uint64(key)
    losses = over_ranges(
        lambda lo, hi: step_range(*fixed, lo, hi, make_hits(scene), make_block(d), out), n, GRAIN
    )
    if dropped is not None:
        dropped += sum(losses)
    return out
