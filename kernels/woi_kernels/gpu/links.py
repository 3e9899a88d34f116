"""The scene's hierarchies, laid out so that a thread can search them without a stack."""

from typing import NamedTuple

import numpy as np

from woi_kernels.scene import Scene


class Links(NamedTuple):
    """One entry for each box, in the order of the nodes."""

    entry: np.ndarray  # (N + 1,) where each of `Scene.tree` starts, or -1
    boxes: np.ndarray  # (entries, 6) lower corner, upper corner
    down: np.ndarray  # the first child; at a leaf, the complement of its face or surface
    onward: np.ndarray  # where to go once this box is done with; -1 at the end


def link(scene: Scene) -> Links:
    node, slot = np.nonzero(scene.node_boxes[:, 0] <= scene.node_boxes[:, 3])
    count, faces = len(node), len(scene.corners)
    starts = np.searchsorted(node, np.arange(len(scene.node_first) + 1))
    first = scene.node_first[node]
    leaf, inner = np.flatnonzero(first < 0), np.flatnonzero(first >= 0)

    down = np.empty(count, np.int32)
    names = np.concatenate([np.arange(faces), scene.leaf_surface])
    down[leaf] = ~names[~first[leaf] + slot[leaf]]
    child = first[inner] + slot[inner]
    down[inner] = starts[child]

    # A last child goes on where its parent does. Climb, doubling, to a box with a next sibling.
    above = np.arange(count + 1)
    above[starts[1:] - 1] = count
    above[starts[child + 1] - 1] = inner
    while not np.array_equal(higher := above[above], above):
        above = higher
    onward = np.where(above[:-1] < count, above[:-1] + 1, -1).astype(np.int32)
    entry = np.where(scene.tree >= 0, starts[scene.tree], -1).astype(np.int32)
    return Links(entry, scene.node_boxes[node, :, slot], down, onward)
