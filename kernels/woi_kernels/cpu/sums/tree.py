"""A binary tree of tight boxes over points in 2D or 3D, split along a Morton curve."""

from typing import NamedTuple

import numpy as np

from woi_kernels.cpu import jit
from woi_kernels.cpu.jit import bare_kernel
from woi_kernels.cpu.threads import over_ranges

PAD = 4e-6  # around every box, so that float32 can tell a grid's nodes apart
GRAIN = 1 << 16
U64 = np.uint64


class Tree(NamedTuple):
    """Nodes are numbered breadth first."""

    order: np.ndarray  # (n,) the points' rows, along the curve
    points: np.ndarray  # (n, d) float32, in that order
    span: np.ndarray  # (nodes, 2) the range of points in each node
    child: np.ndarray  # (nodes,) the first of two consecutive children; 0 at a leaf
    box: np.ndarray  # (nodes, 2, d) lower and upper corners


def _spaced_bits(dimension: int) -> np.ndarray:
    """Every byte, with its bits moved `dimension` places apart."""
    bit = np.arange(8)
    return ((np.arange(256)[:, None] >> bit & 1) << dimension * bit).sum(axis=1).astype(U64)


SPACED = {dimension: _spaced_bits(dimension) for dimension in (2, 3)}


@bare_kernel
def _keys(
    axes: tuple[int, ...],
    points: np.ndarray,
    lower: np.ndarray,
    scale: float,
    spaced: np.ndarray,
    row_bits: int,
    lo: int,
    hi: int,
    keys: np.ndarray,
) -> None:
    for i in range(lo, hi):
        key = U64(0)
        for k in range(len(axes)):
            cell = U64(np.int64((points[i, k] - lower[k]) * scale))
            bits = spaced[cell >> U64(8) & U64(255)] << U64(8 * len(axes)) | spaced[cell & U64(255)]
            key |= bits << U64(k)
        keys[i] = key << U64(row_bits) | U64(i)


@bare_kernel
def _split(keys: np.ndarray, row_bits: int, leaf: int, span: np.ndarray, child: np.ndarray) -> int:
    """Cut each node at the highest bit in which its keys differ. Returns the number of nodes."""
    span[0, 0], span[0, 1], node, nodes = 0, len(keys), 0, 1
    while node < nodes:
        lo, hi = span[node, 0], span[node, 1]
        differ, bit = (keys[lo] ^ keys[hi - 1]) >> U64(row_bits), U64(1) << U64(row_bits)
        child[node] = 0
        if hi - lo > leaf and differ:
            while differ := differ >> U64(1):
                bit <<= U64(1)
            below, above = lo, hi - 1
            while above - below > 1:
                middle = (below + above) // 2
                below, above = (below, middle) if keys[middle] & bit else (middle, above)
            child[node], span[nodes, 0], span[nodes + 1, 1] = nodes, lo, hi
            span[nodes, 1] = span[nodes + 1, 0] = above
            nodes += 2
        node += 1
    return nodes


@bare_kernel
def _bound(points: np.ndarray, span: np.ndarray, child: np.ndarray, box: np.ndarray) -> None:
    for node in range(len(child) - 1, -1, -1):
        first = child[node]
        for k in range(points.shape[1]):
            if first:
                lower = min(box[first, 0, k], box[first + 1, 0, k])
                upper = max(box[first, 1, k], box[first + 1, 1, k])
            else:
                least = most = points[span[node, 0], k]
                for i in range(span[node, 0], span[node, 1]):
                    least, most = min(least, points[U64(i), k]), max(most, points[U64(i), k])
                pad = PAD * max(1.0, -least, most)
                lower, upper = least - pad, most + pad
            box[node, 0, k], box[node, 1, k] = lower, upper


def boxes(points: np.ndarray, span: np.ndarray, child: np.ndarray) -> np.ndarray:
    """Nested boxes around each node's rows of `points`."""
    box = np.empty((len(child), 2, points.shape[1]))
    _bound(points, span, child, box)
    return box


def build(points: np.ndarray, leaf: int) -> Tree:
    """Split finite points until at most `leaf` are left together, or the keys cannot part them."""
    n, d = points.shape
    row_bits = n.bit_length()
    lower, upper = boxes(points, np.array([[0, n]]), np.zeros(1, np.int64))[0]
    scale = 2.0 ** min((64 - row_bits) // d, 16) / (upper - lower).max()
    axes, keys = jit.axes(d), np.empty(n, U64)

    def fill(lo: int, hi: int) -> None:
        _keys(axes, points, lower, scale, SPACED[d], row_bits, lo, hi, keys)

    over_ranges(fill, n, GRAIN)
    keys.sort()
    span, child = np.empty((2 * n, 2), np.int64), np.empty(2 * n, np.int64)
    nodes = _split(keys, row_bits, leaf, span, child)
    span, child = span[:nodes].copy(), child[:nodes].copy()
    keys &= U64((1 << row_bits) - 1)
    order = keys.view(np.int64)
    points = points.take(order, axis=0)
    return Tree(order, points, span, child, boxes(points, span, child))


def levels(tree: Tree) -> list[np.ndarray]:
    """The nodes of each depth, from the root down."""
    found, nodes = [], np.zeros(1, np.int64)
    while len(nodes):
        found.append(nodes)
        first = tree.child[nodes]
        nodes = (first[first > 0, None] + np.arange(2)).ravel()
    return found
