"""Every charge against every point. Results lack the factor 1 / w."""

import numpy as np

from woi_kernels.cpu import jit
from woi_kernels.cpu.jit import bare_kernel
from woi_kernels.cpu.sums.pairs import add_correction, add_potential
from woi_kernels.cpu.sums.tiles import TILE, aligned, fill, new_tile
from woi_kernels.cpu.threads import over_ranges, thread_count

CHUNK = 64 * TILE  # charges in a task
TASK = 1 << 22  # pairs that are worth handing to a thread


@bare_kernel
def _potential(
    axes: tuple[int, ...],
    points: np.ndarray,
    position: np.ndarray,
    charge: np.ndarray,
    tile: np.ndarray,
    out: np.ndarray,
) -> None:
    for lo in range(0, len(charge), TILE):
        count = min(TILE, len(charge) - lo)
        fill(axes, position, charge, lo, count, tile, aligned(tile))
        add_potential(axes, tile, count, points, 0, len(points), out)


@bare_kernel
def _correction(
    axes: tuple[int, ...],
    points: np.ndarray,
    centers: np.ndarray,
    spans: np.ndarray,
    position: np.ndarray,
    charge: np.ndarray,
    tile: np.ndarray,
    out: np.ndarray,
) -> None:
    first = 0
    while first < len(points):
        start, stop, last = spans[first, 0], spans[first, 1], first + 1
        while last < len(points) and spans[last, 0] == start and spans[last, 1] == stop:
            last += 1
        for lo in range(start, stop, TILE):
            count = min(TILE, stop - lo)
            fill(axes, position, charge, lo, count, tile, aligned(tile))
            add_correction(axes, tile, count, points, centers, first, last, out)
        first = last


def potential(
    points: np.ndarray, position: np.ndarray, charge: np.ndarray, columns: int
) -> np.ndarray:
    (m, d), n = points.shape, len(charge)
    axes, out = jit.axes(d), np.zeros((m, columns))

    def some_points(lo: int, hi: int) -> None:
        def some_charges(a: int, b: int) -> np.ndarray:
            part = np.zeros((hi - lo, columns))
            _potential(axes, points[lo:hi], position[a:b], charge[a:b], new_tile(d), part)
            return part

        for part in over_ranges(some_charges, n, CHUNK):
            out[lo:hi] += part

    # A single range of points leaves the threads free to share out the charges.
    threads = thread_count()
    grain = min(max(m // (16 * threads), 64), 512)
    if m <= 512 and n >= 2 * threads * CHUNK:
        grain = 512
    over_ranges(some_points, m, max(grain, TASK // max(n, 64)))
    return out


def correction(
    points: np.ndarray,
    centers: np.ndarray,
    spans: np.ndarray,
    position: np.ndarray,
    charge: np.ndarray,
    columns: int,
) -> np.ndarray:
    """Row i expands the charges from `spans[i, 0]` up to `spans[i, 1]`."""
    m, d = points.shape
    axes, out = jit.axes(d), np.zeros((m, 2, columns))

    def work(lo: int, hi: int) -> None:
        rows = points[lo:hi], centers[lo:hi], spans[lo:hi]
        _correction(axes, *rows, position, charge, new_tile(d), out[lo:hi])

    pairs = int((spans[:, 1] - spans[:, 0]).sum())
    least = min(max(m // (4 * thread_count()), 1), 32)
    over_ranges(work, m, max(least, TASK // 4 * m // (pairs + 64 * m + 1)))
    return out
