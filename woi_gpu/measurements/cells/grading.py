"""Where cells must be small: at gaps, corners, electrodes and dipoles."""

import numpy as np
from scipy.spatial import KDTree

from woi_gpu.measurements.cells.contacts import Contacts
from woi_gpu.measurements.cells.partition import Grading
from woi_gpu.measurements.cells.pieces import joints, whole_surface
from woi_kernels.cpu.proximity import nearest
from woi_kernels.cpu.random import sobol
from woi_kernels.cpu.sampling import sample
from woi_kernels.scene import ELLIPSOID, Scene

Foci = tuple[np.ndarray, np.ndarray]  # positions and widths
MOST_FOCI = 4096  # of one kind


def clearance(
    scene: Scene, surfaces: np.ndarray, points: np.ndarray, own: np.ndarray | int = -1
) -> tuple[np.ndarray, np.ndarray]:
    """The distance from each point to the nearest of `surfaces` but its `own`, and that surface."""
    least, which = np.full(len(points), np.inf), np.zeros(len(points), np.int64)
    for s in surfaces:
        bound = np.linalg.norm(points - scene.center[s], axis=1) - scene.radius[s]
        rows = np.flatnonzero((bound < least) & (own != s))
        distance = np.abs(nearest(scene, points[rows], np.full(len(rows), s))[0])
        closer = distance < least[rows]
        least[rows[closer]], which[rows[closer]] = distance[closer], s
    return least, which


def _gaps(scene: Scene, surfaces: np.ndarray) -> Foci:
    """Across a gap g between surfaces of radius R, the charge varies over about sqrt(g R)."""
    own = surfaces.repeat(max(4096 // len(surfaces), 64))
    points = sample(scene, own, sobol(0, np.arange(len(own)), scene.dimension)).position
    gap, other = clearance(scene, surfaces, points, own)
    return points, gap + 2 * np.sqrt(gap * np.minimum(scene.radius[own], scene.radius[other]))


def _corners(scene: Scene, s: int) -> Foci:
    """The charge is unbounded at the corners of a polygon, and the more so the sharper they are."""
    _, corner, angle = joints(whole_surface(scene, s))
    sharp = np.argsort(-angle, kind="stable")[: min(np.count_nonzero(angle > 0.1), MOST_FOCI)]
    return corner[sharp], scene.radius[s] * 10 ** -np.minimum(3 * angle[sharp], 3)


def grade(
    scene: Scene, surfaces: np.ndarray, contacts: Contacts, dipoles: np.ndarray | None
) -> Grading:
    """For a lead field at `dipoles`, or for voltages between the electrodes if there are none."""
    position, radius = contacts.position, contacts.radius
    room, foci = clearance(scene, surfaces, position, 0)[0], [_gaps(scene, surfaces)]
    if dipoles is None:
        room = np.minimum(room, KDTree(position).query(position, [2])[0][:, 0] / 2)
        foci.append((position, 2 * np.where(radius > 0, radius, room)))
    else:
        room = np.minimum(room, KDTree(dipoles).query(position)[0])
        foci.append((position, 6 * np.maximum(room, radius / 4)))
        # An electrode's field is smooth far from it, however near a surface the dipole is.
        smooth = 0.15 * KDTree(position).query(dipoles)[0]
        width = 1.5 * np.maximum(clearance(scene, surfaces, dipoles)[0], smooth)
        shallow = np.argsort(width, kind="stable")[:MOST_FOCI]
        foci.append((dipoles[shallow], width[shallow]))
    if scene.dimension == 2:
        foci += [_corners(scene, s) for s in surfaces if scene.kind[s] != ELLIPSOID]
    focus, width = map(np.concatenate, zip(*foci))
    return Grading(np.sqrt(scene.radius), focus[width < 1], np.maximum(width[width < 1], 1e-5))
