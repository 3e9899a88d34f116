"""Sums of the Green's function over a cloud of charges."""

import numpy as np

from woi_kernels.cpu.sums import direct
from woi_kernels.green import sphere_area

__all__ = ["near_correction", "potential"]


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
    d = points.shape[1]
    out = direct.potential(points, position, charge, 1 + d if gradient else 1)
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
    out = direct.correction(points, centers, spans, position, charge, 1 + d if gradient else 1)
    out /= sphere_area(d)
    return out
