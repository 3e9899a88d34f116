"""Building eight-wide bounding volume hierarchies, several at once.

Node i has up to eight children, whose boxes are the columns of `boxes[i]`: three rows of lower
bounds, then three of upper. Unused columns are empty boxes. The children are consecutive: nodes
from `first[i]` if that is not negative, otherwise items from `~first[i]`.
"""

from typing import Any

import numpy as np

from woi_kernels.cpu.jit import inline, kernel

WIDTH = 8


def build(
    lower: np.ndarray, upper: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One tree, rooted at node j, over each range `starts[j]:starts[j + 1]` of (n, 3) boxes.

    Returns `boxes`, `first` and `order`: item k of the trees is box `order[k]` of the input.
    """
    lower, upper = (np.ascontiguousarray(bound, np.float32) for bound in (lower, upper))
    trees = len(starts) - 1
    order = np.arange(len(lower), dtype=np.int32)
    first = np.empty(2 * len(lower) + trees, np.int32)
    spans = np.empty((len(first) + 1, 2), np.int32)
    spans[:trees, 0], spans[:trees, 1] = starts[:-1], starts[1:]
    counts = np.empty_like(first)
    nodes = _divide(lower + upper, order, spans, first, counts, trees)
    # Rows that start on a cache line load faster.
    memory = np.empty(nodes * 6 * WIDTH + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    boxes = memory[skip : skip + nodes * 6 * WIDTH].reshape(nodes, 6, WIDTH)
    boxes[:, :3], boxes[:, 3:] = np.inf, -np.inf
    _fit(lower, upper, order, first, counts, boxes)
    return boxes, first[:nodes].copy(), order


@inline
def _halve(centers: np.ndarray, order: np.ndarray, lo: int, hi: int) -> Any:
    """Partition a range at the middle of its longest side, and return where the halves meet."""
    x0 = x1 = centers[lo, 0]
    y0 = y1 = centers[lo, 1]
    z0 = z1 = centers[lo, 2]
    for i in range(np.uint64(lo), np.uint64(hi)):
        x, y, z = centers[i, 0], centers[i, 1], centers[i, 2]
        x0, y0, z0 = x if x < x0 else x0, y if y < y0 else y0, z if z < z0 else z0
        x1, y1, z1 = x if x > x1 else x1, y if y > y1 else y1, z if z > z1 else z1
    axis, low, high = 0, x0, x1
    if y1 - y0 > high - low:
        axis, low, high = 1, y0, y1
    if z1 - z0 > high - low:
        axis, low, high = 2, z0, z1
    middle = np.float32(0.5) * (low + high)
    cut = np.uint64(lo)
    for i in range(np.uint64(lo), np.uint64(hi)):
        # Swapping every time is faster than a branch that cannot be predicted.
        below = centers[i, axis] < middle
        for k in range(3):
            centers[i, k], centers[cut, k] = centers[cut, k], centers[i, k]
        order[i], order[cut] = order[cut], order[i]
        cut += np.uint64(below)
    return np.int64(cut) if lo < np.int64(cut) < hi else (lo + hi) // 2


@kernel
def _divide(
    centers: np.ndarray,
    order: np.ndarray,
    spans: np.ndarray,
    first: np.ndarray,
    counts: np.ndarray,
    nodes: int,
) -> int:
    """Give each node children by halving the fullest of them, and return the number of nodes."""
    node = 0
    while node < nodes:
        lo, hi = spans[node, 0], spans[node, 1]
        if hi - lo <= WIDTH:
            first[node], counts[node] = ~lo, hi - lo
        else:
            spans[nodes, 0], spans[nodes, 1] = lo, hi
            end = nodes + 1
            while end < nodes + WIDTH:
                fullest, most = -1, WIDTH
                for child in range(nodes, end):
                    if spans[child, 1] - spans[child, 0] > most:
                        fullest, most = child, spans[child, 1] - spans[child, 0]
                if fullest < 0:
                    break
                cut = _halve(centers, order, spans[fullest, 0], spans[fullest, 1])
                spans[end, 0], spans[end, 1] = cut, spans[fullest, 1]
                spans[fullest, 1] = cut
                end += 1
            first[node], counts[node] = nodes, end - nodes
            nodes = end
        node += 1
    return nodes


@kernel
def _fit(
    lower: np.ndarray,
    upper: np.ndarray,
    order: np.ndarray,
    first: np.ndarray,
    counts: np.ndarray,
    boxes: np.ndarray,
) -> None:
    """Fill in the boxes, children before their parents."""
    for node in range(len(boxes) - 1, -1, -1):
        for slot in range(counts[node]):
            for k in range(3):
                if first[node] < 0:
                    item = order[~first[node] + slot]
                    low, high = lower[item, k], upper[item, k]
                else:
                    child = first[node] + slot
                    low, high = boxes[child, k, 0], boxes[child, 3 + k, 0]
                    for j in range(1, WIDTH):
                        low, high = min(low, boxes[child, k, j]), max(high, boxes[child, 3 + k, j])
                boxes[node, k, slot], boxes[node, 3 + k, slot] = low, high
