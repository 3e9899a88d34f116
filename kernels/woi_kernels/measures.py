"""Areas and volumes in any dimension."""

import math

import numpy as np


def sphere_area(dimension: int) -> float:
    """The area of the unit sphere."""
    return 2 * math.pi ** (dimension / 2) / math.gamma(dimension / 2)


def ellipsoid_volume(semi_axes: np.ndarray) -> np.ndarray:
    """Volumes of ellipsoids, whose semi-axes run along the last axis."""
    dimension = semi_axes.shape[-1]
    return sphere_area(dimension) / dimension * semi_axes.prod(axis=-1)


def ellipsoid_area(semi_axes: np.ndarray) -> np.ndarray:
    """Areas of ellipsoids, whose semi-axes a run along the last axis, to about 12 digits.

    The area is the unit sphere's, times prod(a), times the mean of |u / a| over unit vectors u.
    With Gaussian u, that mean is proportional to the integral over t > 0 of
    (1 - prod(1 + t / a^2)^(-1/2)) t^(-3/2), on which the trapezoid rule in log t converges
    geometrically. The sphere gives the constant.
    """
    dimension = semi_axes.shape[-1]
    rows = semi_axes.reshape(-1, dimension)
    shortest = rows.min(axis=1)
    t = np.exp(np.arange(-60, 60, 0.5))

    def integral(ratios: np.ndarray) -> np.ndarray:
        return -np.expm1(-0.5 * np.log1p(ratios[..., None] ** 2 * t).sum(axis=-2)) @ t**-0.5

    mean = 1 / shortest
    oval = np.flatnonzero(rows.max(axis=1) > shortest)
    for start in range(0, len(oval), 256):
        some = oval[start : start + 256]
        mean[some] *= integral(shortest[some, None] / rows[some]) / integral(np.ones(dimension))
    return (sphere_area(dimension) * rows.prod(axis=1) * mean).reshape(semi_axes.shape[:-1])


def face_vectors(corners: np.ndarray) -> np.ndarray:
    """Outward normal times area, for (F, 3, 3) triangles or (F, 2, 2) segments."""
    edge = corners[:, 1] - corners[:, 0]
    if corners.shape[1] == 2:
        return np.stack([edge[:, 1], -edge[:, 0]], axis=1)
    return 0.5 * np.cross(edge, corners[:, 2] - corners[:, 0])
