"""Finding the boxes that a line meets, in float32 and without a stack."""

# Warp writes the constructors of its structs.
# mypy: disable-error-code="call-arg"

from typing import Any

import warp as wp

from woi_kernels.gpu.walking.common import Surfaces


@wp.struct
class Probe:
    """The first three coordinates of a line."""

    point: wp.vec3  # the line's smallest, so that float32 is enough
    reciprocal: wp.vec3  # of its heading


@wp.func
def line_probe(origin: Any, heading: Any) -> Probe:
    nearest = origin - wp.dot(origin, heading) * heading
    point, reciprocal = wp.vec3(), wp.vec3(1e20)
    for k in range(3):
        if k < len(origin):
            axis = wp.min(k, len(origin) - 1)
            point[k] = float(nearest[axis])
            if wp.abs(float(heading[axis])) > 1e-20:
                reciprocal[k] = 1.0 / float(heading[axis])
    return Probe(point, reciprocal)


@wp.func
def next_leaf(scene: Surfaces, probe: Probe, start: int) -> int:
    """The first leaf from entry `start` on whose box the line meets, or -1."""
    entry = int(start)
    while entry >= 0:
        enter, leave = -wp.inf, wp.inf
        for k in range(3):
            low = (scene.boxes[entry, k] - probe.point[k]) * probe.reciprocal[k]
            high = (scene.boxes[entry, 3 + k] - probe.point[k]) * probe.reciprocal[k]
            enter = wp.max(enter, wp.min(low, high))
            leave = wp.min(leave, wp.max(low, high))
        if enter > leave:
            entry = scene.onward[entry]
        elif scene.down[entry] >= 0:
            entry = scene.down[entry]
        else:
            break
    return entry
