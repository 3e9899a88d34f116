"""The two ways a charge at y is spread over surfaces with mean density K(x, y).

By Gauss's law, the signs of (x - y) . n(x) along a line add up to a number known beforehand. A
line that fails this check has passed within rounding of the walker's own edge, and is redrawn.
Where surfaces meet, `paint` turns their crossings into those of patches, and checks them too.
"""

from typing import Any

import numpy as np

from woi_kernels.arrays import Cloud
from woi_kernels.cpu.headings import BLOCK, draw, read
from woi_kernels.cpu.intersection import cross
from woi_kernels.cpu.intrinsics import local
from woi_kernels.cpu.jit import bare_kernel, inline
from woi_kernels.cpu.painting import paint, settle
from woi_kernels.cpu.sampling import sample_point
from woi_kernels.cpu.scout import scout
from woi_kernels.cpu.scratch import Hits
from woi_kernels.cpu.traversal import dot
from woi_kernels.scene import MESH, Scene

U = np.uint64
ATTEMPTS = 10
REDRAW = 1 << 48  # attempt a of walker i reads Philox row i + a * REDRAW


@inline
def _origin(
    axes: tuple[int, ...],
    scene: Scene,
    walkers: Cloud,
    i: Any,
    surface: int,
    attempt: int,
    out: np.ndarray,
) -> None:
    """A walker's position, put back in the plane of its face, which float32 has left.

    Rounding may have carried it over an edge too, so each new attempt starts a little nearer the
    face's centre.
    """
    d, face = len(axes), U(walkers.face[i])
    for k in range(d):
        out[k] = walkers.position[i, k]
    if d > 3 or surface < 0 or scene.kind[U(surface)] != MESH:
        return
    height = 0.0
    for k in range(d):
        height += (out[k] - scene.corners[face, 0, k]) * scene.face_normal[face, k]
    for k in range(d):
        out[k] -= height * scene.face_normal[face, k]
    if attempt:
        share = 2.0 / (1 << 2 * (ATTEMPTS - attempt))
        for corner, k in np.ndindex(d, d):
            out[k] += (scene.corners[face, corner, k] - out[k]) * (share / d)


@inline
def _refill(
    axes: tuple[int, ...], key: Any, i: int, lo: int, attempt: int, rows: Any, block: np.ndarray
) -> int:
    """The column of the block that holds this attempt's draw, for walkers taken in order.

    Lines have Sobol `rows`. Steps, which need whole directions, have none.
    """
    column = (i - lo) & (BLOCK - 1)
    if attempt or column == 0:
        first, end = i - column + attempt * REDRAW, column + 1 if attempt else BLOCK
        sobol = rows[: 0 if attempt else len(rows)]
        end = min(end, len(sobol) - first) if len(sobol) else end
        draw(axes, key, first, column, end, sobol, len(rows) == 0, block)
    return column


@inline
def _facing(hits: Hits, j: Any) -> int:
    """sign((x - y) . n(x)) at a crossing. Reading the sign bit of t spares a branch."""
    return hits.label[j, 2] * (np.float64(hits.t[j]).view(np.int64) >> 63 | 1)


def shoot_range(axes: tuple[int, ...], scene: Scene, *arguments: Any) -> tuple[int, int, int]:
    """Shoot until `out` is full; the arguments are `_shoot`'s.

    Returns the next walker, the number of deposits, and how many lines failed every attempt.
    """
    return _shoot(None if scene.nested else True, axes, scene, *arguments)


@bare_kernel
def _shoot(
    painted: bool | None,
    axes: tuple[int, ...],
    scene: Scene,
    walkers: Cloud,
    alpha: np.ndarray,
    key: Any,
    directions: np.ndarray,
    lo: int,
    hi: int,
    hits: Hits,
    block: np.ndarray,
    counts: np.ndarray,
    out: Cloud,
) -> tuple[int, int, int]:
    """Each crossing of a patch gets the deposit q sign(t) sign(heading . n) alpha[patch] / 2.

    `counts` starts as zeros, and gets the number of each walker's deposits.
    None is a type of its own, so with `painted` None the painter is not even compiled.
    """
    d = len(axes)
    origin, heading = local(axes), local(axes)
    rows = dropped = 0
    for i in range(U(lo), U(hi)):
        surface, face, charge = walkers.patch[i], walkers.face[i], 0.5 * walkers.charge[i]
        if painted is not None:
            surface = scene.patch_surface[U(surface)] if surface >= 0 else surface
        for attempt in range(ATTEMPTS):
            _origin(axes, scene, walkers, i, surface, attempt, origin)
            column = _refill(axes, key, np.int64(i), lo, attempt, directions, block)
            if column == 0 and attempt == 0:
                scout(axes, scene, walkers, np.int64(i), hi, block, hits)
            if charge == 0:
                break
            read(axes, block, 0, column, heading)
            if painted is not None:
                settle(axes, scene, surface, face, origin)
            count = cross(axes, scene, -1, origin, heading, surface, face, hits)
            sound = True
            if painted is not None:
                count = paint(axes, scene, origin, heading, surface, face, hits, count, True)[0]
                sound, count = count >= 0, max(count, 0)
            if rows + count > len(out.charge):
                return np.int64(i), rows, dropped  # type: ignore[return-value]
            end, total = rows, 0
            for j in range(U(count)):
                row, patch, sign = U(end), np.uint32(hits.label[j, 0]), _facing(hits, j)
                for k in range(d):
                    out.position[row, k] = origin[k] + hits.t[j] * heading[k]
                out.patch[row], out.face[row] = patch, hits.label[j, 1]
                out.charge[row] = sign * charge * alpha[patch]
                end += alpha[patch] != 0
                total += sign
            if painted is None:
                sound = total == 1 + 2 * scene.depth[U(surface)] if surface >= 0 else count & 1 == 0
            if sound:
                counts[i], rows = end - rows, end
                break
            dropped += attempt == ATTEMPTS - 1
    return hi, rows, dropped


@inline
def _choose(hits: Hits, count: int, ray: bool, pick: float) -> tuple[int, float]:
    """One crossing of a line or a ray at random, and its factor: 0 if the line is unsound."""
    kept = total = 0
    for j in range(U(count)):
        ahead = (hits.t[j] > 0) | (not ray)
        total += ahead * _facing(hits, j)
        kept += ahead
    if total != 1:
        return 0, 0.0
    skip, chosen = int(pick * kept), 0
    for j in range(U(count)):
        chosen = np.int64(j) if skip >= 0 else chosen  # type: ignore[assignment]
        skip -= (hits.t[j] > 0) | (not ray)
    return chosen, (1.0 if ray else 0.5) * kept * _facing(hits, U(chosen))


@bare_kernel
def step_range(
    axes: tuple[int, ...],
    scene: Scene,
    walkers: Cloud,
    omega: float,
    key: Any,
    lo: int,
    hi: int,
    hits: Hits,
    block: np.ndarray,
    out: Cloud,
) -> int:
    """Move walkers to the surfaces that `out` already names. `omega` is the unit sphere's area.

    Returns how many of their lines failed every attempt.
    """
    d, dropped = len(axes), 0
    u, origin, heading = local(axes + (0,)), local(axes), local(axes)
    position, normal = local(axes), local(axes)
    for i in range(U(lo), U(hi)):
        g, h, charge = walkers.patch[i], out.patch[i], walkers.charge[i]
        by_line = h <= g < scene.last[h]
        factor, face = 0.0, -1
        for attempt in range(ATTEMPTS):
            _origin(axes, scene, walkers, i, g, attempt, origin)
            column = _refill(axes, key, np.int64(i), lo, attempt, walkers.face[:0], block)
            read(axes + (0,), block, d, column, u)
            if not by_line or charge == 0:
                break
            read(axes, block, 0, column, heading)
            count = cross(axes, scene, h, origin, heading, g, walkers.face[i], hits)
            j, factor = _choose(hits, count, h != g, u[d])
            if factor != 0:
                face = hits.label[j, 1]
                for k in range(d):
                    position[k] = origin[k] + hits.t[j] * heading[k]
                break
        if factor == 0:  # a walker that no line has moved still needs a place
            dropped += by_line and charge != 0
            face, weight = sample_point(axes, scene, h, u, position, normal)
            for k in range(d):
                heading[k] = position[k] - origin[k]
            square = dot(axes, heading, heading)
            if not by_line and square > 0:
                power = np.sqrt(square) if d % 2 else 1.0
                for _ in range(d // 2):
                    power *= square
                factor = weight * dot(axes, heading, normal) / (omega * power)
        for k in range(d):
            out.position[i, k] = position[k]
        out.face[i], out.charge[i] = face, charge * factor
    return dropped
