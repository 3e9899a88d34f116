"""The innermost loops: some points against one tile of charges. `green` has the formulas.

Results are added to `out` without the factor 1 / w. Charges run along the lanes, so a single point
is served as efficiently as many, and no point's result depends on another's.
"""

import math
from typing import Any

import numpy as np
from numba.core import types

from woi_kernels import green
from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.sums.lanes import (
    LANES,
    Vector,
    dot,
    log2,
    primitive,
    reciprocal,
    rsqrt,
    spread,
    total,
    where_below,
    zeros_like,
)
from woi_kernels.cpu.sums.tiles import STRIDE, aligned, load, load_rows, spread_point
from woi_kernels.green import ORDER

HALF_LN2 = math.log(2) / 2


@primitive
def floor(typing: Any, axes: Any) -> Any:
    value = green.floor(len(axes))
    return types.float64(axes), lambda context, *_: context.get_constant(types.float64, value)


@inline
def powers(axes: tuple[int, ...], r2: Vector) -> tuple[Vector, Vector]:
    """r^-2 and r^(2-d); below the floor, r^-2 is zero, and so is r^(2-d) if d > 2."""
    d = len(axes)
    if d % 2:
        power = where_below(r2, floor(axes), 0, rsqrt(r2))
        inverse = power * power
    else:
        power, inverse = spread(1), where_below(r2, floor(axes), 0, reciprocal(r2))
    for _ in range(d // 2 - 1):
        power *= inverse
    return inverse, power


@inline
def _floored(axes: tuple[int, ...], r2: Vector) -> Vector:
    """What to take the logarithm of, so that it is zero below the floor."""
    return where_below(r2, floor(axes), 1, r2)


@inline
def add_potential(
    axes: tuple[int, ...],
    tile: np.ndarray,
    count: int,
    points: np.ndarray,
    lo: int,
    hi: int,
    out: np.ndarray,
) -> None:
    d, start, gradient = len(axes), aligned(tile), out.shape[1] > 1
    scale = -HALF_LN2 if d == 2 else 1 / (d - 2)
    for i in range(lo, hi):
        x = spread_point(points, i, axes)
        u, grad, j = spread(0), zeros_like(x), start
        while j < start + count:
            q, offset = load(tile, j), load_rows(tile, STRIDE + j, axes) - x
            r2 = dot(offset, offset)
            inverse, power = powers(axes, r2)
            u += q * (log2(_floored(axes, r2)) if d == 2 else power)
            if gradient:
                grad += (q * inverse * power) * offset
            j += LANES
        out[i, 0] += scale * total(u)[0]
        if gradient:
            sums = total(grad)
            for k in range(d):
                out[i, 1 + k] += sums[k]


@inline
def add_correction(
    axes: tuple[int, ...],
    tile: np.ndarray,
    count: int,
    points: np.ndarray,
    centers: np.ndarray,
    lo: int,
    hi: int,
    out: np.ndarray,
) -> None:
    d, start, gradient = len(axes), aligned(tile), out.shape[2] > 1
    for i in range(lo, hi):
        x, c = spread_point(points, i, axes), spread_point(centers, i, axes)
        a = x - c
        a2, j = dot(a, a), start
        u, u_last, grad, grad_last = spread(0), spread(0), zeros_like(x), zeros_like(x)
        along, along_last = spread(0), spread(0)  # the gradients' multiples of -a
        while j < start + count:
            q, y = load(tile, j), load_rows(tile, STRIDE + j, axes)
            offset, b = y - x, y - c
            r2, b2 = dot(offset, offset), dot(b, b)
            r_inverse, r_power = powers(axes, r2)
            b_inverse, b_power = powers(axes, b2)
            s, t = dot(a, b) * b_inverse, a2 * b_inverse
            # On entry to step n: g and before are G_{n-1} and G_{n-2}, term is that of degree n,
            # and earlier is G_0 + ... + G_{n-2}.
            g, before, term, series, earlier = d * s, spread(1), s, s, spread(1)
            for n in range(2, ORDER + 1):
                sg, tb = s * g, t * before
                term = sg - tb
                series += (1 / n) * term
                if n < ORDER:
                    earlier += g
                    g, before = (2 * n + d - 2) / n * sg - (n + d - 2) / n * tb, g
            if d == 2:
                first = HALF_LN2 * log2(_floored(axes, r2) * reciprocal(_floored(axes, b2)))
            else:
                first = 1 / (d - 2) * (b_power - r_power)
            u += q * (first + b_power * series)
            weight = q * b_power
            u_last += weight * term
            if gradient:
                weight *= b_inverse
                grad += weight * (earlier + g) * b - (q * r_inverse * r_power) * offset
                grad_last += weight * g * b
                along += weight * earlier
                along_last += weight * before
            j += LANES
        out[i, 0, 0] += total(u)[0]
        out[i, 1, 0] += total(u_last)[0] / ORDER
        if gradient:
            sums, sums_last = total(grad - along * a), total(grad_last - along_last * a)
            for k in range(d):
                out[i, 0, 1 + k] += sums[k]
                out[i, 1, 1 + k] += sums_last[k]
