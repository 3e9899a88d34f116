"""The two sides of a barrier: a flat region that conducts poorly, and cuts other surfaces.

u jumps across it, but a wall that it cuts is one patch on both sides. Charge that a block moved
from one side to the other would be current that leaks.
"""

import numpy as np

from woi_gpu.methods.swarm.tuning import Tuning
from woi_gpu.problems.model import Model
from woi_kernels.cpu.proximity import nearest
from woi_kernels.cpu.random import sobol
from woi_kernels.cpu.sampling import sample
from woi_kernels.scene import Scene

AXIS_POINTS = 256  # whose normals show which way a barrier faces


class Barriers:
    """`counts` has, for each patch, the number of sides that split it: 1 if no barrier meets it."""

    def __init__(self, model: Model, tuning: Tuning) -> None:
        self.scene = model.scene
        pairs = np.vstack([model.touching, model.touching[:, ::-1]])
        self.surfaces = _find(model, pairs, tuning)
        self.axes = [_axis(self.scene, surface) for surface in self.surfaces]
        met = pairs[np.isin(pairs[:, 1], self.surfaces), 0]
        self.counts = np.where(np.isin(self.scene.patch_surface, met), 2 * len(self.surfaces), 1)

    def sides(self, position: np.ndarray, patch: np.ndarray) -> np.ndarray:
        """For each charge, twice the number of the nearest barrier, plus 1 if it is in front."""
        scene, rows = self.scene, np.flatnonzero(self.counts[patch] > 1)
        points, surface = position[rows].astype(float), scene.patch_surface[patch[rows]]
        least, side = np.full(len(rows), np.inf), np.zeros(len(patch), np.int32)
        for number, (barrier, axis) in enumerate(zip(self.surfaces, self.axes)):
            distance, foot = nearest(scene, points, np.full(len(rows), barrier))[:2]
            nearer = (np.abs(distance) < least) & (surface != barrier)
            least[nearer] = np.abs(distance[nearer])
            side[rows[nearer]] = 2 * number + ((points - foot) @ axis > 0)[nearer]
        return side


def _find(model: Model, pairs: np.ndarray, tuning: Tuning) -> np.ndarray:
    """The largest flat surfaces that conduct much worse than something that they meet."""
    scene, sigma, (own, other) = model.scene, np.append(model.sigma, model.outside), pairs.T
    better = np.where(np.isfinite(sigma[other]), sigma[other], 0.0)
    poor = np.unique(own[(own >= 0) & (tuning.barrier_contrast * sigma[own] < better)])
    poor = poor[~scene.plain[poor] & (poor >= model.bounded)]
    flat = poor[scene.roundness[poor] < tuning.barrier_roundness]
    return flat[np.argsort(-scene.area[flat], kind="stable")[: tuning.most_barriers]]


def _axis(scene: Scene, surface: int) -> np.ndarray:
    """The direction that most of a surface's normals lie along."""
    uniforms = sobol(0, np.arange(AXIS_POINTS), scene.dimension)
    _, normal, _, weight = sample(scene, np.full(AXIS_POINTS, surface), uniforms)
    return np.asarray(np.linalg.eigh(normal.T @ (weight[:, None] * normal))[1][:, -1])
