"""Where a line crosses an ellipsoid or a box: twice or not at all, or once more from on it."""

from typing import Any

import numpy as np

from woi_kernels.cpu.intrinsics import local
from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.scratch import Hits, record
from woi_kernels.cpu.traversal import dot
from woi_kernels.scene import Scene

TINY = 1e-300


@inline
def cross_ellipsoid(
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
    if scene.semi_axes[s, d - 1] != scene.radius[s]:
        if not (own or square > 0):
            return count
        a = b = c = 0.0
        for j in range(d):
            along, across = dot(axes, scene.root[s, j], heading), dot(axes, scene.root[s, j], arm)
            a, b, c = a + along * along, b + along * across, c + across * across
        scale = 1.0 / a
        middle -= b * scale
        square = (b * b * scale + (1.0 - c)) * scale
    if own:
        sign = np.copysign(1.0, middle)
        return record(hits, count, middle + sign * np.sqrt(max(square, TINY)), s, -1, int(sign))
    # Recording a miss and not counting it is faster than a branch that cannot be predicted.
    half = np.sqrt(abs(square))
    record(hits, record(hits, count, middle - half, s, -1, -1), middle + half, s, -1, 1)
    return count + 2 * (square > 0)


@inline
def cross_box(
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
        up, ahead = heading[k] > 0, np.copysign(half, heading[k])
        near, far = (-ahead - arm) / heading[k], (ahead - arm) / heading[k]
        inward |= own_face == 2 * k + 1 - up
        way_in, enter = 2 * k + 1 - up if near > enter else way_in, max(enter, near)
        way_out, leave = 2 * k + up if far < leave else way_out, min(leave, far)
    if own_face >= 0:
        t = max(leave, TINY) if inward else min(enter, -TINY)
        return record(hits, count, t, s, way_out if inward else way_in, 2 * inward - 1)
    if not enter < leave:
        return count
    return record(hits, record(hits, count, enter, s, way_in, -1), leave, s, way_out, 1)
