"""Surfaces as flat triangles or segments that can be cut, and gathered into cells."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from woi_kernels.cpu.cells.points import Cells
from woi_kernels.measures import face_vectors
from woi_kernels.scene import BOX, ELLIPSOID, Scene


class Pieces(NamedTuple):
    corners: np.ndarray  # (P, d, d); those of an ellipsoid's pieces lie on it
    surface: np.ndarray  # (P,)
    normal: np.ndarray  # (P, d); zero on an ellipsoid
    owner: np.ndarray  # (P,) the group that the piece belongs to

    def take(self, index: np.ndarray) -> "Pieces":
        return Pieces(*(part[index] for part in self))

    @property
    def area(self) -> np.ndarray:
        return np.linalg.norm(face_vectors(self.corners), axis=1)


def join(*parts: Pieces) -> Pieces:
    return Pieces(*map(np.concatenate, zip(*parts)))


def whole_surface(scene: Scene, s: int) -> Pieces:
    """The pieces of one surface, which owns them."""
    d = scene.dimension
    if scene.kind[s] == ELLIPSOID:
        orthants = np.array([np.diag(signs) for signs in product((-1.0, 1.0), repeat=d)])
        corners = scene.center[s] + orthants @ scene.inverse_root[s]
        normal = np.zeros((len(corners), d))
    elif scene.kind[s] == BOX:
        halves = [[[-1], [1]]] if d == 2 else [[[-1, -1], [k, -k], [1, 1]] for k in (-1, 1)]
        unit = [np.insert(halves, f // 2, 2 * (f % 2) - 1, axis=2) for f in range(2 * d)]
        corners = scene.center[s] + np.concatenate(unit) * scene.half[s]
        face = np.arange(2 * d).repeat(d - 1)
        normal = np.eye(d)[face // 2] * (2 * (face % 2) - 1)[:, None]
    else:
        face = np.arange(scene.face_start[s], scene.face_start[s + 1])
        face = face[scene.face_normal[face].any(axis=1)]
        corners, normal = scene.corners[face], scene.face_normal[face]
    pieces = Pieces(corners, np.full(len(normal), s), normal, np.full(len(normal), s))
    for _ in range(3 if scene.kind[s] == ELLIPSOID else 0):
        pieces = bisect(scene, pieces)
    return pieces


def _onto_surface(scene: Scene, surface: np.ndarray, points: np.ndarray) -> np.ndarray:
    curved = np.flatnonzero(scene.kind[surface] == ELLIPSOID)
    center = scene.center[surface[curved]]
    arm = points[curved] - center
    level = np.einsum("nj,nj->n", np.einsum("njk,nk->nj", scene.matrix[surface[curved]], arm), arm)
    points[curved] = center + arm / np.sqrt(level)[:, None]
    return points


def edge_lengths(pieces: Pieces) -> np.ndarray:
    """From each corner to the next."""
    return np.linalg.norm(pieces.corners - np.roll(pieces.corners, -1, axis=1), axis=2)


def joints(pieces: Pieces) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of flat pieces that share an edge, the middle of it, and the angle of their normals."""
    d = pieces.normal.shape[1]
    middle = ((pieces.corners.sum(axis=1, keepdims=True) - pieces.corners) / (d - 1)).reshape(-1, d)
    edges = KDTree(middle).query_pairs(1e-12, output_type="ndarray")
    cosine = np.vecdot(*pieces.normal[edges.T // d])
    return edges // d, middle[edges[:, 0]], np.arccos(cosine.clip(-1, 1))


def _rolled(array: np.ndarray, first: np.ndarray) -> np.ndarray:
    d = array.shape[1]
    return array[np.arange(len(array))[:, None], (first[:, None] + np.arange(d)) % d]


def bisect(scene: Scene, pieces: Pieces) -> Pieces:
    """Halve the longest edge of each piece."""
    first = _rolled(pieces.corners, edge_lengths(pieces).argmax(axis=1))
    second = first.copy()
    first[:, 0] = second[:, 1] = _onto_surface(scene, pieces.surface, first[:, :2].mean(axis=1))
    return join(pieces._replace(corners=first), pieces._replace(corners=second))


def cut(scene: Scene, pieces: Pieces, value: np.ndarray) -> tuple[Pieces, np.ndarray]:
    """Cut where a linear function, given at the corners, is zero. Also say where it is positive."""
    d, above = scene.dimension, value > 0
    count = above.sum(axis=1)
    crossed = (count > 0) & (count < d)
    some, side = pieces.take(crossed), count[crossed] == 1
    lone = (above[crossed] == side[:, None]).argmax(axis=1)
    v, value = _rolled(some.corners, lone), _rolled(value[crossed], lone)
    share = value[:, :1] / (value[:, :1] - value[:, 1:])
    ends = v[:, :1] + share[:, :, None] * (v[:, 1:] - v[:, :1])
    p = [_onto_surface(scene, some.surface, ends[:, k]) for k in range(d - 1)]
    rest = [(p[0], v[:, 1])] if d == 2 else [(p[0], v[:, 1], v[:, 2]), (p[0], v[:, 2], p[1])]
    parts = [some._replace(corners=np.stack(part, axis=1)) for part in [(v[:, 0], *p), *rest]]
    sides = np.concatenate([count[~crossed] > 0, side, *[~side] * len(rest)])
    return join(pieces.take(~crossed), *parts), sides


class Spread(NamedTuple):
    """How groups of pieces lie. Axes are columns, the widest last."""

    mean: np.ndarray
    variance: np.ndarray
    axes: np.ndarray


def spread(values: np.ndarray, area: np.ndarray, group: np.ndarray, groups: int) -> Spread:
    """Of a vector that is linear on each piece, from its `values` at the corners or just one."""
    _, corners, d = values.shape
    share = area / np.bincount(group, area, groups)[group]
    middle = values.mean(axis=1)
    mean = np.stack([np.bincount(group, share * column, groups) for column in middle.T], axis=1)
    arms, middle = values - mean[group, None], middle - mean[group]
    covariance = np.zeros((groups, d, d))
    for j, k in zip(*np.tril_indices(d)):
        second = np.einsum("pc,pc->p", arms[..., j], arms[..., k]) / corners
        second = (second + corners * middle[:, j] * middle[:, k]) / (corners + 1)
        covariance[:, j, k] = np.bincount(group, share * second, groups)
    variance, axes = np.linalg.eigh(covariance)
    return Spread(mean, np.maximum(variance, 1e-14 * variance[:, -1:] + 1e-60), axes)


def gather(scene: Scene, pieces: Pieces) -> Cells:
    """One cell for each owner; they are numbered from zero."""
    d, count, area = scene.dimension, int(pieces.owner.max()) + 1, pieces.area
    center, variance, axes = spread(pieces.corners, area, pieces.owner, count)
    frame = np.ascontiguousarray((axes / np.sqrt(3 * variance[:, None]))[:, :, :0:-1].mT)
    arms = pieces.corners - center[pieces.owner, None]
    # Pieces follow a serpentine, so that Sobol points that pick them spread evenly over the cell.
    local = np.einsum("pjk,pk->jp", frame[pieces.owner], arms.mean(axis=1))
    band = np.floor(2.5 * local[0])
    order = np.lexsort((local[-1] * (1 if d == 2 else 1 - 2 * (band % 2)), band, pieces.owner))
    order = order[area[order] > 0]
    pieces, measure = pieces.take(order), area[order]
    start = np.searchsorted(pieces.owner, np.arange(count + 1))
    radius = np.maximum.reduceat(np.linalg.norm(arms[order], axis=2).max(axis=1), start[:-1])
    curved = scene.kind[pieces.surface] == ELLIPSOID
    corners = pieces.corners[curved]
    height = corners[:, 0] - scene.center[pieces.surface[curved]]
    measure[curved] = np.abs(np.einsum("pk,pk->p", face_vectors(corners), height))
    return Cells(
        *(pieces.surface[start[:-1]].astype(np.int32), start, center, radius, frame),
        *(pieces.corners, pieces.normal, measure),
    )
