"""The normal at a charge, from its position, patch and face."""

from typing import Any, NamedTuple

import numpy as np

from woi_kernels import scene as scenes
from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.traversal import dot
from woi_kernels.scene import Scene


class Shapes(NamedTuple):
    """A few arrays of a scene, for kernels that trace no line. A whole one is slow to compile."""

    patch_surface: np.ndarray
    kind: np.ndarray
    center: np.ndarray
    radius: np.ndarray
    matrix: np.ndarray
    face_normal: np.ndarray

    @classmethod
    def of(cls, scene: Scene) -> "Shapes":
        return cls(*(getattr(scene, name) for name in cls._fields))


@inline
def normalise(axes: tuple[int, ...], vector: np.ndarray) -> float:
    """Scale a vector to unit length, and return the length that it had."""
    length = np.sqrt(dot(axes, vector, vector))
    for k in range(len(axes)):
        vector[k] /= length
    return length


@inline
def outward(
    axes: tuple[int, ...], shapes: Shapes, s: Any, face: int, arm: np.ndarray, normal: np.ndarray
) -> None:
    """Fill `normal` with a multiple of the outward one, at `arm` from the centre of surface s."""
    d = len(axes)
    if shapes.kind[s] == scenes.ELLIPSOID:
        for j in range(d):
            normal[j] = 0.0
            for k in range(d):
                normal[j] += shapes.matrix[s, j, k] * arm[k]
    elif shapes.kind[s] == scenes.BOX:
        for k in range(d):
            normal[k] = (k == face >> 1) * (2.0 * (face & 1) - 1.0)
    else:
        for k in range(d):
            normal[k] = shapes.face_normal[np.uint64(face), k]
