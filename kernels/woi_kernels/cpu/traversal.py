"""Finding the items of a hierarchy whose boxes a line or a point meets."""

from typing import Any

import numpy as np

from woi_kernels.cpu.intrinsics import append_bits, boxes_met
from woi_kernels.cpu.jit import inline

F, U = np.float32, np.uint64


@inline
def dot(axes: tuple[int, ...], a: np.ndarray, b: np.ndarray) -> float:
    total = a[0] * b[0]
    for k in range(1, len(axes)):
        total += a[k] * b[k]
    return total


@inline
def third(axes: tuple[int, ...], vector: np.ndarray) -> float:
    """The third coordinate, which is 0 in the plane."""
    return vector[2] if len(axes) > 2 else 0.0


@inline
def point_probe(axes: tuple[int, ...], point: np.ndarray) -> tuple[Any, ...]:
    return F(point[0]), F(point[1]), F(third(axes, point))


@inline
def _reciprocal(x: float) -> Any:
    return F(1) / F(x if abs(x) > 1e-20 else 1e-20)


@inline
def line_probe(axes: tuple[int, ...], origin: np.ndarray, heading: np.ndarray) -> tuple[Any, ...]:
    """A line with a unit heading, held by its smallest point so that float32 is enough."""
    back = dot(axes, origin, heading)
    return (
        F(origin[0] - back * heading[0]),
        F(origin[1] - back * heading[1]),
        F(third(axes, origin) - back * third(axes, heading)),
        _reciprocal(heading[0]),
        _reciprocal(heading[1]),
        _reciprocal(third(axes, heading)),
    )


@inline
def items_met(
    boxes: np.ndarray,
    first: np.ndarray,
    root: int,
    probe: tuple[Any, ...],
    queue: np.ndarray,
    items: np.ndarray,
) -> int:
    """List and count the items under `root` that the probe meets.

    `queue` must hold every node and `items` every item, each with a node's width to spare. Going
    breadth first leaves one branch to predict, and lets the tests of several nodes overlap.
    """
    queue[0] = root
    head, tail, found = 0, 1, 0
    while head < tail:
        node = np.uint32(queue[U(head)])
        head += 1
        mask, child = boxes_met(boxes, node, probe), first[node]
        of_items = mask & (child >> 31)
        tail = append_bits(queue, tail, child, mask ^ of_items)
        found = append_bits(items, found, ~child, of_items)
    return found
