"""Sums in linear time, in 2D and 3D. Results lack the factor 1 / w.

The potential is a dual-tree sum between Chebyshev grids, the idea behind Wilson, Vaughn and
Krasny's BaryTree. Grids are just more charges and more points, so near and far interactions alike
run in the direct sum's loops.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from woi_kernels.cpu import jit
from woi_kernels.cpu.jit import bare_kernel, inline
from woi_kernels.cpu.sums import interactions, proxies, tree
from woi_kernels.cpu.sums.interactions import Rule, describe
from woi_kernels.cpu.sums.pairs import add_correction, add_potential
from woi_kernels.cpu.sums.proxies import Proxies
from woi_kernels.cpu.sums.tiles import TILE, aligned, fill, new_tile
from woi_kernels.cpu.threads import over_ranges


class Setting(NamedTuple):
    order: int  # a grid's nodes along its longest side
    gap: float  # how far others must keep from a grid, in halves of that side
    target_leaf: int
    source_leaf: int


POTENTIAL = {2: Setting(7, 2.0, 96, 96), 3: Setting(7, 2.0, 48, 64)}
CORRECTION = {2: Setting(7, 2.0, 16, 32), 3: Setting(5, 2.0, 16, 64)}
FADE = 2.0  # the correction is small beyond this many times |x - c| from the centre


class _Work(NamedTuple):
    """The rows `targets[t]` sum over the nodes `accepted[lists[t, 0]:lists[t, 1]]`."""

    targets: np.ndarray
    lists: np.ndarray
    accepted: np.ndarray
    sources: Proxies


@inline
def _next_tile(
    axes: tuple[int, ...], work: _Work, entry: int, stop: int, done: int, tile: np.ndarray
) -> tuple[int, int, int]:
    """Fill a tile from a list, starting `done` charges into a node; return where that got to."""
    count, sources = 0, work.sources
    while entry < stop and count < TILE:
        lo, hi = sources.span[work.accepted[entry], 0], sources.span[work.accepted[entry], 1]
        size = min(hi - lo - done, TILE - count)
        fill(axes, sources.position, sources.charge, lo + done, size, tile, aligned(tile) + count)
        count, done = count + size, done + size
        if lo + done == hi:
            entry, done = entry + 1, 0
    return count, entry, done


@bare_kernel
def _potential(
    axes: tuple[int, ...], work: _Work, tile: np.ndarray, points: np.ndarray, out: np.ndarray
) -> None:
    for t in range(len(work.targets)):
        entry, stop, done = work.lists[t, 0], work.lists[t, 1], np.int64(0)
        while entry < stop:
            count, entry, done = _next_tile(axes, work, entry, stop, done, tile)
            add_potential(axes, tile, count, points, work.targets[t, 0], work.targets[t, 1], out)


@bare_kernel
def _correction(
    axes: tuple[int, ...],
    work: _Work,
    tile: np.ndarray,
    points: np.ndarray,
    centers: np.ndarray,
    out: np.ndarray,
) -> None:
    for t in range(len(work.targets)):
        entry, stop, done = work.lists[t, 0], work.lists[t, 1], np.int64(0)
        lo, hi = work.targets[t, 0], work.targets[t, 1]
        while entry < stop:
            count, entry, done = _next_tile(axes, work, entry, stop, done, tile)
            add_correction(axes, tile, count, points, centers, lo, hi, out)


def _interact(
    kernel: Callable[..., None],
    setting: Setting,
    targets: tuple[tree.Tree, Proxies],
    rule: Rule,
    position: np.ndarray,
    charge: np.ndarray,
    *arrays: np.ndarray,
) -> None:
    """Threads own ranges of rows, so each row is summed in one order whatever their number."""
    d, rows = position.shape[1], len(targets[1].position)
    source_tree = tree.build(position, setting.source_leaf)
    sources = proxies.lay_out(source_tree, setting.order, setting.gap)
    proxies.gather(source_tree, sources, charge)
    offsets, accepted = interactions.lists(describe(*targets), describe(source_tree, sources), rule)
    busy = np.flatnonzero(np.diff(offsets))
    (first, last), lists = targets[1].span[busy].T.copy(), offsets[busy[:, None] + np.arange(2)]

    def some_rows(lo: int, hi: int) -> None:
        mine = np.flatnonzero((first < hi) & (last > lo))
        spans = np.column_stack([first[mine], last[mine]]).clip(lo, hi)
        kernel(jit.axes(d), _Work(spans, lists[mine], accepted, sources), new_tile(d), *arrays)

    over_ranges(some_rows, rows, max(256, int(8 * rows**0.5)))


def _unsorted(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return values.take(place, axis=0)


def potential(
    points: np.ndarray, position: np.ndarray, charge: np.ndarray, columns: int
) -> np.ndarray:
    setting = POTENTIAL[points.shape[1]]
    target_tree = tree.build(points, setting.target_leaf)
    targets = proxies.lay_out(target_tree, setting.order, setting.gap)
    rule = Rule(setting.gap, 1.0, target_tree.box, np.full(len(target_tree.child), np.inf))
    out = np.zeros((len(targets.position), columns))
    arrays = position, charge, targets.position, out
    _interact(_potential, setting, (target_tree, targets), rule, *arrays)
    proxies.scatter(target_tree, targets, out)
    return _unsorted(out, target_tree.order)


def correction(
    points: np.ndarray, centers: np.ndarray, position: np.ndarray, charge: np.ndarray, columns: int
) -> np.ndarray:
    """Only the charges get grids, since a row depends on its centre as well as its point.

    The summand falls off like (|x - c| / |y - c|)^(ORDER + 1), so a distant grid may be coarser.
    """
    setting = CORRECTION[points.shape[1]]
    rows = tree.build(points, setting.target_leaf)
    centers = centers.take(rows.order, axis=0)
    lengths = np.linalg.norm(rows.points - centers, axis=1, keepdims=True)
    longest = tree.boxes(lengths, rows.span, rows.child)[:, 1, 0]
    rule = Rule(setting.gap, 0.0, tree.boxes(centers, rows.span, rows.child), FADE * longest)
    out = np.zeros((len(points), 2, columns))
    targets = rows, proxies.lay_out(rows, 0, setting.gap)
    _interact(_correction, setting, targets, rule, position, charge, rows.points, centers, out)
    return _unsorted(out, rows.order)
