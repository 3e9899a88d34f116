"""Closing the seams of a mesh: rims that coincide without sharing their vertices."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from woi_gpu.surfaces.edges import ends, find_edges

MAX_COPIES = 16  # neighbours looked at for one vertex; larger clusters join through chains
MAX_PAIRS = 2_000_000  # of an open edge and a vertex near it; more mean holes, not seams


def weld(points: np.ndarray, faces: np.ndarray, width: float) -> np.ndarray:
    """Merge the vertices of open edges that are within `width` of each other."""
    rim = np.unique(ends(faces, find_edges(faces).open))
    if not len(rim):
        return faces
    near = KDTree(points[rim]).query(points[rim], MAX_COPIES, distance_upper_bound=width)[1]
    row, column = np.nonzero(near < len(rim))
    links = coo_array((np.ones(len(row), bool), (row, near[row, column])), (len(rim), len(rim)))
    cluster = connected_components(links, directed=False)[1]
    target = np.arange(len(points))
    target[rim] = rim[np.unique(cluster, return_index=True)[1]][cluster]
    return target[faces]


def stitch(points: np.ndarray, faces: np.ndarray, width: float) -> np.ndarray:
    """Split faces where a rim's vertex lies on an open edge, as it does at a T-junction."""
    for _ in range(3):  # a face is split along one of its sides at a time
        side, vertex = _junctions(points, faces, width)
        if not len(side):
            break
        chosen = np.empty(len(faces), np.int64)
        chosen[side // 3] = side
        side, vertex = (part[chosen[side // 3] == side] for part in (side, vertex))
        tail, head = ends(faces, side).T
        apex = faces[side // 3, (side + 2) % 3]
        first, last = np.diff(side, prepend=-1) != 0, np.diff(side, append=-1) != 0
        fan = np.column_stack([np.where(first, tail, np.roll(vertex, 1)), vertex, apex])
        rest = np.column_stack([vertex, head, apex])[last]
        faces = np.vstack([np.delete(faces, side // 3, axis=0), fan, rest])
    return faces


def _junctions(
    points: np.ndarray, faces: np.ndarray, width: float
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an open side and a vertex that lies on it, in order along each side."""
    sides = find_edges(faces).open
    pair = ends(faces, sides)
    rim, start, step = np.unique(pair), points[pair[:, 0]], np.diff(points[pair], axis=1)[:, 0]
    length = np.linalg.norm(step, axis=1)
    tree, balls = KDTree(points[rim]), (start + step / 2, length / 2 + width)
    if not 0 < len(sides) < MAX_PAIRS / 8:
        return sides[:0], sides[:0]
    if (counts := tree.query_ball_point(*balls, return_length=True)).sum() > MAX_PAIRS:
        return sides[:0], sides[:0]
    row = np.repeat(np.arange(len(sides)), counts)
    vertex = rim[np.concatenate(tree.query_ball_point(*balls)).astype(np.int64)]
    arm = points[vertex] - start[row]
    along = (arm * step[row]).sum(axis=1) / length[row] ** 2
    on = np.linalg.norm(arm - along[:, None] * step[row], axis=1) <= width
    on &= (along > 0) & (along < 1) & (faces[sides[row] // 3] != vertex[:, None]).all(axis=1)
    order = np.lexsort((along[on], row[on]))
    return sides[row[on]][order], vertex[on][order]
