"""Let opposite charges annihilate, keeping the moments that set the field."""

import numpy as np

from woi_kernels.arrays import Cloud
from woi_kernels.blocks import RIDGE, block_counts
from woi_kernels.cpu import jit
from woi_kernels.cpu.jit import fast_kernel, inline
from woi_kernels.cpu.threads import over_ranges


@inline
def _solve(d: int, gram: np.ndarray, slope: np.ndarray) -> None:
    """Overwrite `slope` with gram^-1 slope, from the upper triangle, by elimination."""
    for j in range(d):
        for i in range(j + 1, d):
            factor = gram[j, i] / gram[j, j]
            slope[i] -= factor * slope[j]
            for k in range(i, d):
                gram[i, k] -= factor * gram[j, k]
    for j in range(d - 1, -1, -1):
        for k in range(j + 1, d):
            slope[j] -= gram[j, k] * slope[k]
        slope[j] /= gram[j, j]


@fast_kernel
def _cancel(
    axes: tuple[int, ...],
    position: np.ndarray,
    charge: np.ndarray,
    edges: np.ndarray,
    out: np.ndarray,
) -> None:
    d, longest = len(axes), 0
    for b in range(len(edges) - 1):
        longest = max(longest, edges[b + 1] - edges[b])
    z, size, fit = np.empty((d, longest)), np.empty(longest), np.empty(longest)
    gram, slope = np.empty((d, d)), np.empty(d)
    for b in range(len(edges) - 1):
        y, q = position[edges[b] : edges[b + 1]], charge[edges[b] : edges[b + 1]]
        n, total, net, spread = len(q), 1e-300, 0.0, 0.0
        for i in range(n):
            size[i] = abs(q[i])
            total += size[i]
            net += q[i]
        for j in range(d):
            mean = dipole = 0.0
            for i in range(n):
                z[j, i] = y[i, j]
            for i in range(n):
                mean += size[i] * z[j, i]
            for i in range(n):
                z[j, i] -= mean / total
                dipole += q[i] * z[j, i]
            slope[j] = dipole
            for k in range(j + 1):
                moment = 0.0
                for i in range(n):
                    moment += size[i] * z[j, i] * z[k, i]
                gram[k, j] = moment
            spread += gram[j, j]
        for j in range(d):
            gram[j, j] += RIDGE * spread + 1e-18 * total
        _solve(d, gram, slope)
        for i in range(n):
            fit[i] = net / total
        for j in range(d):
            for i in range(n):
                fit[i] += slope[j] * z[j, i]
        new = out[edges[b] : edges[b + 1]]
        for i in range(n):
            new[i] = size[i] * fit[i] if total > 1e-200 else 0.0


def cancel(cloud: Cloud, offsets: np.ndarray, block: int, sizes: np.ndarray | None = None) -> Cloud:
    """In each block, replace q by |q| (a + b.y) with the same net charge and dipole."""
    starts, before = block_counts(np, offsets, block if sizes is None else sizes)
    counts = np.diff(before)
    side = np.repeat(np.arange(len(counts)), counts)
    within = (np.arange(len(side)) - before[side]) * np.diff(starts)[side] // counts[side]
    edges = np.append(starts[side] + within, len(cloud.charge))
    axes, out = jit.axes(cloud.position.shape[1]), np.empty_like(cloud.charge)
    over_ranges(
        lambda lo, hi: _cancel(axes, cloud.position, cloud.charge, edges[lo : hi + 1], out),
        len(side),
        max((1 << 15) // block, 1),
    )
    return cloud._replace(charge=out)


@fast_kernel
def _pin(charge: np.ndarray, starts: np.ndarray, net: np.ndarray, out: np.ndarray) -> np.ndarray:
    sizes = np.zeros(len(net))
    for s in range(len(net)):
        q, new = charge[starts[s] : starts[s + 1]], out[starts[s] : starts[s + 1]]
        total, excess, size = 0.0, -net[s], 0.0
        for i in range(len(q)):
            total += abs(q[i])
            excess += q[i]
        share = excess / total if total > 0 else 0.0
        for i in range(len(q)):
            new[i] = q[i] - share * abs(q[i])
            size += abs(new[i])
        sizes[s] = size
    return sizes


def pin(cloud: Cloud, offsets: np.ndarray, net: np.ndarray) -> tuple[Cloud, np.ndarray]:
    """Give each surface its `net` charge, in proportion to |q|; also return its sum of |q|."""
    out = np.empty_like(cloud.charge)
    sizes = _pin(cloud.charge, offsets[::2].copy(), net, out)
    return cloud._replace(charge=out), sizes
