"""Chebyshev grids that stand in for the points of a tree's nodes.

Seen from far enough, a kernel is a polynomial across a node's box. The node's charges can then be
moved to the grid (`gather`), and a potential known on the grid can be interpolated (`scatter`).
Each grid talks only to its two children, so both passes take linear time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from woi_kernels.cpu import jit
from woi_kernels.cpu.jit import bare_kernel, inline
from woi_kernels.cpu.sums.lanes import LANES, spread, total
from woi_kernels.cpu.sums.tiles import STRIDE, TILE, aligned, fill, load, new_tile, store
from woi_kernels.cpu.sums.tree import Tree, levels
from woi_kernels.cpu.threads import over_ranges

MOST = 16  # room for a grid's nodes along one axis
BASIS = 3 * MOST * LANES


class Proxies(NamedTuple):
    """A 2D grid is a 3D one with a single node along the first axis."""

    position: np.ndarray  # (rows, d) float32: the tree's points, then the grids' nodes
    charge: np.ndarray  # (rows,) float32
    span: np.ndarray  # (nodes, 2) the rows that stand for each node: its grid, or else its points
    grid: np.ndarray  # (nodes,) index into the arrays below; -1 without a grid
    shape: np.ndarray  # (grids, 3)
    ticks: np.ndarray  # (grids, d, MOST) float32 coordinates
    weights: np.ndarray  # (grids, d, MOST + 1) float32 Lagrange weights, then 1 / half width


@bare_kernel
def _lay_out(proxies: Proxies, nodes: np.ndarray, box: np.ndarray, cosines: np.ndarray) -> None:
    """The weights belong to the ticks as rounded, so rounding them costs no accuracy."""
    d, ticks, weights = box.shape[2], proxies.ticks, proxies.weights
    for g, node in enumerate(nodes):
        run = size = proxies.span[node, 1] - proxies.span[node, 0]
        for k in range(d):
            p, half = proxies.shape[g, 3 - d + k], (box[node, 1, k] - box[node, 0, k]) / 2
            weights[g, k, MOST] = 1 / half
            for i in range(p):
                ticks[g, k, i] = box[node, 0, k] + half * (1 + cosines[p, i])
            for i in range(p):
                product = 1.0
                for j in range(p):
                    if j != i:
                        product *= (np.float64(ticks[g, k, i]) - ticks[g, k, j]) * weights[
                            g, k, MOST
                        ]
                weights[g, k, i] = 1 / product
            run //= p
            for start in range(proxies.span[node, 0], proxies.span[node, 0] + size, run * p):
                for i in range(p):
                    for j in range(run):
                        proxies.position[np.uint64(start + i * run + j), k] = ticks[g, k, i]


def lay_out(tree: Tree, order: int, gap: float) -> Proxies:
    """Grids of `order` nodes along a box's longest side, wherever they are fewer than its points.

    A shorter side gets just enough nodes for the same error, for a singularity `gap` longest half
    sides away. Leaves get no grids, and with `order` = 0 no node does.
    """
    (n, d), sides = tree.points.shape, tree.box[:, 1] - tree.box[:, 0]
    rate = np.arcsinh(gap * sides.max(axis=1, keepdims=True) / sides)
    shape = np.ones((len(sides), 3), np.int64)
    shape[:, 3 - d :] = np.ceil(order * np.arcsinh(gap) / rate - 0.25).clip(2, MOST)
    size = shape.prod(axis=1)
    pays = size < tree.span[:, 1] - tree.span[:, 0]
    nodes = np.flatnonzero(pays & (tree.child > 0) & (order > 0))
    span, grid = tree.span.copy(), np.full(len(sides), -1)
    span[nodes, 1] = n + np.cumsum(size[nodes])
    span[nodes, 0], grid[nodes] = span[nodes, 1] - size[nodes], np.arange(len(nodes))
    position = np.empty((n + size[nodes].sum(), d), np.float32)
    position[:n] = tree.points
    ticks, weights = (np.empty((len(nodes), d, MOST + k), np.float32) for k in (0, 1))
    charge = np.zeros(len(position), np.float32)
    proxies = Proxies(position, charge, span, grid, shape[nodes], ticks, weights)
    cosines = np.cos(np.pi * (np.arange(MOST) + 0.5) / np.arange(MOST + 1).clip(1)[:, None])
    _lay_out(proxies, nodes, tree.box, cosines)
    return proxies


@inline
def _basis(proxies: Proxies, g: int, tile: np.ndarray, at: int, work: np.ndarray) -> None:
    """Each axis's Lagrange polynomials at a vector of the tile's points, as a (3, MOST) table."""
    d = proxies.position.shape[1]
    store(work, 0, spread(1))
    for k in range(d):
        x, scale = load(tile, (k + 1) * STRIDE + at), proxies.weights[g, k, MOST]
        p, row, product = proxies.shape[g, 3 - d + k], (3 - d + k) * MOST, spread(1)
        for i in range(p):
            store(work, (row + i) * LANES, product * proxies.weights[g, k, i])
            product *= (x - proxies.ticks[g, k, i]) * scale
        product = spread(1)
        for i in range(p - 1, -1, -1):
            store(work, (row + i) * LANES, product * load(work, (row + i) * LANES))
            product *= (x - proxies.ticks[g, k, i]) * scale


@bare_kernel
def _gather(
    axes: tuple[int, ...],
    proxies: Proxies,
    nodes: np.ndarray,
    parts: np.ndarray,
    tile: np.ndarray,
    work: np.ndarray,
) -> None:
    start, work = aligned(tile), work[aligned(work) :]
    for index, node in enumerate(nodes):
        g, first = proxies.grid[node], proxies.span[node, 0]
        size = proxies.span[node, 1] - first
        p0, p1, p2 = proxies.shape[g, 0], proxies.shape[g, 1], proxies.shape[g, 2]
        for j in range(size):
            store(work, BASIS + j * LANES, spread(0))
        for part in range(2):
            for lo in range(parts[index, part, 0], parts[index, part, 1], TILE):
                count = min(TILE, parts[index, part, 1] - lo)
                fill(axes, proxies.position, proxies.charge, lo, count, tile, start)
                for at in range(start, start + count, LANES):
                    _basis(proxies, g, tile, at, work)
                    to = BASIS
                    for i in range(p0):
                        plane = load(tile, at) * load(work, i * LANES)
                        for j in range(MOST, MOST + p1):
                            line = plane * load(work, j * LANES)
                            for k in range(2 * MOST, 2 * MOST + p2):
                                store(work, to, load(work, to) + line * load(work, k * LANES))
                                to += LANES
        for j in range(size):
            proxies.charge[first + j] = total(load(work, BASIS + j * LANES))[0]


@bare_kernel
def _scatter(
    axes: tuple[int, ...],
    proxies: Proxies,
    nodes: np.ndarray,
    parts: np.ndarray,
    tile: np.ndarray,
    work: np.ndarray,
    values: np.ndarray,
) -> None:
    start, work, columns = aligned(tile), work[aligned(work) :], values.shape[1]
    table = work[BASIS + 4 * LANES :]
    for index, node in enumerate(nodes):
        g, first = proxies.grid[node], proxies.span[node, 0]
        p0, p1, p2 = proxies.shape[g, 0], proxies.shape[g, 1], proxies.shape[g, 2]
        for j in range(p0 * p1 * p2):  # only the variation across the box passes through float32
            for c in range(columns):
                table[4 * j + c] = values[first + j, c] - values[first, c]
        for part in range(2):
            for lo in range(parts[index, part, 0], parts[index, part, 1], TILE):
                count = min(TILE, parts[index, part, 1] - lo)
                fill(axes, proxies.position, proxies.charge, lo, count, tile, start)
                for at in range(0, count, LANES):
                    _basis(proxies, g, tile, start + at, work)
                    u, gx, gy, gz, entry = spread(0), spread(0), spread(0), spread(0), np.uint64(0)
                    for i in range(p0):
                        for j in range(MOST, MOST + p1):
                            line = load(work, i * LANES) * load(work, j * LANES)
                            for k in range(2 * MOST, 2 * MOST + p2):
                                weight = line * load(work, k * LANES)
                                u += weight * table[entry]
                                gx += weight * table[entry + np.uint64(1)]
                                gy += weight * table[entry + np.uint64(2)]
                                gz += weight * table[entry + np.uint64(3)]
                                entry += np.uint64(4)
                    for c, column in enumerate((u, gx, gy, gz)):
                        store(work, BASIS + c * LANES, column)
                    for j in range(min(LANES, count - at)):
                        for c in range(columns):
                            values[lo + at + j, c] += values[first, c] + work[BASIS + c * LANES + j]


def _transfer(
    kernel: Callable[..., None], tree: Tree, proxies: Proxies, level: np.ndarray, *rest: np.ndarray
) -> None:
    """Run a kernel between the grids of one level and what stands for their children."""
    d, nodes = tree.points.shape[1], level[proxies.grid[level] >= 0]
    if not len(nodes):
        return
    parts = proxies.span[tree.child[nodes, None] + np.arange(2)]
    room = BASIS + LANES * (int(proxies.shape[proxies.grid[nodes]].prod(axis=1).max()) + 6)

    def work(lo: int, hi: int) -> None:
        scratch = new_tile(d), np.zeros(room, np.float32)
        kernel(jit.axes(d), proxies, nodes[lo:hi], parts[lo:hi], *scratch, *rest)

    over_ranges(work, len(nodes), 128)


def gather(tree: Tree, proxies: Proxies, charge: np.ndarray) -> None:
    """Give the points their charges, and every grid the charges that stand for them."""
    proxies.charge[: len(charge)] = charge.take(tree.order)
    for level in reversed(levels(tree)):
        _transfer(_gather, tree, proxies, level)


def scatter(tree: Tree, proxies: Proxies, values: np.ndarray) -> None:
    """Add the values on every grid, interpolated, to those of the points beneath it."""
    for level in levels(tree):
        _transfer(_scatter, tree, proxies, level, values)
