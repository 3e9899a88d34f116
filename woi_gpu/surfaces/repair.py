"""From triangles as files have them to closed bodies that are wound outward."""

from collections.abc import Iterator

import numpy as np

from woi_gpu import limits
from woi_gpu.errors import ProblemError
from woi_gpu.surfaces.edges import Edges, ends, find_edges
from woi_gpu.surfaces.faceted import cone_volumes, extent
from woi_gpu.surfaces.frame import Frame
from woi_kernels.cpu.winding import bodies
from woi_kernels.measures import face_vectors

FLAT = 1e-11  # of the mesh's size: a face that is thinner has no area
SEAMS = (1e-9, 1e-6, 3e-5)  # of the mesh's size: seams this wide are closed, narrowest first


def closed_bodies(vertices: np.ndarray, faces: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The vertices and faces of each connected body, in the order of their first faces."""
    vertices, faces = _used(vertices, _first_copies(vertices)[faces])
    frame = Frame.around(*extent(vertices))
    points = frame.to_scene(vertices) if frame.scale else 0 * vertices
    for mended in _repairs(points, faces, frame):
        if not len(mended):
            raise ProblemError("The mesh has no face with an area. Check its vertices and faces.")
        if (edges := find_edges(mended)).closed:
            break
    else:
        raise _not_closed(points, mended, edges, frame)

    body, flip, twisted = bodies(mended, edges.twin)
    if twisted >= 0:
        raise ProblemError(
            "The mesh has no inside: it is one-sided, so it intersects itself. Its faces cannot "
            f"be wound one way at {frame.spell(points[mended[twisted, 0]])}. Remesh it."
        )
    if body.max() >= limits.MAX_REGIONS:
        raise ProblemError(
            f"The mesh has {body.max() + 1:,} bodies, and the limit is {limits.MAX_REGIONS:,}."
        )
    volumes = cone_volumes(points.take(mended, axis=0))
    flip ^= (np.bincount(body, np.where(flip, -volumes, volumes)) < 0)[body]
    mended[flip] = mended[flip][:, [0, 2, 1]]
    parts = np.split(mended[np.argsort(body, kind="stable")], np.bincount(body).cumsum()[:-1])
    return [_used(vertices, part) for part in parts]


def _repairs(points: np.ndarray, faces: np.ndarray, frame: Frame) -> Iterator[np.ndarray]:
    """The faces after ever stronger repairs."""
    flat = FLAT + (frame.rounding if frame.scale else 0)
    yield (faces := _with_area(points, faces, flat))
    yield (faces := _distinct(faces))
    from woi_gpu.surfaces import seams  # only now, as it needs SciPy

    for width in SEAMS:
        faces = _with_area(points, seams.weld(points, faces, width + flat), flat)
        yield (faces := _distinct(faces))
        yield seams.stitch(points, faces, width + flat)  # not kept: a wider weld may do instead


def _first_copies(vertices: np.ndarray) -> np.ndarray:
    """For each vertex, the first with the same coordinates."""
    keys = np.zeros(len(vertices), np.uint64)
    for bits in (vertices + 0.0).view(np.uint64).T:  # adding 0 turns -0 into 0
        keys = (keys ^ bits ^ bits >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(29)
    order = np.argsort(keys)
    # Should two hashes collide, some copies stay apart here and are welded later.
    x, y, z = vertices.take(order, axis=0).T
    new = np.append(True, (x[1:] != x[:-1]) | (y[1:] != y[:-1]) | (z[1:] != z[:-1]))
    first = np.empty_like(order)
    first[order] = np.minimum.reduceat(order, np.flatnonzero(new))[new.cumsum() - 1]
    return first


def _used(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same faces, without the vertices that none of them has."""
    if 100 * faces.size < len(vertices):  # one of many bodies must not scan all the vertices
        kept, inverse = np.unique(faces, return_inverse=True)
        return vertices[kept], inverse.reshape(faces.shape)
    used = np.zeros(len(vertices), bool)
    used[faces] = True
    return vertices[used], (used.cumsum() - 1)[faces]


def _with_area(points: np.ndarray, faces: np.ndarray, flat: float) -> np.ndarray:
    corners = points.take(faces, axis=0)
    vectors, arms = face_vectors(corners), corners[:, 1:] - corners[:, :1]
    squares = np.einsum("fk,fk->f", vectors, vectors)
    return faces[4 * squares > flat**2 * np.einsum("fck,fck->f", arms, arms)]


def _distinct(faces: np.ndarray) -> np.ndarray:
    """One copy of each face, however it is wound."""
    rows = np.sort(faces, axis=1)
    order = np.lexsort((rows[:, 2], rows[:, 0] << 32 | rows[:, 1]))
    return faces[np.sort(order[np.diff(rows[order], axis=0, prepend=-1).any(axis=1)])]


def _not_closed(points: np.ndarray, faces: np.ndarray, edges: Edges, frame: Frame) -> ProblemError:
    def listed(sides: np.ndarray) -> str:
        start, end = points[ends(faces, sides.min(keepdims=True))[0]]
        return f"{len(sides):,} in all, the first from {frame.spell(start)} to {frame.spell(end)}"

    faults = []
    if len(edges.open):
        faults.append(
            "The mesh is open, not closed: it has a hole, whose edges belong to one face only "
            f"({listed(edges.open)}). Fill the hole in a mesh editor."
        )
    if len(edges.crowded):
        faults.append(
            "The mesh has non-manifold edges, which belong to more than two faces "
            f"({listed(edges.crowded)}). Remove inner walls, and part or join bodies that touch."
        )
    return ProblemError(" ".join(faults))
