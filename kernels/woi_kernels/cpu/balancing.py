"""Give each deposit the mean sign of the walkers that could have left it; see `balance`."""

from typing import Any

import numpy as np

from woi_kernels.arrays import Batch, Cloud
from woi_kernels.balance import LEAST_HEIGHT, Balance
from woi_kernels.cpu import jit
from woi_kernels.cpu.intrinsics import local
from woi_kernels.cpu.jit import bare_kernel, inline
from woi_kernels.cpu.normals import Shapes, normalise, outward
from woi_kernels.cpu.sums.lanes import LANES, dot, magnitude, spread, total, where_below
from woi_kernels.cpu.sums.pairs import floor, powers
from woi_kernels.cpu.sums.tiles import (
    STRIDE,
    TILE,
    aligned,
    load,
    load_rows,
    new_tile,
    spread_local,
    store,
)
from woi_kernels.cpu.threads import over_replicas
from woi_kernels.scene import Scene

GRAIN = 1 << 15  # walkers in a task
U = np.uint64


@inline
def _gather(
    axes: tuple[int, ...], walkers: Cloud, first: int, groups: int, tile: np.ndarray
) -> int:
    """Copy one group to the tile, followed by a vector of zero charges; return its size."""
    start = column = aligned(tile)
    for i in range(first, len(walkers.charge), groups):
        tile[U(column)] = walkers.charge[U(i)]
        for k in range(len(axes)):
            tile[U((k + 1) * STRIDE + column)] = walkers.position[U(i), k]
        column += 1
    store(tile, column, spread(0))
    return column - start


@inline
def _sums(
    axes: tuple[int, ...], tile: np.ndarray, count: int, point: np.ndarray, normal: np.ndarray
) -> tuple[float, float]:
    """The sums of q K and of |q K| over the tile's walkers, both without the factor 1 / w."""
    x, n, j = spread_local(point, axes), spread_local(normal, axes), aligned(tile)
    net, size, end = spread(0), spread(0), j + count
    while j < end:
        offset = x - load_rows(tile, STRIDE + j, axes)
        height = dot(offset, n)
        inverse, power = powers(axes, dot(offset, offset))
        term = where_below(magnitude(height), LEAST_HEIGHT, 0, height) * load(tile, j)
        term *= inverse * power
        net += term
        size += magnitude(term)
        j += LANES
    return total(net)[0], total(size)[0]


@inline
def _locate(
    axes: tuple[int, ...],
    shapes: Shapes,
    deposits: Cloud,
    row: Any,
    point: np.ndarray,
    normal: np.ndarray,
) -> None:
    """Fill in a deposit's position and its unit normal."""
    s, arm = U(shapes.patch_surface[U(deposits.patch[row])]), local(axes)
    for k in range(len(axes)):
        point[k] = deposits.position[row, k]
        arm[k] = point[k] - shapes.center[s, k]
    outward(axes, shapes, s, deposits.face[row], arm, normal)
    normalise(axes, normal)


@inline
def _counts(
    axes: tuple[int, ...], walkers: Cloud, i: Any, point: np.ndarray, normal: np.ndarray
) -> bool:
    """Whether walker i has a term in the sums at a point."""
    height = square = 0.0
    for k in range(len(axes)):
        offset = point[k] - walkers.position[i, k]
        height, square = height + offset * normal[k], square + offset * offset
    return bool(abs(height) >= LEAST_HEIGHT and square >= floor(axes))


@bare_kernel
def _balance(
    axes: tuple[int, ...],
    shapes: Shapes,
    walkers: Cloud,
    before: np.ndarray,
    signs: np.ndarray,
    span: tuple[int, int, int],
    tile: np.ndarray,
    deposits: Cloud,
) -> None:
    """`span` is the number of one replica's groups, and a range of them."""
    (groups, lo, hi), point, normal = span, local(axes), local(axes)
    for group in range(lo, hi):
        count = _gather(axes, walkers, group, groups, tile)
        for i in range(group, len(walkers.charge), groups):
            for row in range(U(before[U(i)]), U(before[U(i + 1)])):
                sign = signs[U(deposits.patch[row])]
                if sign == 0:
                    continue
                _locate(axes, shapes, deposits, row, point, normal)
                net, size = _sums(axes, tile, count, point, normal)
                if size > 0 and _counts(axes, walkers, U(i), point, normal):
                    deposits.charge[row] = sign * abs(deposits.charge[row]) * (net / size)


def balance(
    scene: Scene, walkers: Batch, deposits: Cloud, before: np.ndarray, how: Balance
) -> None:
    """Overwrite the deposits' charges. Those of walker i are rows `before[i]:before[i + 1]`."""
    if how.group > TILE:
        raise ValueError(f"A group has at most {TILE} walkers, not {how.group}.")
    axes, shapes = jit.axes(scene.dimension), Shapes.of(scene)
    firsts = [0, *how.groups(walkers.counts).cumsum().tolist()]  # of each replica's groups

    def work(r: int, lo: int, hi: int) -> None:
        span = firsts[r + 1] - firsts[r], lo - firsts[r], hi - firsts[r]
        tile, rows = new_tile(len(axes)), before[walkers.starts[r] :]
        _balance(axes, shapes, walkers.replica(r), rows, how.signs[r], span, tile, deposits)

    over_replicas(work, firsts, GRAIN // how.group)
