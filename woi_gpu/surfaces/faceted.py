"""What polygons and triangle meshes have in common."""

import math

import numpy as np

from woi_gpu.errors import ProblemError
from woi_gpu.surfaces.arguments import frozen
from woi_gpu.surfaces.frame import Frame
from woi_gpu.surfaces.surface import Surface
from woi_kernels import scene
from woi_kernels.cpu.overlap import first_contact
from woi_kernels.measures import face_vectors

OVERLAP = 1e-6  # of a surface's size: neighbouring faces overlap by less when stored as float32


def extent(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper corners around some points."""
    columns = points.T  # reducing each of a few columns is much faster than reducing over rows
    return np.array([x.min() for x in columns]), np.array([x.max() for x in columns])


def cone_volumes(corners: np.ndarray) -> np.ndarray:
    """The signed volume between each face and the origin."""
    return np.einsum("fk,fk->f", corners[:, 0], face_vectors(corners)) / corners.shape[1]


class Faceted(Surface):
    """A closed surface of flat faces that are wound outward."""

    def __init__(self, vertices: np.ndarray, faces: np.ndarray) -> None:
        self._vertices, self._faces = frozen(vertices), frozen(faces)
        lower, upper = extent(vertices)
        frame = Frame.around(lower, upper)
        volume = cone_volumes(frame.to_scene(vertices).take(faces, axis=0)).sum()
        if not volume > 1e-13:
            raise ProblemError(
                f"The {type(self).__name__.lower()} near {frame.spell(0 * lower)} encloses "
                "nothing: it is flat, or crosses itself. Give a closed surface with an inside."
            )
        super().__init__(lower, upper, math.log(volume) + len(lower) * math.log(frame.scale))

    @property
    def vertices(self) -> np.ndarray:
        """The vertices after repair."""
        return self._vertices

    def _shape(self, frame: Frame) -> scene.Shape:
        return scene.mesh(frame.to_scene(self._vertices), self._faces)

    def _anchor(self) -> np.ndarray:
        return self._vertices[0]

    def _reach(self) -> float:
        arms = self._frame.to_scene(self._vertices)
        return math.sqrt(np.einsum("vk,vk->v", arms, arms).max()) * self._frame.scale

    def _refuse_self_intersection(self, remedy: str) -> None:
        overlap = np.array([OVERLAP + self._frame.rounding])
        if contact := first_contact(self._scene, np.zeros((1, 2), np.int64), overlap):
            raise ProblemError(
                f"The {type(self).__name__.lower()} has a self-intersection: it crosses or touches "
                f"itself at {self._frame.spell(contact[1])}. {remedy}"
            )
