"""Where a line crosses one surface or face: the float64 tests of `cpu/intersection.py`."""

# Warp writes the constructors of its structs.
# mypy: disable-error-code="call-arg"

from typing import Any

import warp as wp

from woi_kernels.gpu.walking.common import ONE, ZERO, F, Surfaces, apply, load
from woi_kernels.scene import ELLIPSOID

TINY, HUGE = F(1e-300), F(1e300)
SPLITTER = F(2.0**27 + 1)


@wp.struct
class Hit:
    t: F
    face: int
    sign: int  # of heading . normal; 0 where there is no crossing


@wp.func
def _ellipsoid(scene: Surfaces, s: int, own: bool, origin: Any, heading: Any) -> tuple[Hit, Hit]:
    arm = origin - load(scene.center, s, origin)
    middle = -wp.dot(arm, heading)
    arm += middle * heading
    square = scene.radius[s] * scene.radius[s] - wp.dot(arm, arm)
    if (own or square > ZERO) and scene.semi_axes[s, len(origin) - 1] != scene.radius[s]:
        along, across = apply(scene.root, s, heading), apply(scene.root, s, arm)
        scale, b = ONE / wp.dot(along, along), wp.dot(along, across)
        middle -= b * scale
        square = (b * b * scale + (ONE - wp.dot(across, across))) * scale
    half = wp.sqrt(wp.max(square, TINY))
    if own:
        sign = wp.where(middle > ZERO, 1, -1)
        return Hit(middle + F(sign) * half, -1, sign), Hit()
    met = wp.where(square > ZERO, 1, 0)
    return Hit(middle - half, -1, -met), Hit(middle + half, -1, met)


@wp.func
def _box(scene: Surfaces, s: int, own_face: int, origin: Any, heading: Any) -> tuple[Hit, Hit]:
    enter, leave, way_in, way_out, inward, met = -HUGE, HUGE, 0, 0, False, 1
    for k in range(len(origin)):
        arm = origin[k] - scene.center[s, k]
        half = scene.half[s, k]
        if own_face >= 0:
            arm = wp.clamp(arm, -half, half)
        if heading[k] != ZERO:
            up, scale = wp.where(heading[k] > ZERO, 1, 0), ONE / heading[k]
            ahead = F(2 * up - 1) * half
            near, far = (-ahead - arm) * scale, (ahead - arm) * scale
            inward = inward or own_face == 2 * k + 1 - up
            if near > enter:
                way_in = 2 * k + 1 - up
                enter = near
            if far < leave:
                way_out = 2 * k + up
                leave = far
        elif arm < -half or arm >= half:
            met = 0
    if own_face >= 0:
        if inward:
            return Hit(wp.max(leave, TINY), way_out, 1), Hit()
        return Hit(wp.min(enter, -TINY), way_in, -1), Hit()
    met = wp.where(enter < leave, met, 0)
    return Hit(enter, way_in, -met), Hit(leave, way_out, met)


@wp.func
def cross_convex(
    scene: Surfaces, s: int, own: bool, face: int, origin: Any, heading: Any
) -> tuple[Hit, Hit]:
    """Both crossings of an ellipsoid or a box. If the origin is on its `own`, the other alone."""
    if scene.kind[s] == ELLIPSOID:
        near, far = _ellipsoid(scene, s, own, origin, heading)
        return near, far
    near, far = _box(scene, s, wp.where(own, face, -1), origin, heading)
    return near, far


@wp.func
def _lost(a: F, b: F) -> F:
    """What rounding takes from the product a b, exactly (Dekker, 1971)."""
    a_high, b_high = SPLITTER * a - (SPLITTER * a - a), SPLITTER * b - (SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    return a_high * b_high - a * b + a_high * b_low + a_low * b_high + a_low * b_low


@wp.func
def _side(rounded: F, a: wp.vec3d, b: wp.vec3d) -> F:
    """A number with the sign of a x b, given its rounded value. A tie moves the origin aside."""
    if rounded != ZERO:
        return rounded
    exact = _lost(a[0], b[1]) - _lost(a[1], b[0])
    if exact != ZERO:
        return exact
    return wp.where(a[1] != b[1], a[1] - b[1], b[0] - a[0])


@wp.func
def _turned(vector: Any, z: int) -> wp.vec3d:
    """The coordinates in cyclic order, ending with number z."""
    a, b, c = vector[0], vector[1], vector[len(vector) - 1]
    return wp.where(
        z == 2, wp.vec3d(a, b, c), wp.where(z == 1, wp.vec3d(c, a, b), wp.vec3d(b, c, a))
    )


@wp.func
def _sheared(
    scene: Surfaces, face: int, corner: int, z: int, origin: wp.vec3d, slope: wp.vec3d
) -> wp.vec3d:
    depth = scene.corners[face, corner, z] - origin[2]
    x = scene.corners[face, corner, (z + 1) % 3] - origin[0] - slope[0] * depth
    y = scene.corners[face, corner, (z + 2) % 3] - origin[1] - slope[1] * depth
    return wp.vec3d(x, y, depth)


@wp.func
def _triangle(scene: Surfaces, face: int, origin: Any, heading: Any) -> Hit:
    z = wp.where(wp.abs(heading[1]) > wp.abs(heading[0]), 1, 0)
    if wp.abs(heading[len(heading) - 1]) > wp.max(wp.abs(heading[0]), wp.abs(heading[1])):
        z = 2
    start, along = _turned(origin, z), _turned(heading, z)
    scale = ONE / along[2]
    a = _sheared(scene, face, 0, z, start, along * scale)
    b = _sheared(scene, face, 1, z, start, along * scale)
    c = _sheared(scene, face, 2, z, start, along * scale)
    u, v, w = b[0] * c[1] - b[1] * c[0], c[0] * a[1] - c[1] * a[0], a[0] * b[1] - a[1] * b[0]
    sides = wp.vec3d(_side(u, b, c), _side(v, c, a), _side(w, a, b))
    if not (wp.min(sides) > ZERO or wp.max(sides) < ZERO):
        return Hit()
    depth = (a[2] + b[2] + c[2]) * (ONE / F(3))
    if u + v + w != ZERO:
        depth = (u * a[2] + v * b[2] + w * c[2]) / (u + v + w)
    return Hit(depth * scale, face, wp.where(sides[0] * wp.sign(along[2]) > ZERO, 1, -1))


@wp.func
def _segment(scene: Surfaces, face: int, origin: Any, heading: Any) -> Hit:
    hx, hy = heading[0], heading[1]
    ax, ay = scene.corners[face, 0, 0] - origin[0], scene.corners[face, 0, 1] - origin[1]
    bx, by = scene.corners[face, 1, 0] - origin[0], scene.corners[face, 1, 1] - origin[1]
    a, b = hx * ay - hy * ax, hx * by - hy * bx
    sign = wp.where(b > ZERO, 1, 0) - wp.where(a > ZERO, 1, 0)
    if sign == 0:
        return Hit()
    return Hit((b * (hx * ax + hy * ay) - a * (hx * bx + hy * by)) / (b - a), face, sign)


@wp.func
def cross_leaf(scene: Surfaces, leaf: int, own_face: int, origin: Any, heading: Any) -> Hit:
    """The crossing of the face at a leaf, unless the origin lies on that face."""
    face = ~scene.down[leaf]
    if face == own_face:
        return Hit()
    if len(origin) == 2:
        return _segment(scene, face, origin, heading)
    return _triangle(scene, face, origin, heading)
