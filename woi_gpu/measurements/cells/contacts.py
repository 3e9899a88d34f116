"""Electrodes as the solver sees them: points and patches of the boundary, in scene coordinates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from woi_gpu.measurements.cells import pieces as parts
from woi_gpu.measurements.cells.polynomials import Polynomials
from woi_kernels.cpu.cells.integrals import POTENTIAL, SLOPE
from woi_kernels.cpu.cells.points import Cells
from woi_kernels.cpu.proximity import nearest
from woi_kernels.measures import sphere_area
from woi_kernels.scene import BOX, ELLIPSOID, MESH, Scene

PATCH_SAMPLES = 64
RIM = {2: 1e-4, 3: 1 / 16}  # the longest edge on a patch's rim, as a share of its radius
NUDGE = 1e-6


class Contacts(NamedTuple):
    position: np.ndarray  # (E, d) on the boundary, and clear of its edges
    radius: np.ndarray  # (E,) zero for a point
    patches: Cells | None  # one for each positive radius


def place(scene: Scene, positions: np.ndarray, radius: np.ndarray) -> Contacts:
    _, foot, normal, face = nearest(scene, positions, np.zeros(len(positions), np.int32))
    patches = _patches(scene, foot, normal, radius) if radius.any() else None
    # The charge of a current is 2 / sigma only where the boundary is smooth, so leave any edge.
    if scene.kind[0] == MESH:
        foot += NUDGE * (scene.corners[face].mean(axis=1) - foot)
    elif scene.kind[0] == BOX:
        normal = np.eye(scene.dimension)[face // 2] * (2 * (face % 2) - 1)[:, None]
        foot += NUDGE * (scene.center[0] + normal * scene.half[0] - foot)
    return Contacts(foot, radius, patches)


def _patches(scene: Scene, center: np.ndarray, normal: np.ndarray, radius: np.ndarray) -> Cells:
    """The boundary within each radius of its centre, without the far side of a thin part."""
    center, normal, radius = center[radius > 0], normal[radius > 0], radius[radius > 0]
    whole = parts.whole_surface(scene, 0)
    reach, candidates = 1.5 * parts.edge_lengths(whole).max(axis=1), []
    for patch, point in enumerate(center):
        near = np.linalg.norm(whole.corners[:, 0] - point, axis=1) < radius[patch] + reach
        candidates.append(whole.take(near)._replace(owner=np.full(near.sum(), patch)))
    pending, done = parts.join(*candidates), []
    while len(pending.owner):
        r, edge = radius[pending.owner], parts.edge_lengths(pending).max(axis=1)
        depth = r[:, None] - np.linalg.norm(pending.corners - center[pending.owner, None], axis=2)
        inside = (depth.min(axis=1) > 0) & (scene.kind[0] != ELLIPSOID or edge < r / 2)
        final = inside | (edge < RIM[scene.dimension] * r)
        found, kept = parts.cut(scene, pending.take(final), depth[final])
        done.append(found.take(kept))
        pending = parts.bisect(scene, pending.take(~final & (depth.max(axis=1) > -edge)))
    found = parts.join(*done)
    outward = found.normal + (found.corners.mean(axis=1) - scene.center[0]) @ scene.matrix[0]
    cosine = np.vecdot(outward, normal[found.owner]) / np.linalg.norm(outward, axis=1)
    return parts.gather(scene, found.take(cosine > -0.7))


class Probes:
    """One replica's quadrature on the electrodes."""

    def __init__(self, scene: Scene, contacts: Contacts, key: int) -> None:
        self.position, self.wide = contacts.position, contacts.radius > 0
        self.patches = contacts.patches and Polynomials(scene, contacts.patches, key, PATCH_SAMPLES)

    def mean(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Over each electrode, of a function that returns an array for each point."""
        at_points = function(self.position[~self.wide])
        out = np.empty((len(self.wide), *at_points.shape[1:]))
        out[~self.wide] = at_points
        for electrode in np.flatnonzero(self.wide).tolist():
            points, weight = self.samples(electrode)
            out[electrode] = np.tensordot(weight, function(points), 1)
        return out

    def samples(self, electrode: int) -> tuple[np.ndarray, np.ndarray]:
        """Points of an electrode that is a patch, and the weights that give a mean over it."""
        assert self.patches
        patch = np.count_nonzero(self.wide[:electrode])
        weight = self.patches.rules.weight[patch, :, 0, 0] / self.patches.area[patch]
        return self.patches.position[patch], weight

    def mutual_potentials(self) -> np.ndarray:
        """Between unit charges spread over the electrodes; zero for a point with itself."""
        distance, d = cdist(self.position, self.position), self.position.shape[1]
        distance[distance == 0] = 1 if d == 2 else np.inf
        out = (-2 * np.log(distance) if d == 2 else 1 / distance) / (4 * np.pi)
        if patches := self.patches:
            out[:, self.wide] = self.mean(lambda x: patches.integrate(POTENTIAL, x)[..., 0])
            out[:, self.wide] /= patches.area
            out[np.ix_(self.wide, ~self.wide)] = out[np.ix_(~self.wide, self.wide)].T
        return out

    def slopes(self, dipoles: np.ndarray) -> np.ndarray:
        """The mean over each electrode of each dipole's free-space potential: (E, dipoles)."""
        d = self.position.shape[1]
        arm = self.position[:, None] - dipoles[:, :d]
        out = np.vecdot(arm, dipoles[:, d:]) / (sphere_area(d) * np.vecdot(arm, arm) ** (d / 2))
        if self.patches:
            out[self.wide] = (self.patches.integrate(SLOPE, dipoles)[..., 0] / self.patches.area).T
        return out
