"""Where a line crosses a mesh or a polygon, in float64.

The test is watertight. Each vertex is projected along the line in the same way for all its faces,
and which side of an edge the line passes is then decided exactly. A line that meets an edge or a
vertex counts as moved aside by an infinitesimal step, the same for every face.
"""

from typing import Any

import numpy as np

from woi_kernels.cpu.intrinsics import fma
from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.scratch import Hits, record
from woi_kernels.cpu.traversal import items_met, line_probe
from woi_kernels.scene import Scene

U = np.uint64


@inline
def _tie(ax: float, ay: float, bx: float, by: float) -> float:
    """A number with the sign of a x b, where its two products round to the same value.

    If it is exactly 0, the origin moves by (e, e^2). The result is 0 only if a = b.
    """
    exact = fma(ax, by, -(ax * by)) - fma(ay, bx, -(ay * bx))
    return exact if exact != 0 else ay - by if ay != by else bx - ax


@inline
def _triangles(
    scene: Scene,
    s: Any,
    own_face: int,
    origin: np.ndarray,
    heading: np.ndarray,
    found: int,
    hits: Hits,
    count: int,
) -> int:
    """Shear the line onto an axis (Woop, Benthin and Wald, 2013), and test the faces found."""
    o, h = (origin[0], origin[1], origin[2]), (heading[0], heading[1], heading[2])
    second = abs(h[1]) > abs(h[0])
    last = abs(h[2]) > max(abs(h[0]), abs(h[1]))
    x, y, z = (0, 1, 2) if last else (2, 0, 1) if second else (1, 2, 0)
    ox, oy, oz = (
        (o[0], o[1], o[2]) if last else (o[2], o[0], o[1]) if second else (o[1], o[2], o[0])
    )
    hx, hy, hz = (
        (h[0], h[1], h[2]) if last else (h[2], h[0], h[1]) if second else (h[1], h[2], h[0])
    )
    scale = 1.0 / hz
    sx, sy, flat = hx * scale, hy * scale, scene.corners.flat
    for i in range(found):
        face = hits.faces[U(i)]
        at = 9 * face
        az, bz, cz = flat[U(at + z)] - oz, flat[U(at + z + 3)] - oz, flat[U(at + z + 6)] - oz
        ax, ay = flat[U(at + x)] - ox - sx * az, flat[U(at + y)] - oy - sy * az
        bx, by = flat[U(at + x + 3)] - ox - sx * bz, flat[U(at + y + 3)] - oy - sy * bz
        cx, cy = flat[U(at + x + 6)] - ox - sx * cz, flat[U(at + y + 6)] - oy - sy * cz
        # Rounding is monotonic, so each of these is 0 or has the right sign.
        u, v, w = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
        total = u + v + w
        depth = (u * az + v * bz + w * cz) / total
        if u * v * w == 0:
            depth = depth if total != 0 else (az + bz + cz) / 3
            u = u if u != 0 else _tie(bx, by, cx, cy)
            v = v if v != 0 else _tie(cx, cy, ax, ay)
            w = w if w != 0 else _tie(ax, ay, bx, by)
        crossed = (min(u, v, w) > 0) | (max(u, v, w) < 0)
        record(hits, count, depth * scale, s, face, 1 if (u > 0) == (hz > 0) else -1)
        count += crossed & (face != own_face)
    return count


@inline
def _segments(
    scene: Scene,
    s: Any,
    own_face: int,
    origin: np.ndarray,
    heading: np.ndarray,
    found: int,
    hits: Hits,
    count: int,
) -> int:
    """A vertex on the line counts as lying to its right."""
    hx, hy, flat = heading[0], heading[1], scene.corners.flat
    for i in range(found):
        face = hits.faces[U(i)]
        ax, ay = flat[U(4 * face)] - origin[0], flat[U(4 * face + 1)] - origin[1]
        bx, by = flat[U(4 * face + 2)] - origin[0], flat[U(4 * face + 3)] - origin[1]
        a, b = hx * ay - hy * ax, hx * by - hy * bx
        t = (b * (hx * ax + hy * ay) - a * (hx * bx + hy * by)) / (b - a)
        record(hits, count, t, s, face, 1 if b > 0 else -1)
        count += ((a > 0) != (b > 0)) & (face != own_face)
    return count


@inline
def cross_mesh(
    axes: tuple[int, ...],
    scene: Scene,
    s: Any,
    own_face: int,
    origin: np.ndarray,
    heading: np.ndarray,
    hits: Hits,
    count: int,
) -> int:
    probe = line_probe(axes, origin, heading)
    root = scene.tree[s]
    found = items_met(scene.node_boxes, scene.node_first, root, probe, hits.queue, hits.faces)
    if len(axes) == 2:
        return _segments(scene, s, own_face, origin, heading, found, hits, count)
    return _triangles(scene, s, own_face, origin, heading, found, hits, count)
