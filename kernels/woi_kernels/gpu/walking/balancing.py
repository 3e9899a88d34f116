"""The balance heuristic of `cpu/balancing.py`, with one thread to a deposit.

Neighbouring threads have neighbouring groups, so they read neighbouring walkers.
"""

from functools import cache
from typing import Any

import warp as wp

from woi_kernels import green
from woi_kernels.balance import LEAST_HEIGHT
from woi_kernels.gpu.walking.common import Charges, Surfaces, count_up_to, kernel, load, replica_of
from woi_kernels.gpu.walking.settling import outward


@wp.func
def _kernel(offset: Any, normal: Any, floor: float) -> float:
    """K without the factor 1 / w, or 0 for a walker that does not count."""
    height, square = wp.dot(offset, normal), wp.dot(offset, offset)
    if wp.abs(height) < LEAST_HEIGHT or square < floor:
        return 0.0
    power = wp.where(len(offset) % 2 == 1, wp.sqrt(square), 1.0)
    for _ in range(wp.static(len(offset) // 2)):
        power *= square
    return height / power


@cache
def balance_kernel(d: int) -> Any:
    vector, floor = wp.types.vector(d, float), green.floor(d)

    @kernel
    def balance(
        scene: Surfaces,
        walkers: Charges,
        starts: wp.array[int],
        before: wp.array[int],
        groups: wp.array[int],
        signs: wp.array2d[int],
        deposits: Charges,
    ) -> None:
        """Walker i's deposits start at row `before[i]`. Threads past the last one do nothing."""
        row = wp.tid()
        own = count_up_to(before, row) - 1
        if own == walkers.charge.shape[0]:
            return
        replica, patch = replica_of(starts, own), deposits.patch[row]
        sign, x = float(signs[replica, patch]), load(deposits.position, row, vector())
        normal = wp.normalize(outward(scene, scene.patch_surface[patch], deposits.face[row], x))
        if sign == 0.0 or _kernel(x - load(walkers.position, own, x), normal, floor) == 0.0:
            return
        start, step = starts[replica], groups[replica]
        net, size = float(0.0), float(0.0)  # noqa: UP018 (Warp takes a bare number for a constant)
        for i in range(start + (own - start) % step, starts[replica + 1], step):
            term = walkers.charge[i] * _kernel(x - load(walkers.position, i, x), normal, floor)
            net += term
            size += wp.abs(term)
        if size > 0.0:
            deposits.charge[row] = sign * wp.abs(deposits.charge[row]) * net / size

    return balance
