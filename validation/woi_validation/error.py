"""The measure of error that every study uses."""

import numpy as np
from numpy.typing import ArrayLike

from woi_gpu import ProblemError


def relative_error(estimate: ArrayLike, exact: ArrayLike, constant: str | None = "mean") -> float:
    """``|estimate - exact| / |exact|`` in the 2-norm over the points.

    A potential, of shape (m,), is fixed only up to a constant. ``constant="mean"`` removes the
    mean difference, ``"point"`` the difference at the first point, and ``None`` nothing. A
    gradient, of shape (m, d), is compared as it is.
    """
    ours, truth = np.asarray(estimate, dtype=float), np.asarray(exact, dtype=float)
    if ours.shape != truth.shape or not truth.size or not truth.ndim:
        raise ProblemError(
            f"the estimate has shape {ours.shape} and the exact answer {truth.shape}; "
            "give two arrays of the same shape, with a row for each point"
        )
    if constant not in ("mean", "point", None):
        raise ProblemError(f"constant is {constant!r}; use 'mean', 'point' or None")
    if not truth.any():
        raise ProblemError("the exact answer is 0 at every point; choose other points")
    difference = ours - truth
    if truth.ndim == 1 and constant is not None:
        difference -= difference.mean() if constant == "mean" else difference[0]
    return float(np.linalg.norm(difference) / np.linalg.norm(truth))
