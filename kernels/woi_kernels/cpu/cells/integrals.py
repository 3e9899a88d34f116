"""Potentials of the monomials on cells, at points that may be near or on them.

Points come in blocks of `LANES` that lie close together, and the innermost loops run over a block.
They take their length from its shape: LLVM would unroll a constant one instead of vectorising it.
"""

from typing import NamedTuple

import numpy as np

from woi_kernels.cpu import jit
from woi_kernels.cpu.cells.points import Cells, lift, monomials
from woi_kernels.cpu.intrinsics import local
from woi_kernels.cpu.threads import over_ranges
from woi_kernels.measures import sphere_area
from woi_kernels.scene import ELLIPSOID, Scene

# What is integrated over y, for a point x with a moment p: Phi(x, y), p . grad Phi, or K(y, x).
POTENTIAL, SLOPE, ANGLE = 0, 1, 2
LANES = 32
BLOCK = jit.axes(LANES)
FAR = 2.5  # in radii of a cell: from there on, its far rule serves
DEEPEST = 120  # bisections of a piece
# As `jit.bare_kernel` and `jit.inline`, with the fast math that lets a minimum vectorise.
_kernel = jit.compiled(fastmath=True, _nrt=False)
_inline = jit.inlined(fastmath=True)


class Rules(NamedTuple):
    """Quadrature for each cell's monomials from afar, and for any piece."""

    position: np.ndarray  # (C, K, d)
    weight: np.ndarray  # (C, K, 1 + d, terms) for each monomial, then for it times the normal
    gauss: np.ndarray  # (n, d): d - 1 collapsed coordinates, then a weight
    start: np.ndarray  # (4,) where the rules for large, small and tiny pieces start in `gauss`


@_inline
def _green(axes: tuple[int, ...], kind: int, x: np.ndarray, y: np.ndarray, out: np.ndarray) -> None:
    """Phi, or else r^-d, times the area of the unit sphere."""
    for i in range(x.shape[1]):
        square = 1e-40
        for k in range(len(axes)):
            square += (y[k] - x[k, i]) ** 2
        out[i] = square
    if kind == POTENTIAL:
        for i in range(x.shape[1]):
            out[i] = -0.5 * np.log(out[i]) if len(axes) == 2 else 1.0 / np.sqrt(out[i])
        return
    for i in range(x.shape[1]):
        out[i] = 1.0 / (out[i] if len(axes) == 2 else out[i] * np.sqrt(out[i]))
    if kind == SLOPE:
        for i in range(x.shape[1]):
            along = 0.0
            for k in range(len(axes)):
                along += x[len(axes) + k, i] * (y[k] - x[k, i])
            out[i] *= along


@_inline
def _closest(
    axes: tuple[int, ...], x: np.ndarray, y: np.ndarray, normal: np.ndarray, flat: bool
) -> float:
    """The least squared distance from y to the block; if `flat`, to its points off y's plane."""
    least, slack = 1e30, 1e-13 if flat else -1.0
    for i in range(x.shape[1]):
        square = height = 0.0
        for k in range(len(axes)):
            square += (y[k] - x[k, i]) ** 2
            height += (y[k] - x[k, i]) * normal[k]
        least = min(least, square if abs(height) > slack else 1e30)
    return least


@_inline
def _add(
    terms: tuple[int, ...], share: np.ndarray, values: np.ndarray, lanes: int, out: np.ndarray
) -> None:
    for i in range(lanes):
        for j in range(len(terms)):
            out[j * LANES + i] += share[j] * values[i]


@_inline
def _split(axes: tuple[int, ...], stack: np.ndarray, top: int, edge: int) -> None:
    """Halve an edge of the piece on top. A piece is d corners, then a row with its measure."""
    d = len(axes)
    stack[top, d, 0] *= 0.5
    for a in range(d + 1):
        for k in range(d):
            stack[top + 1, a, k] = stack[top, a, k]
    for k in range(d):
        middle = 0.5 * (stack[top, edge, k] + stack[top, (edge + 1) % d, k])
        stack[top, edge, k] = stack[top + 1, (edge + 1) % d, k] = middle


@_kernel
def _near(
    axes: tuple[int, ...],
    terms: tuple[int, ...],
    scene: Scene,
    cells: Cells,
    rules: Rules,
    kind: int,
    own: int,
    cell: int,
    x: np.ndarray,
    stack: np.ndarray,
    out: np.ndarray,
) -> None:
    """Bisect the longest edge of each piece until it is shorter than the distance to the block."""
    d, s, radius, gauss = len(axes), cells.surface[cell], cells.radius[cell], rules.gauss
    y, normal, basis, values = local(axes), local(axes), local(terms), local(BLOCK)
    curved, shortest = scene.kind[s] == ELLIPSOID, 1e-13
    if kind == POTENTIAL:  # the singularity is weak
        shortest = radius * (1e-6 if d == 2 else 1e-3)
    elif (
        kind == ANGLE and curved and s == own
    ):  # likewise, well within the least radius of curvature
        shortest = min(0.1 * radius, 0.2 * scene.semi_axes[s, d - 1] ** 2 / scene.semi_axes[s, 0])
    flat = kind == ANGLE and not curved
    for piece in range(cells.start[cell], cells.start[cell + 1]):
        for a in range(d):
            normal[a] = cells.normal[piece, a]
            for k in range(d):
                stack[0, a, k] = cells.corners[piece, a, k]
        stack[0, d, 0], top = cells.measure[piece], 0
        while top >= 0:
            v, longest, edge = stack[top], 0.0, 0
            for a in range(d):
                square = y[a] = 0.0
                for k in range(d):
                    square += (v[a, k] - v[(a + 1) % d, k]) ** 2
                    y[a] += v[k, a] * (1.0 / d)
                if square > longest:
                    longest, edge = square, a
            if curved:
                lift(axes, scene, s, y, normal)
            allowed = min(_closest(axes, x, y, normal, flat), 2.0 * radius**2)
            if longest > max(allowed, shortest**2) and top < DEEPEST:
                _split(axes, stack, top, edge)
                top += 1
                continue
            rule = int(longest < 0.04 * allowed) + int(longest < 0.002 * allowed)
            for row in range(rules.start[rule], rules.start[rule + 1]):
                along, across, weight = gauss[row, 0], gauss[row, d - 2], gauss[row, d - 1]
                for k in range(d):
                    y[k] = v[0, k] + along * (v[1, k] + across * (v[d - 1, k] - v[1, k]) - v[0, k])
                weight *= v[d, 0] * (lift(axes, scene, s, y, normal) if curved else 1.0)
                _green(axes, kind, x, y, values)
                if kind == ANGLE:
                    for i in range(x.shape[1]):
                        height = 0.0
                        for k in range(d):
                            height += (y[k] - x[k, i]) * normal[k]
                        values[i] *= height if curved or abs(height) > 1e-13 else 0.0
                monomials(axes, terms, cells, cell, y, basis)
                for j in range(len(terms)):
                    basis[j] *= weight
                _add(terms, basis, values, x.shape[1], out)
            top -= 1


@_kernel
def _far(
    axes: tuple[int, ...],
    terms: tuple[int, ...],
    position: np.ndarray,
    weight: np.ndarray,
    kind: int,
    x: np.ndarray,
    out: np.ndarray,
) -> None:
    values, arm, share = local(BLOCK), local(BLOCK), local(terms)
    for row in range(len(position)):
        _green(axes, kind, x, position[row], values)
        for k in range(len(axes) if kind == ANGLE else 1):
            for j in range(len(terms)):
                share[j] = weight[row, k + (kind == ANGLE), j]
            y = position[row, k]
            for i in range(x.shape[1]):
                arm[i] = values[i] * (y - x[k, i] if kind == ANGLE else 1.0)
            _add(terms, share, arm, x.shape[1], out)


@_kernel
def _integrate(
    axes: tuple[int, ...],
    terms: tuple[int, ...],
    scene: Scene,
    cells: Cells,
    rules: Rules,
    kind: int,
    own: int,
    first: int,
    x: np.ndarray,
    stack: np.ndarray,
    out: np.ndarray,
) -> None:
    for cell in range(first, first + len(out)):
        center = cells.center[cell]
        if _closest(axes, x, center, center, False) > (FAR * cells.radius[cell]) ** 2:
            _far(axes, terms, rules.position[cell], rules.weight[cell], kind, x, out[cell - first])
        else:
            _near(axes, terms, scene, cells, rules, kind, own, cell, x, stack, out[cell - first])


def integrate(
    scene: Scene,
    cells: Cells,
    rules: Rules,
    kind: int,
    some: slice,
    points: np.ndarray,
    own: int = -1,
) -> np.ndarray:
    """Against each monomial of `some` cells: (points, cells, terms).

    For `SLOPE`, a row of `points` is a position and then a moment. For `ANGLE`, `own` is the
    surface that the points lie on.
    """
    terms, d, count = rules.weight.shape[-1], scene.dimension, some.stop - some.start
    out = np.empty((len(points), count, terms))
    fixed = jit.axes(d), jit.axes(terms), scene, cells, rules, kind, int(own), int(some.start)

    def work(lo: int, hi: int) -> None:
        block = points[np.arange(lo, lo + LANES).clip(max=hi - 1)].T.astype(np.float64, order="C")
        sums = np.zeros((count, terms * LANES))
        _integrate(*fixed, block, np.zeros((DEEPEST + 1, d + 1, d)), sums)
        np.divide(
            sums.reshape(-1, LANES).T[: hi - lo], sphere_area(d), out[lo:hi].reshape(hi - lo, -1)
        )

    over_ranges(work, len(points), LANES)
    return out
