"""The fit of `cpu/cancelling.py`, with one thread to a block of charges."""

from functools import cache
from typing import Any

import warp as wp

from woi_kernels import blocks
from woi_kernels.gpu.walking.common import ZERO, Charges, F, kernel, load

RIDGE, FLOOR = F(blocks.RIDGE), F(1e-18)


@wp.func
def _solve(matrix: Any, right: Any) -> Any:
    """matrix^-1 right, from the upper triangle, by elimination."""
    gram, x = type(matrix)(matrix), type(right)(right)
    for j in range(len(right)):
        for i in range(len(right)):
            if i > j:
                factor = gram[j, i] / gram[j, j]
                x[i] = x[i] - factor * x[j]
                gram[i] = gram[i] - factor * gram[j]
    for back in range(len(right)):
        j = len(right) - 1 - back
        for k in range(len(right)):
            if k > j:
                x[j] = x[j] - gram[j, k] * x[k]
        x[j] = x[j] / gram[j, j]
    return x


@cache
def cancel_kernel(d: int) -> Any:
    vector, matrix = wp.types.vector(d, F), wp.types.matrix((d, d), F)

    @kernel
    def cancel(cloud: Charges, edges: wp.array[wp.int64], out: wp.array[float]) -> None:
        block = wp.tid()
        lo, hi = int(edges[block]), int(edges[block + 1])
        total, net, mean = F(0), F(0), vector()
        for i in range(lo, hi):
            q = F(cloud.charge[i])
            total += wp.abs(q)
            net += q
            mean += wp.abs(q) * load(cloud.position, i, mean)
        if total == ZERO:
            return
        mean /= total
        gram, dipole = matrix(), vector()
        for i in range(lo, hi):
            q, z = F(cloud.charge[i]), load(cloud.position, i, mean) - mean
            dipole += q * z
            gram += wp.outer(wp.abs(q) * z, z)
        slope = _solve(gram + wp.diag(vector(RIDGE * wp.trace(gram) + FLOOR * total)), dipole)
        for i in range(lo, hi):
            fit = net / total + wp.dot(slope, load(cloud.position, i, mean) - mean)
            out[i] = float(wp.abs(F(cloud.charge[i])) * fit)

    return cancel
