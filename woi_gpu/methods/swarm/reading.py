"""From clouds of charge to an estimate at the queries.

A reading is a state that a checkpoint can hold. For each point it has "u" as each cloud sees it,
the mean "grad", the "grad_variance" of that mean, and "cut": the square of the errors that all
clouds share. It also has each cloud's "terminals", and the run's "stats" as JSON.
"""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from woi_gpu.backends.base import Backend
from woi_gpu.evaluation.estimate import Estimate, dropped_lines_doubt
from woi_gpu.evaluation.potentials import potentials
from woi_gpu.evaluation.queries import Queries
from woi_gpu.evaluation.sides import regions_of
from woi_gpu.methods.swarm.rounds import Walk
from woi_gpu.problems.geometry import Geometry
from woi_gpu.runs import State
from woi_gpu.runs.clock import Clock
from woi_kernels.cpu.proximity import surfaces_within

UNSEEN_REACH = 3  # radii of a surface that few lines met, within which error bars are in doubt
ROUNDING = 3e-7  # of the largest current or potential, since charges are float32
NAMED = 3  # surfaces in a warning, at most


class Reader(NamedTuple):
    """Reads walks at one batch of queries."""

    backend: Backend
    geometry: Geometry
    queries: Queries
    batch: np.ndarray
    advance: Callable[[], None] = lambda: None

    def added(self, earlier: State, walk: Walk, share: float) -> State:
        """The mean of an earlier reading, if any, and that of a walk which is `share` of a run."""
        state = self._values(earlier, walk, share)
        if earlier:
            weight = walk.replicas / walk.stats["replicas"]
            state = Clock.of(earlier).added_to(_averaged(earlier, state, weight))
        stats = walk.stats | {"doubts": walk.stats.get("doubts", []) + self._doubts(walk)}
        return state | {"stats": np.array(json.dumps(stats))}

    def _values(self, earlier: State, walk: Walk, share: float) -> State:
        """u = the clouds' potential + their constant + the sources' field + the control variate."""
        backend, geometry, queries, batch, advance = self
        x, walkers = queries.x[batch], walk.stats["walkers"] / walk.stats["replicas"]
        each = walkers * walk.replicas / len(walk.clouds)
        gradient, outside = queries.gradient, queries.outside
        state = potentials(
            backend, geometry, walk.clouds, each, x, gradient, outside, advance, share, earlier
        )
        for name, power in (("u", 1), ("grad", 1), ("grad_variance", 2), ("cut", 2)):
            state[name] *= walk.strength**power
        known = queries.free[batch]
        if walk.control is not None:
            known = known + walk.control.field(geometry, x, outside, gradient=gradient)
            state["cut"] += walk.control.floor[: queries.columns] ** 2
            state["terminal_floor"] = walk.control.terminal_floor
            if not (queries.anchored or queries.centered):
                state["constant_error"] = np.asarray(walk.control.constant_error)
        state["u"] += known[:, :1] + walk.terminals[:, 0]
        state["grad"] += known[:, 1:]
        state["terminals"] = walk.terminals[:, 1:].reshape(len(walk.clouds), 2, -1).copy()
        if state["terminals"].size:
            self._fill_conductors(state, walk, x)
        return _anchored(state) if queries.anchored else state

    def _fill_conductors(self, state: State, walk: Walk, x: np.ndarray) -> None:
        """In a conductor u is its potential, which is known better than any one point's."""
        conductor_of = np.append(walk.conductor, -1)
        conductor = conductor_of[regions_of(self.geometry, x, False)]
        rows = np.flatnonzero(conductor >= 0)
        state["u"][rows] = state["terminals"][:, 1, conductor[rows]].T
        floor = walk.control.terminal_floor[1, conductor[rows]] if walk.control else 0.0
        state["cut"][rows, 0] = floor**2
        if self.queries.outside:
            rows = np.flatnonzero(conductor_of[regions_of(self.geometry, x, True)] >= 0)
        state["grad"][rows] = state["grad_variance"][rows] = state["cut"][rows, 1:] = 0.0

    def _doubts(self, walk: Walk) -> list[str]:
        scene, stats = self.geometry.scene, walk.stats
        doubts = dropped_lines_doubt(stats.get("dropped_lines", 0), stats["lines"])
        if walk.unseen.any():
            reach = UNSEEN_REACH * scene.radius * walk.unseen
            near = np.unique(surfaces_within(scene, self.queries.x[self.batch], reach)[1])
            if len(near):
                names = ", ".join(self.geometry.names[i] for i in near[:NAMED])
                doubts.append(
                    f"Too few lines crossed {len(near)} small surfaces ({names}), so the error "
                    "bars of points close to them are too small. Raise walkers."
                )
        return doubts


def _anchored(state: State) -> State:
    """The reading with u = 0 at its last point, in each cloud."""
    level, cut = state["u"][-1].copy(), state["cut"][:, 0]
    state["u"] -= level
    state["terminals"][:, 1] -= level[:, None]
    cut[:] = np.where(state["u"].any(axis=1), cut + cut[-1], 0.0)
    return state


def _averaged(earlier: State, latest: State, weight: float) -> State:
    """Noise falls as readings are averaged. What the expansions cut off does not."""
    mean = dict(latest)
    for name, power in (("u", 1), ("grad", 1), ("cut", 1), ("grad_variance", 2)):
        mean[name] = (1 - weight) ** power * earlier[name] + weight**power * latest[name]
    if latest["terminals"].size:
        mean["terminals"] = (1 - weight) * earlier["terminals"] + weight * latest["terminals"]
    return mean


def combine(queries: Queries, batches: list[np.ndarray], readings: list[State]) -> Estimate:
    """Batches without a reading, after an interruption, hold NaN."""
    clouds = min(reading["u"].shape[1] for reading in readings)
    u = np.full((len(queries.x), clouds), np.nan)
    mean, variance = np.full((2, len(queries.x), queries.columns), np.nan)
    for batch, reading in zip(batches, readings):
        u[batch], mean[batch, 1:] = reading["u"][:, :clouds], reading["grad"]
        variance[batch] = reading["cut"]
        variance[batch, 1:] += reading["grad_variance"]
    none = np.zeros((clouds, 2, 0))
    terminals = np.mean([reading.get("terminals", none)[:clouds] for reading in readings], axis=0)
    if queries.centered and np.isfinite(u).any():
        level = np.nanmean(u, axis=0)
        u -= level
        terminals[:, 1] -= level[:, None]
    mean[:, 0] = u.mean(axis=1)
    variance[:, 0] += _variance_of_mean(u.T)
    variance[np.isnan(mean)] = np.nan
    stats = _joint_stats(readings)
    rounds = stats["replicas"] / clouds * len(readings)
    bias = stats.pop("junction_bias", 0.0) * rounds**0.5
    read, uncertainty = _terminals(terminals, bias, readings[0].get("terminal_floor", 0.0))
    constant_error = float(readings[0].get("constant_error", 0.0))
    return Estimate(mean, np.sqrt(variance), stats, read, uncertainty, constant_error)


def _terminals(samples: np.ndarray, bias: float, floor: Any) -> tuple[np.ndarray, np.ndarray]:
    """The clouds' mean and its variance. A value that was given stays exact.

    `bias` is in standard errors, and `floor` is what the control variate adds.
    """
    mean, noise = samples[0] + (samples - samples[0]).mean(axis=0), _variance_of_mean(samples)
    size = np.nanmax(np.abs(mean), axis=1, keepdims=True, initial=0.0)
    rounding = ROUNDING * size * (noise > 0)
    return mean, (1 + bias**2) * noise + rounding**2 + floor**2


def _variance_of_mean(samples: np.ndarray) -> np.ndarray:
    return np.asarray((samples - samples[0]).var(axis=0, ddof=1) / len(samples))


def _joint_stats(readings: list[State]) -> dict[str, Any]:
    each = [json.loads(str(reading["stats"])) for reading in readings]
    walked = [Clock(stats.get("phases", {})).added_to({}) for stats in each]
    return (
        {"control": False}
        | each[-1]
        | {
            "lines": sum(stats["lines"] for stats in each),
            "dropped_lines": sum(stats.get("dropped_lines", 0) for stats in each),
            "doubts": next((stats["doubts"] for stats in each if stats["doubts"]), []),
            "phases": dict(Clock.of(*walked, *readings)),
        }
    )
