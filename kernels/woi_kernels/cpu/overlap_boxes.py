"""Which surfaces' bounding boxes meet: the candidates for nesting and for touching."""

import numpy as np

from woi_kernels.cpu import bvh
from woi_kernels.cpu.jit import inline, kernel

STACK = 8192  # seven siblings wait per level, and float32 allows under a thousand levels


@inline
def next_item(
    boxes: np.ndarray, first: np.ndarray, query: np.ndarray, stack: np.ndarray, top: int
) -> tuple[int, int]:
    """Resume a search for items that meet the box `query`: the next one (or -1) and the new top.

    A search starts with its root node alone on the stack.
    """
    while top > 0:
        top -= 1
        node = stack[top]
        if node < 0:
            return ~node, top
        child = first[node]
        stride = 1 if child >= 0 else -1
        for slot in range(bvh.WIDTH):
            meets = True
            for k in range(3):
                meets &= (boxes[node, k, slot] <= query[3 + k]) & (
                    boxes[node, 3 + k, slot] >= query[k]
                )
            stack[top] = child + stride * slot
            top += meets
    return -1, 0


class BoxTree:
    """A hierarchy over (n, d) boxes of about unit size."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self._bounds = np.ascontiguousarray(np.stack([lower, upper], axis=1), np.float64)
        padded = np.zeros((len(lower), 2, 3))
        padded[:, :, : lower.shape[1]] = self._bounds[:, :, :3]
        padded += (1e-6 * (1 + np.abs(padded).max(axis=1, keepdims=True))) * [[-1], [1]]
        self._queries = padded.reshape(-1, 6).astype(np.float32)
        self._tree = bvh.build(padded[:, 0], padded[:, 1], np.array([0, len(lower)]))

    def next_around(self, box: np.ndarray, after: np.ndarray) -> np.ndarray:
        """For each listed box, the first one past index `after` that contains it, or -1."""
        box, after = (np.ascontiguousarray(index, np.int64) for index in (box, after))
        return _next_around(*self._tree, self._queries, self._bounds, box, after)

    def pairs(self, group: np.ndarray) -> np.ndarray:
        """Index pairs (m, 2) of the boxes that meet and are in the same group."""
        group = np.array(group, np.int64)
        _, inverse, counts = np.unique(group, return_inverse=True, return_counts=True)
        accompanied = np.flatnonzero(counts[inverse] > 1)
        found = np.empty((8 * len(group), 2), np.int64)
        arguments = (*self._tree, self._queries, self._bounds, accompanied, group)
        count = _pairs(*arguments, found)
        if count > len(found):
            found = np.empty((count, 2), np.int64)
            _pairs(*arguments, found)
        return found[:count]


@inline
def _contains(bounds: np.ndarray, outer: int, inner: int) -> bool:
    holds = True
    for k in range(bounds.shape[2]):
        holds &= bounds[outer, 0, k] <= bounds[inner, 0, k]
        holds &= bounds[inner, 1, k] <= bounds[outer, 1, k]
    return holds


@kernel
def _next_around(
    boxes: np.ndarray,
    first: np.ndarray,
    order: np.ndarray,
    queries: np.ndarray,
    bounds: np.ndarray,
    box: np.ndarray,
    after: np.ndarray,
) -> np.ndarray:
    stack, out = np.empty(STACK, np.int32), np.empty(len(box), np.int64)
    for row in range(len(box)):
        i, best, stack[0], top = box[row], len(bounds), 0, 1
        if after[row] + 1 < best and _contains(bounds, after[row] + 1, i):
            best, top = after[row] + 1, 0  # spares deep nests a search through every level
        while True:
            item, top = next_item(boxes, first, queries[i], stack, top)
            if item < 0:
                break
            j = order[item]
            if after[row] < j < best and _contains(bounds, j, i):
                best = j
        out[row] = best if best < len(bounds) else -1
    return out


@kernel
def _pairs(
    boxes: np.ndarray,
    first: np.ndarray,
    order: np.ndarray,
    queries: np.ndarray,
    bounds: np.ndarray,
    box: np.ndarray,
    group: np.ndarray,
    found: np.ndarray,
) -> int:
    """Store as many pairs as fit, and count them all."""
    stack, count = np.empty(STACK, np.int32), 0
    for i in box:
        stack[0], top = 0, 1
        while True:
            item, top = next_item(boxes, first, queries[i], stack, top)
            if item < 0:
                break
            j = order[item]
            if j > i and group[j] == group[i]:
                meets = True
                for k in range(bounds.shape[2]):
                    meets &= bounds[j, 0, k] <= bounds[i, 1, k]
                    meets &= bounds[i, 0, k] <= bounds[j, 1, k]
                if meets and count < len(found):
                    found[count, 0], found[count, 1] = i, j
                count += meets
    return count
