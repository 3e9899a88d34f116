"""The two measurements: `leadfield` and `voltages`."""

import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from woi_gpu.arguments import one_of
from woi_gpu.errors import AccuracyWarning, ProblemError
from woi_gpu.measurements.cells.replica import Dipoles
from woi_gpu.measurements.drives import checked_currents, checked_dipoles
from woi_gpu.measurements.electrodes import Electrodes
from woi_gpu.measurements.experiment import Experiment
from woi_gpu.measurements.result import Measurement
from woi_gpu.measurements.snapping import coinciding
from woi_gpu.problems import Problem


def leadfield(
    problem: Problem,
    electrodes: Electrodes,
    dipoles: ArrayLike,
    route: str = "auto",
    *,
    walkers: float | None = None,
    rtol: float | None = None,
    max_walkers: float = 1e9,
    seed: int | None = 0,
    backend: str = "auto",
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Measurement:
    """The voltage at each electrode (rows) from each dipole (columns), with standard errors.

    dipoles: an array of shape (n, 2d), each row a position and then a moment; or `Dipole`s.
    route: "direct" solves once for each dipole, "reciprocal" once for each electrode, and "auto"
        takes whichever is fewer.
    walkers: the effort, a million by default. The other keywords are those of `solve`.
    """
    one_of("route", route, ("auto", "direct", "reciprocal"))
    experiment = Experiment(problem, electrodes, walkers, rtol, max_walkers, seed, backend)
    rows, surface = checked_dipoles(experiment.model, dipoles)
    if route == "auto":
        route = "direct" if len(rows) < len(electrodes) else "reciprocal"
    sources = Dipoles(rows, experiment.shells()[surface], route == "direct")
    unit = experiment.model.scale ** (1 - problem.dimension)

    def read(matrices: np.ndarray) -> np.ndarray:
        return unit * (matrices - matrices.mean(axis=1, keepdims=True))

    u, u_stderr, stats = experiment.run(sources, read, rows, route, executor, checkpoint, progress)
    return Measurement(u, u_stderr, experiment.moved, experiment.distances, stats, "dipole")


def voltages(
    problem: Problem,
    electrodes: Electrodes,
    currents: ArrayLike,
    *,
    walkers: float | None = None,
    rtol: float | None = None,
    max_walkers: float = 1e9,
    seed: int | None = 0,
    backend: str = "auto",
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Measurement:
    """The voltage at each electrode (rows) under each pattern (columns), with standard errors.

    currents: what flows into the body at each electrode, of shape (electrodes, patterns) or
        (electrodes,). Each pattern adds up to zero. A point electrode that carries current has no
        finite voltage: it reads NaN, and is left out of that pattern's mean.
    walkers: the effort, a million by default. The other keywords are those of `solve`.
    """
    experiment = Experiment(problem, electrodes, walkers, rtol, max_walkers, seed, backend)
    given = checked_currents(currents, len(electrodes))
    patterns = given.reshape(len(electrodes), -1)
    for pair in coinciding(experiment.model, electrodes, experiment.foot)[:1]:
        first, second = (electrodes.labels[k] for k in pair)
        raise ProblemError(
            f"Electrodes {first!r} and {second!r} land on the same point of the boundary. "
            "Remove one, or move it."
        )
    # What rounding leaves of a zero, as in sin(pi), is no current.
    patterns = np.where(np.abs(patterns) > 1e-12 * np.abs(patterns).max(axis=0), patterns, 0.0)
    finite = (patterns == 0) | (electrodes.radius > 0)[:, None]
    remedy = "Give the electrodes a radius, as in Electrodes(positions, radius=...)"
    for k in np.flatnonzero(finite.sum(axis=0) < 2)[:1]:
        raise ProblemError(
            f"Pattern {k} (counting from 0) leaves no voltage to read, because that of a point "
            f"electrode is infinite while it carries current. {remedy}."
        )
    if not finite.all():
        warnings.warn(
            "A point electrode that carries current has an infinite voltage, so "
            f"{np.count_nonzero(~finite)} entries are NaN. {remedy}, to read them.",
            AccuracyWarning,
            stacklevel=2,
        )
    unit = experiment.model.scale ** (2 - problem.dimension)

    def read(matrices: np.ndarray) -> np.ndarray:
        u = unit * (matrices @ patterns) * finite
        return (u - u.sum(axis=1, keepdims=True) / finite.sum(axis=0)) * finite

    u, u_stderr, stats = experiment.run(None, read, patterns, None, executor, checkpoint, progress)
    u, u_stderr = (np.where(finite, part, np.nan).reshape(given.shape) for part in (u, u_stderr))
    return Measurement(u, u_stderr, experiment.moved, experiment.distances, stats, "pattern")
