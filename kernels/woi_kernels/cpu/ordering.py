"""Sort a cloud so that neighbours in the array are neighbours on a surface."""

from itertools import pairwise

import numpy as np

from woi_kernels.arrays import Batch, Cloud
from woi_kernels.cpu import jit
from woi_kernels.cpu.batches import empty_cloud
from woi_kernels.cpu.intrinsics import local, prefetch
from woi_kernels.cpu.jit import bare_kernel, inline
from woi_kernels.cpu.normals import Shapes, outward
from woi_kernels.cpu.threads import over_ranges, over_replicas, thread_count
from woi_kernels.cpu.traversal import dot
from woi_kernels.hilbert import key_layout
from woi_kernels.scene import Scene

TILE = 256  # points whose keys are built together, one per vector lane
GRAIN = 1 << 16
SPAN, SLACK = 0.4, 0.2  # of the curve's cube: the bounding radius, and the random shift
AHEAD = 32  # rows between asking for one and reading it
U32, U64 = np.uint32, np.uint64


@inline
def _hilbert(axes: tuple[int, ...], cells: np.ndarray, levels: int, keys: np.ndarray) -> None:
    """Append the Hilbert index of each column of `cells` to its key (Skilling, 2004)."""
    d = len(axes)
    for level in range(levels - 1, 0, -1):
        bit, below = U32(1 << level), U32((1 << level) - 1)
        for i in range(TILE):
            first = cells[i]
            first = U32(first ^ below) if U32(first & bit) else first
            for k in range(1, d):
                cell = cells[k * TILE + i]
                swap = U32(0) if U32(cell & bit) else U32((first ^ cell) & below)
                first = U32(first ^ (below if U32(cell & bit) else swap))
                cells[k * TILE + i] = cell ^ swap
            cells[i] = first
    for level in range(levels - 1, -1, -1):
        for i in range(TILE):
            digit = U32(0)
            for k in range(d):
                digit = U32(digit + digit + U32(U32(cells[k * TILE + i] >> U32(level)) & U32(1)))
            keys[i] = keys[i] << U64(d) | U64(digit)
    mask = (U64(1) << U64(d * levels)) - U64(1)
    for i in range(TILE):  # undo the Gray code
        index = keys[i] & mask
        for step in (1, 2, 4, 8, 16, 32):
            index ^= index >> U64(step)
        keys[i] = keys[i] & ~mask | index


@bare_kernel
def _keys(
    axes: tuple[int, ...],
    shapes: Shapes,
    cloud: Cloud,
    frame: np.ndarray,
    bits: tuple[int, int],
    span: tuple[int, int, int],
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    keys: np.ndarray,
) -> None:
    """`span` is the first row of a replica, and a range of its rows."""
    d, (levels, row_bits), (arms, cells, tile) = len(axes), bits, scratch
    (first, lo, hi), top, arm, normal = span, float(1 << levels), local(axes), local(axes)
    for start in range(lo, hi, TILE):
        count = min(TILE, hi - start)
        for i in range(count):
            row = U64(start + i)
            patch = U64(cloud.patch[row])
            s = U64(shapes.patch_surface[patch])
            for k in range(d):
                arms[k * TILE + i] = arm[k] = cloud.position[row, k] - shapes.center[s, k]
            arms[d * TILE + i] = shapes.radius[s]
            prefetch(shapes.face_normal, d * cloud.face[U64(min(start + i + AHEAD, hi - 1))])
            outward(axes, shapes, s, cloud.face[row], arm, normal)
            tile[i] = patch + patch + U64(dot(axes, normal, frame[0]) > 0)
        for i in range(TILE):
            arms[d * TILE + i] = SPAN / arms[d * TILE + i]
        for j in range(d):
            for i in range(TILE):
                x = 0.0
                for k in range(d):
                    x += frame[j, k] * arms[k * TILE + i]
                x = (x * arms[d * TILE + i] + SPAN + SLACK * frame[d, j]) * top
                cells[j * TILE + i] = np.int32(min(max(x, 0.0), top - 1.0))
        _hilbert(axes, cells, levels, tile)
        for i in range(count):
            keys[U64(start + i)] = tile[i] << U64(row_bits) | U64(start + i - first)


@bare_kernel
def _gather(
    axes: tuple[int, ...],
    cloud: Cloud,
    keys: np.ndarray,
    bits: tuple[int, int],
    span: tuple[int, int, int],
    out: Cloud,
    source: np.ndarray,
) -> None:
    """Copy the rows that sorted keys name, and note in `source` which they were."""
    (levels, row_bits), (first, lo, hi) = bits, span
    mask, below_patch = U64((1 << row_bits) - 1), U64(len(axes) * levels + row_bits + 1)
    for i in range(U64(lo), U64(hi)):
        later = first + np.int64(keys[min(i + U64(AHEAD), U64(hi - 1))] & mask)
        prefetch(cloud.position, later * len(axes))
        prefetch(cloud.face, later)
        prefetch(cloud.charge, later)
        source[i] = row = U64(first) + (keys[i] & mask)
        for k in range(len(axes)):
            out.position[i, k] = cloud.position[row, k]
        out.patch[i] = keys[i] >> below_patch
        out.face[i], out.charge[i] = cloud.face[row], cloud.charge[row]


def _sort(keys: np.ndarray) -> None:
    """NumPy's vectorised sort, on one part per thread."""
    part = max(-(-len(keys) // thread_count()), 4 * GRAIN)
    if part >= len(keys):
        return keys.sort()
    keys.partition(np.arange(part, len(keys), part))
    over_ranges(lambda lo, hi: keys[lo:hi].sort(), len(keys), part)


def sort_rows(scene: Scene, batch: Batch, frames: np.ndarray) -> tuple[Batch, np.ndarray]:
    """The batch in the order of `Backend.order`, and the row that each of its rows came from."""
    cloud, starts, patches = batch.cloud, batch.starts.tolist(), len(scene.patch_surface)
    count, d = cloud.position.shape
    axes, keys, frames = jit.axes(d), np.empty(count, U64), np.ascontiguousarray(frames)
    shapes = Shapes.of(scene)
    bits = [key_layout(hi - lo, patches, d) for lo, hi in pairwise(starts)]

    def fill(r: int, lo: int, hi: int) -> None:
        scratch = np.ones((d + 1) * TILE), np.zeros(d * TILE, U32), np.zeros(TILE, U64)
        _keys(axes, shapes, cloud, frames[r], bits[r], (starts[r], lo, hi), scratch, keys)

    def gather(r: int, lo: int, hi: int) -> None:
        _gather(axes, cloud, keys, bits[r], (starts[r], lo, hi), out, source)

    over_replicas(fill, starts, GRAIN)
    sides, offsets = np.arange(2 * patches, dtype=U64), []
    for (lo, hi), (levels, row_bits) in zip(pairwise(starts), bits):
        _sort(keys[lo:hi])
        offsets.append(lo + keys[lo:hi].searchsorted(sides << U64(d * levels + row_bits)))
    out, source = empty_cloud(count, d), np.empty(count, np.int32)
    over_replicas(gather, starts, GRAIN)
    return Batch(out, batch.starts, np.concatenate([*offsets, [count]])), source


def order(scene: Scene, batch: Batch, frames: np.ndarray) -> Batch:
    """See `Backend.order`. Sorting by side keeps the two faces of a thin part apart."""
    return sort_rows(scene, batch, frames)[0]
