"""Launching the tiled sums of `sums.cu`."""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from woi_kernels import green
from woi_kernels.arrays import Array
from woi_kernels.gpu.device import Device

THREADS, TILE, FOLD = 64, 128, 64
BLOCKS = 4096  # enough to fill the largest GPU
PAIRS = 1 << 37  # in one launch, because a GPU that drives a display ends long ones
KERNELS = "potential", "correction", "fold"
Long = np.int64


def source(dimension: int, gradient: bool) -> str:
    constants = {
        "D": dimension,
        "COLUMNS": 1 + dimension * gradient,
        "ORDER": green.ORDER,
        "FLOOR": f"{green.floor(dimension):.9e}f",
        "THREADS": THREADS,
        "TILE": TILE,
        "FOLD": FOLD,
    }
    header = "".join(f"#define {name} {value}\n" for name, value in constants.items())
    return header + (files("woi_kernels.gpu") / "sums.cu").read_text(encoding="utf-8")


@cache
def _kernels(xp: Any, dimension: int, gradient: bool) -> dict[str, Any]:
    code = source(dimension, gradient)
    return {name: xp.RawKernel(code, name) for name in KERNELS}


def slices(blocks: int, charges: int) -> int:
    """How many ways to split the charges, so that few points still make many blocks.

    It follows from the whole call and not from a launch, whose size thus changes no result.
    """
    return max(min(BLOCKS // max(blocks, 1), -(-charges // TILE)), 1)


def _runs(blocks: slice, charges: int) -> list[slice]:
    size = max(PAIRS // (THREADS * max(charges, 1)), BLOCKS)
    starts = range(blocks.start, blocks.stop, size)
    return [slice(start, min(start + size, blocks.stop)) for start in starts]


def _total(xp: Any, fold: Any, parts: Array, dimension: int) -> Array:
    while len(parts) > 1:
        out, size = xp.empty((-(-len(parts) // FOLD), *parts.shape[1:])), parts.size // len(parts)
        fold(
            (-(-size // THREADS), len(out)), (THREADS,), (parts, Long(len(parts)), Long(size), out)
        )
        parts = out
    return parts[0] / green.sphere_area(dimension)


def _plain(xp: Any, charge: Array, position: Array, *points: Array) -> list[Array]:
    """The kernels see addresses only, so a wrong shape would read other memory."""
    rows = (len(points[0]), position.shape[1])
    if charge.shape != position.shape[:1] or any(array.shape != rows for array in points):
        shapes = [array.shape for array in (*points, position, charge)]
        raise ValueError(f"Points, positions and charges have shapes {shapes}, which do not match.")
    return [xp.ascontiguousarray(array, np.float32) for array in (charge, position, *points)]


def potential(
    device: Device, points: Array, position: Array, charge: Array, gradient: bool
) -> Array:
    xp, (m, d), n = device.xp, points.shape, len(charge)
    charge, position, points = _plain(xp, charge, position, points)
    kernels, columns, blocks = _kernels(xp, d, gradient), 1 + d * gradient, -(-m // THREADS)
    ways, out = slices(blocks, n), xp.empty((m, columns))

    def work(some: slice) -> None:
        for run in _runs(some, n):
            rows = slice(run.start * THREADS, min(run.stop * THREADS, m))
            parts = xp.empty((ways, rows.stop - rows.start, columns))
            arguments = points[rows], Long(parts.shape[1]), position, charge, Long(n), parts
            kernels["potential"]((run.stop - run.start, ways), (THREADS,), arguments)
            out[rows] = _total(xp, kernels["fold"], parts, d)

    device.in_parts(blocks, 16 * ways * THREADS * columns, work)
    return out


def _tasks(surface: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each block, the ranges of its points, which share a surface, and of its charges."""
    rows = np.arange(len(surface))
    first = rows[(rows - np.searchsorted(surface, surface)) % THREADS == 0]
    last, own = np.append(first, len(surface))[1:], surface[first]
    return np.stack([first, last, starts[own], starts[own + 1]], axis=1).astype(np.int64)


def near_correction(
    device: Device,
    points: Array,
    centers: Array,
    surface: np.ndarray,
    position: Array,
    charge: Array,
    starts: np.ndarray,
    gradient: bool,
) -> Array:
    xp, (m, d) = device.xp, points.shape
    charge, position, points, centers = _plain(xp, charge, position, points, centers)
    if len(surface) != m or (np.diff(surface) < 0).any():
        raise ValueError("Each point needs one surface, and they must ascend.")
    if not 0 <= starts.min() <= starts.max() <= len(charge):
        raise ValueError(f"The surfaces' starts lie outside the {len(charge)} charges.")
    kernels, columns, tasks = _kernels(xp, d, gradient), 1 + d * gradient, _tasks(surface, starts)
    most, table = int((tasks[:, 3] - tasks[:, 2]).max(initial=0)), device.to_device(tasks)
    ways, out = slices(len(tasks), most), xp.empty((m, 2, columns))

    def work(some: slice) -> None:
        for run in _runs(some, most):
            lo, hi = int(tasks[run.start, 0]), int(tasks[run.stop - 1, 1])
            parts = xp.empty((ways, hi - lo, 2, columns))
            arguments = (
                points,
                centers,
                Long(lo),
                Long(hi - lo),
                table[run],
                position,
                charge,
                parts,
            )
            kernels["correction"]((run.stop - run.start, ways), (THREADS,), arguments)
            out[lo:hi] = _total(xp, kernels["fold"], parts, d)

    device.in_parts(len(tasks), 32 * ways * THREADS * columns, work)
    return out
