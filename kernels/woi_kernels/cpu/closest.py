"""The closest point of one surface.

Each function fills `foot` and `normal`, and returns the signed distance and the face. Where the
distance is past `limit` it may return an infinity of the right sign, and fill nothing.
"""

import numpy as np

from woi_kernels.cpu.bvh import WIDTH
from woi_kernels.cpu.facets import cross_mesh
from woi_kernels.cpu.intrinsics import box_squares, local
from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.normals import normalise
from woi_kernels.cpu.scratch import Hits
from woi_kernels.cpu.traversal import dot, items_met, point_probe, third
from woi_kernels.scene import Scene

SLOTS = tuple(range(WIDTH))
TOUCH = 1e-12  # a foot this close to a face, relative to the coordinates, is on it


@inline
def on_ellipsoid(
    axes: tuple[int, ...],
    scene: Scene,
    s: int,
    point: np.ndarray,
    limit: float,
    foot: np.ndarray,
    normal: np.ndarray,
) -> tuple[float, int]:
    """Along the principal axes, the foot of y is a^2 y / (x + a^2 - min(a)^2) for one x > 0.

    Newton's method on 1 / |foot / a| = 1 rises to that x from any lower bound.
    """
    d, a = len(axes), scene.semi_axes[s]
    y, gap, least = local(axes), local(axes), a[d - 1]
    level = x = 0.0
    for j in range(d):
        total = 0.0
        for k in range(d):
            total += scene.frame[s, k, j] * (point[k] - scene.center[s, k])
        # A point on a plane of symmetry may have two feet; stepping off it picks one.
        y[j] = total if j < d - 1 or abs(total) > 1e-100 * least else 1e-100 * least
        gap[j] = (a[j] - least) * (a[j] + least)
        level += (y[j] / a[j]) ** 2
        x = max(x, a[j] * abs(y[j]) - gap[j])
    if abs(np.sqrt(level) - 1) * least > limit:
        return np.inf if level > 1 else -np.inf, -1
    for _ in range(200):
        square = slope = 0.0
        for j in range(d):
            scale = 1.0 / (x + gap[j])
            term = (a[j] * y[j] * scale) ** 2
            square, slope = square + term, slope + term * scale
        if not square > 1 + 2e-15:
            break
        x += square * (np.sqrt(square) - 1) / slope
    for j in range(d):
        y[j] /= x + gap[j]
        gap[j] = a[j] * a[j] * y[j]
    for k in range(d):
        foot[k] = scene.center[s, k] + dot(axes, scene.frame[s, k], gap)
        normal[k] = dot(axes, scene.frame[s, k], y)
    return (x - least * least) * normalise(axes, normal), -1


@inline
def on_box(
    axes: tuple[int, ...],
    scene: Scene,
    s: int,
    point: np.ndarray,
    foot: np.ndarray,
    normal: np.ndarray,
) -> tuple[float, int]:
    face, most, square = 0, -np.inf, 0.0
    for k in range(len(axes)):
        arm = point[k] - scene.center[s, k]
        excess = abs(arm) - scene.half[s, k]
        square += max(excess, 0.0) ** 2
        if excess > most:
            face, most = 2 * k + (arm >= 0), excess
    for k in range(len(axes)):
        center, half = scene.center[s, k], scene.half[s, k]
        side = 1.0 if point[k] >= center else -1.0
        touches = k == face // 2 or abs(point[k] - center) >= half - TOUCH * (abs(center) + half)
        foot[k], normal[k] = (center + side * half, side) if touches else (point[k], 0.0)
    normalise(axes, normal)
    return np.sqrt(square) if most > 0 else most, face


@inline
def _on_face(
    axes: tuple[int, ...], scene: Scene, face: int, point: np.ndarray, foot: np.ndarray
) -> float:
    """The squared distance to a face: to its nearest side, unless the point lies over it."""
    d, corners, n = len(axes), scene.corners[face], scene.face_normal[face]
    arm, edge = local(axes), local(axes)
    best, over = np.inf, d == 3
    for side in range(3 if d == 3 else 1):
        for k in range(d):
            arm[k] = point[k] - corners[side, k]
            edge[k] = corners[(side + 1) % d, k] - corners[side, k]
        along = min(max(dot(axes, arm, edge) / max(dot(axes, edge, edge), 1e-300), 0.0), 1.0)
        square = turn = 0.0
        for k in range(d):
            square += (arm[k] - along * edge[k]) ** 2
            turn += n[k] * (edge[(k + 1) % d] * arm[(k + 2) % d])
            turn -= n[k] * (edge[(k + 2) % d] * arm[(k + 1) % d])
        # The margin keeps the rounding of a face without area from passing for an interior.
        over &= turn > 1e-14 * (dot(axes, edge, edge) + dot(axes, arm, arm))
        if square < best:
            best = square
            for k in range(d):
                foot[k] = corners[side, k] + along * edge[k]
    if over:
        height = dot(axes, arm, n)
        best = height * height
        for k in range(d):
            foot[k] = point[k] - height * n[k]
    return best


@inline
def _angle(axes: tuple[int, ...], corners: np.ndarray, foot: np.ndarray, touch: float) -> float:
    """The angle that a face fills about a point of its rim."""
    if len(axes) == 3:
        for i in range(3):
            away = aa = ab = bb = 0.0
            for k in range(3):
                a, b = corners[i - 1, k] - corners[i, k], corners[i - 2, k] - corners[i, k]
                away += (foot[k] - corners[i, k]) ** 2
                aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
            if away <= touch:
                return np.arctan2(np.sqrt(max(aa * bb - ab * ab, 0.0)), ab)
    return np.pi


@inline
def _nearest_face(
    axes: tuple[int, ...],
    scene: Scene,
    s: int,
    point: np.ndarray,
    best: float,
    foot: np.ndarray,
    hits: Hits,
    bounds: np.ndarray,
) -> tuple[float, int]:
    """Search depth first, nearest box first, for a face within the squared distance `best`."""
    stack, squares, trial = hits.queue, local(SLOTS), local(axes)
    stack[0], bounds[0] = scene.tree[s], 0.0
    top, face = 1, -1
    while top:
        top -= 1
        if bounds[top] >= best:
            continue
        box_squares(scene.node_boxes, stack[top], (point[0], point[1], third(axes, point)), squares)
        child, bottom = scene.node_first[stack[top]], top
        for slot in range(WIDTH):
            if not squares[slot] < best:
                continue
            if child >= 0:
                at, top = top, top + 1
                while at > bottom and bounds[at - 1] < squares[slot]:
                    stack[at], bounds[at] = stack[at - 1], bounds[at - 1]
                    at -= 1
                stack[at], bounds[at] = child + slot, squares[slot]
                continue
            square = _on_face(axes, scene, ~child + slot, point, trial)
            if square < best:
                best, face = square, ~child + slot
                for k in range(len(axes)):
                    foot[k] = trial[k]
    return np.sqrt(best) if face >= 0 else np.inf, face


@inline
def on_mesh(
    axes: tuple[int, ...],
    scene: Scene,
    s: int,
    point: np.ndarray,
    limit: float,
    foot: np.ndarray,
    normal: np.ndarray,
    hits: Hits,
    bounds: np.ndarray,
) -> tuple[float, int]:
    """The sign comes from a ray's crossings, which slivers and sharp edges cannot upset."""
    d, spare = len(axes), local(axes)
    for k in range(d):
        spare[k] = k == 0
    winding = 0
    for i in range(cross_mesh(axes, scene, s, -1, point, spare, hits, 0)):
        winding += hits.label[i, 2] * (hits.t[i] > 0)
    best = (limit * (1 + 1e-12)) ** 2 + 1e-300
    distance, face = _nearest_face(axes, scene, s, point, best, foot, hits, bounds)
    if face >= 0:
        touch = TOUCH**2 * (dot(axes, foot, foot) + scene.radius[s] ** 2)
        for k in range(d):
            normal[k] = 1e-12 * scene.face_normal[face, k]  # decides where the others cancel
        boxes, first, probe = scene.node_boxes, scene.node_first, point_probe(axes, foot)
        for i in range(items_met(boxes, first, scene.tree[s], probe, hits.queue, hits.faces)):
            other = np.int64(hits.faces[i])
            if _on_face(axes, scene, other, foot, spare) <= touch or other == face:
                angle = _angle(axes, scene.corners[other], foot, touch)
                for k in range(d):
                    normal[k] += angle * scene.face_normal[other, k]
        normalise(axes, normal)
    return -distance if winding > 0 else distance, face
