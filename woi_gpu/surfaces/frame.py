"""The map between a user's coordinates and those of a packed scene."""

from typing import NamedTuple

import numpy as np

from woi_gpu.surfaces.arguments import spell


class Frame(NamedTuple):
    """Scene coordinates are (x - origin) / scale."""

    origin: np.ndarray
    scale: float

    @classmethod
    def around(cls, lower: np.ndarray, upper: np.ndarray) -> "Frame":
        """The frame in which a box lies within the unit cube."""
        return cls((lower + upper) / 2, float((upper - lower).max()) / 2)

    @property
    def rounding(self) -> float:
        """How far float64 rounding may have moved a user's point, in scene units."""
        return 1e-15 * (1 + float(np.abs(self.origin).max()) / self.scale)

    def to_scene(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) / self.scale

    def to_user(self, points: np.ndarray) -> np.ndarray:
        return self.origin + self.scale * points

    def spell(self, point: np.ndarray) -> str:
        """A point of the scene, as the user would write it."""
        return spell(self.to_user(point), self.scale)
