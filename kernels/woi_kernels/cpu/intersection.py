"""Where a line crosses one surface, in float64.

Meshes are watertight. Each vertex is projected along the line in the same way for all its faces,
and which side of an edge the line passes is then decided exactly. A line that meets an edge or a
vertex counts as moved aside by an infinitesimal step, the same for every face.
"""

from typing import Any, NamedTuple

import numpy as np

from woi_kernels.cpu.bvh import WIDTH
from woi_kernels.cpu.intrinsics import fma, local
from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.traversal import dot, items_met, line_probe
from woi_kernels.scene import BOX, ELLIPSOID, Scene

U = np.uint64
FEW = 4  # surfaces that are quicker to try in turn than to look up
TINY = 1e-300


class Hits(NamedTuple):
    """Room for the crossings of one line, and for the search that finds them."""

    t: np.ndarray
    label: np.ndarray  # rows of surface, face and sign(heading . normal)
    queue: np.ndarray
    faces: np.ndarray
    surfaces: np.ndarray


def plain(array: Any, dtype: type) -> np.ndarray:
    """A contiguous, writable array of one type, so that a kernel compiles only once."""
    return np.require(array, dtype, "CAWE")


def make_hits(scene: Scene) -> Hits:
    """Room for the worst case. Pages that are never touched cost nothing."""
    faces, surfaces = len(scene.corners), len(scene.kind)
    most = faces + 2 * surfaces + 1
    lists = (np.empty(size + WIDTH, np.int32) for size in (len(scene.node_first), faces, surfaces))
    return Hits(np.empty(most), np.empty((most, 3), np.int32), *lists)


@inline
def _record(hits: Hits, count: int, t: float, surface: int, face: int, sign: int) -> int:
    i = U(count)
    hits.t[i] = t
    label = hits.label
    label.flat[U(3) * i], label.flat[U(3) * i + U(1)] = surface, face
    label.flat[U(3) * i + U(2)] = sign
    return count + 1


@inline
def _ellipsoid(
    axes: tuple[int, ...],
    scene: Scene,
    s: Any,
    own: bool,
    origin: np.ndarray,
    heading: np.ndarray,
    hits: Hits,
    count: int,
) -> int:
    d = len(axes)
    arm = local(axes)
    for k in range(d):
        arm[k] = origin[k] - scene.center[s, k]
    middle = -dot(axes, arm, heading)
    for k in range(d):
        arm[k] += middle * heading[k]
    square = scene.radius[s] * scene.radius[s] - dot(axes, arm, arm)
    if not (own or square > 0):
        return count
    if scene.semi_axes[s, d - 1] != scene.radius[s]:
        a = b = c = 0.0
        for j in range(d):
            along, across = dot(axes, scene.root[s, j], heading), dot(axes, scene.root[s, j], arm)
            a, b, c = a + along * along, b + along * across, c + across * across
        scale = 1.0 / a
        middle -= b * scale
        square = (b * b * scale + (1.0 - c)) * scale
    if own:
        sign = 1 if middle > 0 else -1
        return _record(hits, count, middle + sign * np.sqrt(max(square, TINY)), s, -1, sign)
    if not square > 0:
        return count
    count = _record(hits, count, middle - np.sqrt(square), s, -1, -1)
    return _record(hits, count, middle + np.sqrt(square), s, -1, 1)


@inline
def _box(
    axes: tuple[int, ...],
    scene: Scene,
    s: Any,
    own_face: int,
    origin: np.ndarray,
    heading: np.ndarray,
    hits: Hits,
    count: int,
) -> int:
    """`own_face` is the face that the origin lies on, or -1."""
    enter, leave, way_in, way_out, inward = -np.inf, np.inf, 0, 0, False
    for k in range(len(axes)):
        arm, half = origin[k] - scene.center[s, k], scene.half[s, k]
        if own_face >= 0:
            arm = min(max(arm, -half), half)
        if heading[k] == 0:
            if not -half <= arm < half and own_face < 0:
                return count
            continue
        up, ahead, scale = heading[k] > 0, np.copysign(half, heading[k]), 1.0 / heading[k]
        near, far = (-ahead - arm) * scale, (ahead - arm) * scale
        inward |= own_face == 2 * k + 1 - up
        way_in, enter = 2 * k + 1 - up if near > enter else way_in, max(enter, near)
        way_out, leave = 2 * k + up if far < leave else way_out, min(leave, far)
    if own_face >= 0:
        t = max(leave, TINY) if inward else min(enter, -TINY)
        return _record(hits, count, t, s, way_out if inward else way_in, 2 * inward - 1)
    if not enter < leave:
        return count
    return _record(hits, _record(hits, count, enter, s, way_in, -1), leave, s, way_out, 1)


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
        _record(hits, count, depth * scale, s, face, 1 if (u > 0) == (hz > 0) else -1)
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
        _record(hits, count, t, s, face, 1 if b > 0 else -1)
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


@inline
def cross(
    axes: tuple[int, ...],
    scene: Scene,
    only: int,
    origin: np.ndarray,
    heading: np.ndarray,
    surface: int,
    face: int,
    hits: Hits,
) -> int:
    """Store and count the crossings of a line with the surface `only`, or with all if that is -1.

    The heading is a unit vector. The origin lies on `face` of `surface`, unless that is -1, and
    the crossing there is left out.
    """
    found = 1 if only >= 0 else len(scene.kind)
    search = found > FEW
    if search:
        probe, root = line_probe(axes, origin, heading), scene.tree[found]
        boxes, first = scene.node_boxes, scene.node_first
        found = items_met(boxes, first, root, probe, hits.queue, hits.surfaces)
    count = 0
    for i in range(found):
        s = np.uint32(max(only, i))
        if search:
            s = np.uint32(scene.leaf_surface[U(hits.surfaces[U(i)] - len(scene.corners))])
        own = s == surface
        own_face = face if own else -1
        if scene.kind[s] == ELLIPSOID:
            count = _ellipsoid(axes, scene, s, own, origin, heading, hits, count)
        elif len(axes) > 3 or scene.kind[s] == BOX:
            count = _box(axes, scene, s, own_face, origin, heading, hits, count)
        else:
            count = cross_mesh(axes, scene, s, own_face, origin, heading, hits, count)
    return count
