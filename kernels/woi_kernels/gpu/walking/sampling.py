"""Points on surfaces, each with one over its density, as in `cpu/sampling.py`."""

from functools import cache
from typing import Any

import warp as wp

from woi_kernels.gpu.walking.common import HALF, ONE, TWO, ZERO, F, Surfaces, apply, kernel, load
from woi_kernels.gpu.walking.random import direction
from woi_kernels.scene import BOX, ELLIPSOID

CELL = F(2.0**-23)


@wp.func
def _on_ellipsoid(scene: Surfaces, s: int, u: Any) -> Any:
    arm = apply(scene.inverse_root, s, direction(u, True))
    slope = apply(scene.matrix, s, arm)
    stretch = wp.length(slope)
    weight = F(len(u)) * scene.volume[s] * stretch
    return arm + load(scene.center, s, u), slope * (ONE / stretch), -1, weight


@wp.func
def _on_box(scene: Surfaces, s: int, u: Any) -> Any:
    face, rest = wp.int32(0), u[0] * scene.area[s]
    size = HALF * scene.volume[s] / scene.half[s, 0]
    while face < 2 * len(u) - 1 and rest >= size:
        face += 1
        rest -= size
        size = HALF * scene.volume[s] / scene.half[s, face // 2]
    position, normal, shares = type(u)(), type(u)(), type(u)(u)
    shares[0] = wp.min(rest / size, ONE)
    for k in range(len(u)):
        offset = TWO * wp.where(k > face // 2, shares[wp.max(k - 1, 0)], shares[k]) - ONE
        if k == face // 2:
            offset = F(2 * (face % 2) - 1)
            normal[k] = offset
        position[k] = scene.center[s, k] + offset * scene.half[s, k]
    return position, normal, face, scene.area[s]


@wp.func
def _on_mesh(scene: Surfaces, s: int, u: Any) -> Any:
    d, start = len(u), scene.face_start[s]
    pick = u[0] + (u[d - 1] - HALF) * CELL
    face, count = int(start), scene.face_start[s + 1] - start
    while count > 1:
        half = count >> 1
        if scene.face_cdf[face + half - 1] <= pick:
            face += half
        count -= half
    before, across = ZERO, ZERO
    if face > start:
        before = scene.face_cdf[face - 1]
    along = (pick - before) / (scene.face_cdf[face] - before)
    if d == 3:
        along = wp.sqrt(along)
        across = u[1]
    position = type(u)()
    for k in range(len(u)):
        far = (ONE - across) * scene.corners[face, 1, k] + across * scene.corners[face, d - 1, k]
        position[k] = (ONE - along) * scene.corners[face, 0, k] + along * far
    return position, load(scene.face_normal, face, u), face, scene.area[s]


@wp.func
def sample_point(scene: Surfaces, s: int, u: Any) -> Any:
    """Map d uniforms to a position, its normal, its face and one over its density."""
    if scene.kind[s] == ELLIPSOID:
        position, normal, face, weight = _on_ellipsoid(scene, s, u)
        return position, normal, face, weight
    if len(u) > 3 or scene.kind[s] == BOX:
        position, normal, face, weight = _on_box(scene, s, u)
        return position, normal, face, weight
    position, normal, face, weight = _on_mesh(scene, s, u)
    return position, normal, face, weight


@cache
def sample_kernel(d: int) -> Any:
    vector = wp.types.vector(d, F)

    @kernel
    def sample(
        scene: Surfaces,
        surface: wp.array[int],
        uniforms: wp.array2d[float],
        positions: wp.array2d[F],
        normals: wp.array2d[F],
        faces: wp.array[int],
        weights: wp.array[F],
    ) -> None:
        i = wp.tid()
        position, normal, face, weight = sample_point(
            scene, surface[i], load(uniforms, i, vector())
        )
        for k in range(d):
            positions[i, k] = position[k]
            normals[i, k] = normal[k]
        faces[i] = face
        weights[i] = weight

    return sample
