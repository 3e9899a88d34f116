"""Sums of the Green's function over a cloud of charges, each by the cheaper of two methods.

The choice depends on the numbers of points and charges alone: not on threads, nor on `gradient`.
"""

from typing import Any

import numpy as np

from woi_kernels.cpu.sums import direct, fast
from woi_kernels.green import sphere_area

__all__ = ["near_correction", "potential"]

# By dimension, a fast sum's cost per point, per charge and per call, in pairs of the direct one.
POTENTIAL_COST = {2: (700, 450, 1.2e7), 3: (4500, 1800, 1e8)}
CORRECTION_COST = {2: (900, 250, 3e6), 3: (2800, 330, 5e6)}


def _fast_pays(cost: tuple[float, ...], points: Any, charges: Any) -> Any:
    return points * charges > cost[0] * points + cost[1] * charges + cost[2]


def _finite(*arrays: np.ndarray) -> bool:
    """A tree cannot hold a NaN; the direct sum passes it on to just the rows that it touches."""
    return all(np.isfinite(array).all() for array in arrays)


def _plain(*arrays: np.ndarray) -> list[np.ndarray]:
    """One array type, so that each kernel is compiled once."""
    plain = [np.ascontiguousarray(array, np.float32) for array in arrays]
    return [array if array.flags.writeable else array.copy() for array in plain]


def _check(points: np.ndarray, position: np.ndarray, charge: np.ndarray) -> None:
    if points.ndim != 2 or charge.ndim != 1 or position.shape != (len(charge), points.shape[1]):
        shapes = f"{points.shape}, {position.shape} and {charge.shape}"
        raise ValueError(f"Points, positions and charges have shapes {shapes}, which do not match.")


def potential(
    points: np.ndarray, position: np.ndarray, charge: np.ndarray, gradient: bool
) -> np.ndarray:
    """The potential at each point, then its gradient: (m, 1) or (m, 1 + d), float64."""
    points, position, charge = _plain(points, position, charge)
    _check(points, position, charge)
    m, d = points.shape
    pays = d in POTENTIAL_COST and _fast_pays(POTENTIAL_COST[d], m, len(charge))
    method = fast.potential if pays and _finite(points, position) else direct.potential
    out = method(points, position, charge, 1 + d if gradient else 1)
    out /= sphere_area(d)
    return out


def near_correction(
    points: np.ndarray,
    centers: np.ndarray,
    surface: np.ndarray,
    position: np.ndarray,
    charge: np.ndarray,
    starts: np.ndarray,
    gradient: bool,
) -> np.ndarray:
    """For each row, expand the potential of one surface's charges about a centre.

    `surface` ascends, and the charges of surface i are `starts[i]:starts[i + 1]`. Returns
    (rows, 2, 1 or 1 + d), float64: the Taylor polynomial at the point minus the plain sum there,
    and the polynomial's last term.
    """
    points, centers, position, charge = _plain(points, centers, position, charge)
    _check(points, position, charge)
    d, surface = points.shape[1], np.asarray(surface, np.int64)
    spans = np.asarray(starts, np.int64)[surface[:, None] + np.arange(2)]
    if centers.shape != points.shape or len(spans) != len(points):
        raise ValueError("Each point needs one centre and one surface.")
    if spans.size and not 0 <= spans.min() <= spans.max() <= len(charge):
        raise ValueError(f"The surfaces' starts lie outside the {len(charge)} charges.")
    columns, large = 1 + d if gradient else 1, []
    if d in CORRECTION_COST:
        pays = _fast_pays(CORRECTION_COST[d], np.bincount(surface)[surface], np.diff(spans)[:, 0])
        for which in np.unique(surface[pays]):
            rows, own = np.flatnonzero(surface == which), slice(*starts[which : which + 2])
            arrays = points[rows], centers[rows], position[own], charge[own]
            if _finite(*arrays):
                large.append((rows, fast.correction(*arrays, columns)))
                spans[rows] = 0
    out = direct.correction(points, centers, spans, position, charge, columns)
    for rows, values in large:
        out[rows] = values
    out /= sphere_area(d)
    return out
