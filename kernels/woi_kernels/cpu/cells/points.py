"""Cells, and the points and monomials on them."""

from typing import NamedTuple

import numpy as np

from woi_kernels.cpu import jit
from woi_kernels.cpu.intrinsics import local
from woi_kernels.cpu.jit import inline
from woi_kernels.scene import ELLIPSOID, Scene


class Cells(NamedTuple):
    """C parts of surfaces, made of P pieces: flat triangles, or segments in 2D.

    A piece of an ellipsoid stands for its shadow on that surface, cast from the centre.
    """

    surface: np.ndarray  # (C,) int32
    start: np.ndarray  # (C + 1,) where each cell's pieces start
    center: np.ndarray  # (C, d)
    radius: np.ndarray  # (C,) of a bounding ball about the centre
    frame: np.ndarray  # (C, d - 1, d) monomials are in the coordinates frame (x - center)
    corners: np.ndarray  # (P, d, d)
    normal: np.ndarray  # (P, d) unused on an ellipsoid
    measure: np.ndarray  # (P,) area; on an ellipsoid, times the plane's distance from the centre


class Points(NamedTuple):
    """Points of one cell. The sum of f * weight approximates the integral of f over it."""

    position: np.ndarray  # (n, d)
    normal: np.ndarray  # (n, d)
    weight: np.ndarray  # (n,)
    basis: np.ndarray  # (n, terms)


@inline
def monomials(
    axes: tuple[int, ...],
    terms: tuple[int, ...],
    cells: Cells,
    cell: int,
    position: np.ndarray,
    out: np.ndarray,
) -> None:
    """The first `len(terms)` monomials, by degree. They must make up whole degrees."""
    x = y = 0.0
    for k in range(len(axes)):
        arm = position[k] - cells.center[cell, k]
        x += cells.frame[cell, 0, k] * arm
        y += cells.frame[cell, len(axes) - 2, k] * arm
    out[0] = 1.0
    if len(axes) == 2:
        for j in range(1, len(terms)):
            out[j] = out[j - 1] * x
        return
    for degree in range(1, 6):
        first = degree * (degree + 1) // 2
        if first < len(terms):
            for j in range(first, first + degree):
                out[j] = out[j - degree] * x
            out[first + degree] = out[first - 1] * y


@inline
def lift(
    axes: tuple[int, ...], scene: Scene, s: int, position: np.ndarray, normal: np.ndarray
) -> float:
    """Move a point of a piece onto its ellipsoid; return the area there per unit of measure."""
    d, arm, level, square = len(axes), local(axes), 0.0, 0.0
    for k in range(d):
        arm[k] = position[k] - scene.center[s, k]
    for j in range(d):
        total = 0.0
        for k in range(d):
            total += scene.matrix[s, j, k] * arm[k]
        normal[j] = total
        level += total * arm[j]
        square += total * total
    stretch, length = 1.0 / np.sqrt(level), np.sqrt(square)
    for k in range(d):
        position[k] = scene.center[s, k] + stretch * arm[k]
        normal[k] *= 1.0 / length
    return length * stretch**3 * (stretch if d == 3 else 1.0)


@jit.bare_kernel
def _place(
    axes: tuple[int, ...],
    terms: tuple[int, ...],
    scene: Scene,
    cells: Cells,
    cell: int,
    u: np.ndarray,
    pieces: np.ndarray,
    out: Points,
) -> None:
    d, s = len(axes), cells.surface[cell]
    for i in range(len(u)):
        piece, along, across = pieces[i], u[i, 0], u[i, d - 2]
        corners = cells.corners[piece]
        for k in range(d):
            far = corners[1, k] + across * (corners[d - 1, k] - corners[1, k])
            out.position[i, k] = corners[0, k] + along * (far - corners[0, k])
            out.normal[i, k] = cells.normal[piece, k]
        if scene.kind[s] == ELLIPSOID:
            out.weight[i] *= lift(axes, scene, s, out.position[i], out.normal[i])
        monomials(axes, terms, cells, cell, out.position[i], out.basis[i])


def _points(
    scene: Scene,
    cells: Cells,
    cell: int,
    terms: int,
    u: np.ndarray,
    pieces: np.ndarray,
    weight: np.ndarray,
) -> Points:
    n, d = len(u), scene.dimension
    position, normal = np.empty((2, n, d))
    out = Points(position, normal, weight, np.empty((n, terms)))
    _place(
        jit.axes(d),
        jit.axes(terms),
        scene,
        cells,
        int(cell),
        np.array(u, np.float64, order="C"),
        pieces,
        out,
    )
    return out


def draw(
    scene: Scene, cells: Cells, cell: int, terms: int, uniforms: np.ndarray, odds: np.ndarray
) -> Points:
    """Map each row of d - 1 uniforms to a point, on a piece of the cell chosen by its `odds`."""
    running, u = odds.cumsum(), uniforms.astype(np.float64)
    pick = u[:, 0] * running[-1]
    chosen = np.searchsorted(running, pick)
    u[:, 0] = ((running[chosen] - pick) / odds[chosen]).clip(1e-6, 1 - 1e-6) ** (1 / u.shape[1])
    pieces = cells.start[cell] + chosen
    weight = cells.measure[pieces] * running[-1] / (odds[chosen] * len(u))
    return _points(scene, cells, cell, terms, u, pieces, weight)


def gauss_points(scene: Scene, cells: Cells, cell: int, terms: int, rule: np.ndarray) -> Points:
    """The points of a rule on every piece of the cell. A row of `rule` ends with its weight."""
    pieces = np.arange(cells.start[cell], cells.start[cell + 1])
    weight = np.outer(cells.measure[pieces], rule[:, -1]).ravel()
    u = np.tile(rule[:, :-1], (len(pieces), 1))
    return _points(scene, cells, cell, terms, u, pieces.repeat(len(rule)), weight)
