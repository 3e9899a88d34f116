"""Small meshes and polygons with known measures, as plain arrays."""

import re
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull


def hull(points):
    """The convex hull, wound outward."""
    points = np.array(points, float)
    found = ConvexHull(points)
    faces = found.simplices.astype(np.int64)
    a, b, c = points[faces].swapaxes(0, 1)
    inward = (np.cross(b - a, c - a) * found.equations[:, :3]).sum(axis=1) < 0
    faces[inward] = faces[inward, ::-1]
    return points, faces


def cube(center=(0, 0, 0), half=1.0):
    points, faces = hull(list(product([-1, 1], repeat=3)))
    return points * half + center, faces


def ball(count=200, radius=1.0, center=(0, 0, 0), seed=None):
    """Vertices on a sphere: on a Fibonacci spiral, or at random if there is a seed."""
    z, angle = (2 * np.arange(count) + 1) / count - 1, np.arange(count) * np.pi * (3 - 5**0.5)
    if seed is not None:
        z, angle = np.random.default_rng(seed).uniform([-1, 0], [1, 2 * np.pi], (count, 2)).T
    ring = np.sqrt(1 - z * z)
    points, faces = hull(np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z]))
    return points * radius + center, faces


def ngon(count, radius=1.0, center=(0, 0)):
    angle = np.arange(count) * 2 * np.pi / count
    return radius * np.column_stack([np.cos(angle), np.sin(angle)]) + center


def joined(*meshes):
    offsets = np.cumsum([0] + [len(points) for points, _ in meshes])
    faces = [triangles + offset for (_, triangles), offset in zip(meshes, offsets)]
    return np.vstack([points for points, _ in meshes]), np.vstack(faces)


def soup(points, faces):
    """Each face with vertices of its own, as in an STL file."""
    return points[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)


def rotation(dimension, seed):
    return np.linalg.qr(np.random.default_rng(seed).standard_normal((dimension, dimension)))[0]


def position_in(error):
    """The first position that a caught error's message gives."""
    text = re.search(r"\((-?\d[^()a-df-z]*,[^()a-df-z]*)\)", str(error.value))[1]
    return np.array(text.split(","), float)
