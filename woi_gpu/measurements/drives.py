"""Check what drives a measurement: dipoles, or patterns of current."""

from typing import Any

import numpy as np

from woi_gpu.errors import ProblemError
from woi_gpu.problems.model import Model
from woi_gpu.problems.sources import Dipole
from woi_gpu.surfaces.arguments import as_array, as_points, spell
from woi_kernels.cpu.proximity import locate, surfaces_within

IMBALANCE = 1e-6  # of a pattern's total |current|


def checked_dipoles(model: Model, dipoles: Any) -> tuple[np.ndarray, np.ndarray]:
    """Rows of a position in scene coordinates and a moment, and the surface that holds each."""
    scene, d = model.scene, model.scene.dimension
    listed = [dipoles] if isinstance(dipoles, Dipole) else dipoles
    if isinstance(listed, list | tuple):
        listed = [np.r_[p.position, p.moment] if isinstance(p, Dipole) else p for p in listed]
    given = as_points(listed, "dipoles, each a position and then a moment,", 2 * d)
    if not len(given):
        raise ProblemError("There are no dipoles. Give a row for each: a position, then a moment.")
    position = (given[:, :d] - model.origin) / model.scale
    surface = locate(scene, position, model.tolerance)
    touching, touched = surfaces_within(scene, position, np.full(len(model.sigma), model.tolerance))
    bad = (surface < 0) | (model.sigma[surface] == 0)
    bad[touching] = True
    if bad.any():
        rows = np.flatnonzero(bad)
        k = rows[0]
        if k in touching:
            place = f"on the surface of {model.names[touched[touching == k][0]]!r}"
        elif surface[k] < 0:
            place = "outside the boundary; check its units"
        else:
            place = f"in {model.names[surface[k]]!r}, an insulator"
        others = ", ".join(map(str, rows[1:9])) + (", ..." if len(rows) > 9 else "")
        raise ProblemError(
            f"The dipole in row {k} (counting from 0), at {spell(given[k, :d])}, is {place}. "
            "A dipole must lie strictly inside a conducting region."
            + (f" Other rows that do not: {others} ({len(rows)} in all)." if others else "")
        )
    return np.c_[position, given[:, d:]], surface


def checked_currents(currents: Any, electrodes: int) -> np.ndarray:
    """A column for each pattern, or just one pattern."""
    array = as_array(currents, "currents")
    if array.ndim not in (1, 2) or len(array) != electrodes or not array.size:
        turned = " Transpose it." if array.ndim == 2 and array.shape[1] == electrodes else ""
        raise ProblemError(
            f"currents has shape {array.shape}, but needs a row for each of the {electrodes} "
            f"electrodes and a column for each pattern.{turned}"
        )
    columns = array.reshape(electrodes, -1)
    net = columns.sum(axis=0)
    for k in np.flatnonzero(np.abs(net) > IMBALANCE * np.abs(columns).sum(axis=0))[:1]:
        raise ProblemError(
            f"The currents of pattern {k} (counting from 0) add up to {net[k]:.3g}, not 0. "
            "What goes in must come out: give the return electrode the opposite current."
        )
    return array
