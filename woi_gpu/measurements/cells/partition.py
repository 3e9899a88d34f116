"""Cut surfaces into cells, at random, and more finely where the charge varies quickly."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from woi_gpu.measurements.cells.pieces import (
    Pieces,
    Spread,
    cut,
    gather,
    join,
    joints,
    spread,
    whole_surface,
)
from woi_gpu.runs import check_stop
from woi_kernels.cpu.cells.points import Cells
from woi_kernels.scene import ELLIPSOID, Scene

CREASE = 0.6  # radians between the normals of neighbours
MOST_SHEETS = 48
TWO_SIDED = 0.45  # the variance of a cell's normals: 1/3 on a ball, 1/2 on a rod, 1 on a plate


class Grading(NamedTuple):
    """The length over which the charge varies, which sets the relative sizes of cells.

    At x on surface s it is the least of `longest[s]` and, over the foci, |x - focus| + width.
    """

    longest: np.ndarray  # (N,)
    focus: np.ndarray  # (n, d)
    width: np.ndarray  # (n,)

    def length(self, points: np.ndarray, surface: np.ndarray) -> np.ndarray:
        near = (cdist(points, self.focus) + self.width).min(axis=1, initial=np.inf)
        return np.minimum(near, self.longest[surface])


def sheets(scene: Scene, surfaces: np.ndarray) -> Pieces:
    """The surfaces, with an owner for each of their largest parts between creases.

    The charge jumps at a crease, so cells should not cross one.
    """
    found, count, most = [], 0, max(2**scene.dimension, MOST_SHEETS // len(surfaces))
    for s in surfaces:
        pieces = whole_surface(scene, s)
        owner = np.zeros(len(pieces.owner), np.int64)
        if scene.kind[s] != ELLIPSOID:
            pairs, _, angle = joints(pieces)
            smooth = coo_array(
                (np.ones(len(pairs))[angle < CREASE], pairs[angle < CREASE].T), 2 * owner.shape
            )
            part = connected_components(smooth, directed=False)[1]
            share = np.bincount(part, pieces.area) / scene.area[s]
            rank = np.argsort(np.argsort(-share, kind="stable"))
            owner = np.minimum(rank, min(np.count_nonzero(share > 0.005), most - 1))[part]
        found.append(pieces._replace(owner=count + owner))
        count += owner.max() + 1
    return join(*found)


def _cuts(
    scene: Scene,
    surface: np.ndarray,
    depth: np.ndarray,
    orthants: np.ndarray,
    place: Spread,
    turn: Spread,
    rng: np.random.Generator,
) -> np.ndarray:
    """For each cell, a plane across its longest axis near the middle, or one between its normals.

    A plane is a row c, and its sides are the signs of c . (position, normal, 1).
    """
    n, d = place.mean.shape
    width = np.sqrt(place.variance[:, -1:])
    across = (place.axes @ (np.sqrt(place.variance) / width * _tilt(rng, n, d))[..., None])[..., 0]
    point = place.mean + rng.uniform(-0.15, 0.15, (n, 1)) * width * place.axes[..., -1]
    planes = np.zeros((n, 2 * d + 1))

    # An ellipsoid's pieces are shadows cast from its centre, so its cuts go through the centre.
    curved = scene.kind[surface] == ELLIPSOID
    root, center = scene.root[surface[curved]], scene.center[surface[curved]]
    along, arm = (_times(root, v) for v in (across[curved], point[curved] - center))
    along -= arm * (np.vecdot(along, arm) / (np.vecdot(arm, arm) + 1e-300))[:, None]
    early = depth[curved] < d
    along[early] = orthants[depth[curved][early]]
    across[curved], point[curved] = _times(root, along), center
    planes[:, :d], planes[:, -1] = across, -np.vecdot(across, point)

    folded = turn.variance[:, -1] > TWO_SIDED
    between = _times(turn.axes, _tilt(rng, n, d))[folded]
    planes[folded, :d] = 0
    planes[folded, d:-1], planes[folded, -1] = between, -np.vecdot(between, turn.mean[folded])
    return planes


def _tilt(rng: np.random.Generator, count: int, dimension: int) -> np.ndarray:
    """Vectors near the last axis."""
    return np.c_[rng.uniform(-0.1, 0.1, (count, dimension - 1)), np.ones(count)]


def partition(scene: Scene, whole: Pieces, grading: Grading, count: int, key: int) -> Cells:
    """Cut `sheets` into cells, in the surfaces' order: `count`, but at least about 2^d on each."""
    d, rng, nodes = scene.dimension, np.random.default_rng(key), int(whole.owner.max()) + 1
    room = 2 * (count + 2**d * nodes)
    child, depth, surface = np.zeros((3, room), np.int64)
    surface[whole.owner] = whole.surface
    depth[:nodes] = np.ceil(np.log2(np.bincount(surface[:nodes])[surface[:nodes]]))
    need, planes = np.zeros(room), np.zeros((room, 2 * d + 1))
    orthants = np.linalg.qr(rng.normal(size=(d, d)))[0]
    fresh, resting = whole, whole.take(np.empty(0, np.int64))
    while True:
        check_stop()
        new, group = np.unique(fresh.owner, return_inverse=True)
        area = fresh.area
        place = spread(fresh.corners, area, group, len(new))
        turn = spread(fresh.normal[:, None], area, group, len(new))
        planes[new] = _cuts(scene, surface[new], depth[new], orthants, place, turn, rng)
        need[new] = np.sqrt(place.variance[:, -1]) / grading.length(place.mean, surface[new])
        need[new] *= 1 + 6 * turn.variance[:, -1]
        need[new[depth[new] < d]] = np.inf
        pieces = join(resting, fresh)

        chosen = np.flatnonzero(need >= need.max() / 1.3)
        if need.max() < np.inf:
            spare = max(count - np.count_nonzero(need), 0)
            chosen = chosen[np.argsort(-need[chosen], kind="stable")[:spare]]
        if not len(chosen):
            break
        need[chosen] = 0
        child[chosen] = nodes + 2 * np.arange(len(chosen))
        born = slice(nodes, nodes := nodes + 2 * len(chosen))
        depth[born], surface[born] = depth[chosen].repeat(2) + 1, surface[chosen].repeat(2)

        moving = child[pieces.owner] > 0
        fresh, resting = pieces.take(moving), pieces.take(~moving)
        plane = planes[fresh.owner]
        offset = np.vecdot(plane[:, d:-1], fresh.normal) + plane[:, -1]
        fresh, side = cut(scene, fresh, _times(fresh.corners, plane[:, :d]) + offset[:, None])
        fresh = fresh._replace(owner=child[fresh.owner] + side)

    leaves = np.flatnonzero(need)
    cell = np.full(nodes, -1)
    cell[leaves[np.argsort(surface[leaves], kind="stable")]] = np.arange(len(leaves))
    return gather(scene, pieces._replace(owner=cell[pieces.owner]))


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("njk,nk->nj", matrices, vectors)
