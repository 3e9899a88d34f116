"""Closed surfaces, packed into the flat arrays that kernels read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from woi_kernels.references import by_reference

ELLIPSOID, BOX, MESH = 0, 1, 2
UNKNOWN_KIND = "a surface is of an unknown kind"
# Boxes grow by this share of the largest coordinate, which covers a float32 test's rounding.
PADDING = 2e-6
# Surfaces that are nearer than this coincide. It covers corners that were stored as float32.
GAP = 1e-6


class Shape(NamedTuple):
    """One closed surface: the two arguments of `ellipsoid`, `box` or `mesh`."""

    kind: int
    first: np.ndarray
    second: np.ndarray


def ellipsoid(center: ArrayLike, matrix: ArrayLike) -> Shape:
    """The surface (x - center)' matrix (x - center) = 1."""
    return Shape(ELLIPSOID, np.asarray(center, np.float64), np.asarray(matrix, np.float64))


def box(lower: ArrayLike, upper: ArrayLike) -> Shape:
    return Shape(BOX, np.asarray(lower, np.float64), np.asarray(upper, np.float64))


def mesh(vertices: ArrayLike, faces: ArrayLike) -> Shape:
    """Triangles wound outward in 3D, or segments that run counter-clockwise in 2D."""
    return Shape(MESH, np.asarray(vertices, np.float64), np.asarray(faces, np.intp))


@by_reference
class Scene(NamedTuple):
    """N surfaces in depth-first preorder, with F faces in all, in d dimensions."""

    kind: np.ndarray  # (N,)
    parent: np.ndarray  # (N,) the innermost plain surface around it, or -1
    depth: np.ndarray  # (N,)
    last: np.ndarray  # (N,) h encloses g if h < g < last[h]
    center: np.ndarray  # (N, d)
    radius: np.ndarray  # (N,) of a bounding ball about the centre
    half: np.ndarray  # (N, d) half widths of the bounding box about the centre
    area: np.ndarray  # (N,)
    volume: np.ndarray  # (N,)
    # Ellipsoids; zero for other surfaces.
    matrix: np.ndarray  # (N, d, d)
    root: np.ndarray  # (N, d, d) symmetric: |root (x - center)| = 1
    inverse_root: np.ndarray  # (N, d, d)
    semi_axes: np.ndarray  # (N, d) descending; all equal on a sphere
    frame: np.ndarray  # (N, d, d) the principal axes, as columns
    # Meshes. Faces that are close in the order are close in space.
    face_start: np.ndarray  # (N + 1,)
    corners: np.ndarray  # (F, d, d) face, corner, coordinate
    face_normal: np.ndarray  # (F, d) zero on a face without area
    face_cdf: np.ndarray  # (F,) running share of the surface's area
    face_source: np.ndarray  # (F,) the face's row in the shape it came from
    # Hierarchies over the first three coordinates; see cpu/bvh.py. The last root is that of the
    # tree over surfaces, whose item F + k is surface `leaf_surface[k]`. Other items are faces.
    tree: np.ndarray  # (N + 1,) root node; -1 unless a mesh
    node_boxes: np.ndarray  # (nodes, 6, 8) float32
    node_first: np.ndarray  # (nodes,)
    leaf_surface: np.ndarray  # (N,)
    # Regions. Region i is what surface i encloses and no surface of higher rank does; region -1 is
    # the rest of space. A clipped region also ends at surface 0.
    rank: np.ndarray  # (N,) int32
    clipped: np.ndarray  # (N,) bool
    plain: np.ndarray  # (N,) bool: it is one whole patch, and so is each surface within it
    material: np.ndarray  # (N + 1,) int32, equal for regions of equal sigma; region -1 is last
    # Patches, sorted by surface, inside and outside. A patch is the part of one surface that lies
    # between two regions. Where surfaces coincide, one of them has the patch. Some may be empty.
    patch_start: np.ndarray  # (N + 1,) int32
    patch_surface: np.ndarray  # (P,) int32
    patch_inside: np.ndarray  # (P,) int32: the region that the surface's normal leaves
    patch_outside: np.ndarray  # (P,) int32: the region that it enters

    @property
    def dimension(self) -> int:
        return int(self.center.shape[1])

    @property
    def roundness(self) -> np.ndarray:
        """Of each surface: d volume / (area x radius), which is 1 for a ball and 0 for a sheet."""
        return np.asarray(self.dimension * self.volume / (self.area * self.radius))

    @property
    def nested(self) -> bool:
        """Whether no surfaces meet, so that patch i is surface i."""
        return bool(self.plain.all())
