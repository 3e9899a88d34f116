"""Where to expand a surface's potential, for a point on or near that surface."""

import numpy as np

from woi_kernels import scene as scenes
from woi_kernels.cpu.lines import crossings
from woi_kernels.cpu.proximity import nearest
from woi_kernels.scene import Scene

CLEAR = 0.85  # of the reach: what a centre must keep from the surface
RETREAT = 0.6  # the reach shrinks by this wherever no centre fits
SMALLEST = 1e-5  # float32 positions resolve nothing closer


def place_centers(
    scene: Scene, x: np.ndarray, surface: np.ndarray, side: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Centres on `side` (-1 inside, 1 outside) of each surface, and the reach that each has.

    The reach falls short of that asked for in thin parts and crevices. A point that is already
    that far from the surface is its own centre.
    """
    centers, reach, rows = x.copy(), reach.copy(), np.arange(len(x))
    while len(rows):
        centers[rows], clear = _push(scene, x[rows], surface[rows], side[rows], reach[rows])
        clear[clear] = _in_sight(scene, *(part[rows[clear]] for part in (centers, x, surface)))
        rows = rows[~clear & (reach[rows] > SMALLEST)]
        reach[rows] *= RETREAT
    return centers, reach


def _push(
    scene: Scene, x: np.ndarray, surface: np.ndarray, side: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Step away from the nearest point, once for each face that can meet at a corner."""
    centers, clear, rows = x.copy(), np.zeros(len(x), bool), np.arange(len(x))
    for push in range(scene.dimension + 2):
        distance, foot, normal, _ = nearest(scene, centers[rows], surface[rows])
        gap = distance * side[rows]
        clear[rows] = gap >= (CLEAR if push else 1) * reach[rows]
        going = ~clear[rows] & ((gap > -SMALLEST) | (push == 0))
        rows, gap, foot, normal = rows[going], gap[going, None], foot[going], normal[going]
        away = np.where(
            gap > SMALLEST,
            (centers[rows] - foot) / np.maximum(gap, SMALLEST),
            normal * side[rows, None],
        )
        centers[rows] = foot + reach[rows, None] * away
    # In a sharp wedge a centre is clear only far away, where the series would not converge.
    limit = 1.05 * np.sqrt(scene.dimension) * reach + SMALLEST
    return centers, clear & (np.linalg.norm(centers - x, axis=1) <= limit)


def _in_sight(scene: Scene, centers: np.ndarray, x: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """Whether the way from a centre to its point stays off a mesh; other surfaces are convex."""
    length, seen = np.linalg.norm(x - centers, axis=1), np.ones(len(x), bool)
    rows = np.flatnonzero((scene.kind[surface] == scenes.MESH) & (length > 0))
    if len(rows):
        direction, off = (x - centers)[rows] / length[rows, None], np.full(len(rows), -1, np.int32)
        offsets, t, crossed, *_ = crossings(scene, centers[rows], direction, off, off)
        row = np.repeat(rows, np.diff(offsets))
        seen[row[(crossed == surface[row]) & (t > 0) & (t < 0.999 * length[row] - SMALLEST)]] = (
            False
        )
    return seen
