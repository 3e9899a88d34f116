"""Run the swarm for a number of walkers, or until the error bar meets `rtol`."""

import math
from typing import Any

import numpy as np

from woi_gpu.evaluation.estimate import Estimate
from woi_gpu.evaluation.potentials import ROWS
from woi_gpu.evaluation.queries import Queries
from woi_gpu.methods.job import Job
from woi_gpu.methods.settings import Settings
from woi_gpu.methods.swarm.pinches import pinch_doubts
from woi_gpu.methods.swarm.plan import Effort
from woi_gpu.methods.swarm.preparation import Preparation
from woi_gpu.methods.swarm.reading import Reader, combine
from woi_gpu.methods.swarm.rounds import Gathering, Walk, earlier_reading
from woi_gpu.methods.swarm.setup import Setup
from woi_gpu.methods.swarm.tuning import CLOUDS
from woi_gpu.problems.geometry import Geometry
from woi_gpu.runs import Runner, State
from woi_gpu.runs.refinement import refine
from woi_kernels.cpu.random import derive

FEWEST_HURRIED = 256  # charges in a cloud that is read after Ctrl-C


def estimate(job: Job, queries: Queries, settings: Settings, runner: Runner) -> Estimate:
    """u at the queries, and the conductors' currents and potentials."""
    method = _Solve(job, queries, settings, runner)
    found = refine(method, settings.rtol)
    found.stats["phases"] |= method.preparation.clock
    found.stats["doubts"] += pinch_doubts(job.model, method.preparation.setup.tuning)
    found.stats["doubts"] += _bias_doubts(method.preparation.setup, found.stats)
    found.stats["at_floor"] = method.at_floor
    return found


def _bias_doubts(setup: Setup, stats: dict[str, Any]) -> list[str]:
    """Wide blocks have a bias that all rounds share, and that their spread cannot show."""
    rounds, blocked = stats["replicas"] // CLOUDS, stats.pop("blocked", True)
    if setup.narrow or not blocked or rounds <= setup.tuning.trusted_rounds:
        return []
    return [
        f"This run averages {rounds} rounds, which lowers its noise but not its bias. Above three "
        "dimensions, corners and high contrasts need blocks, whose bias may be up to about "
        f"{setup.tuning.wide_bias * rounds**0.5:.1f} times the error bar. Allow for that."
    ]


def walk(job: Job, settings: Settings, runner: Runner, max_charges: int) -> Walk:
    """Clouds of at most `max_charges` in all. One round gives those that `estimate` reads."""
    method = _Walk(job, settings, runner, max_charges)
    found = refine(method, None)
    found.stats["phases"] |= method.preparation.clock
    del found.stats["blocked"]
    found.stats["doubts"] = pinch_doubts(job.model, method.preparation.setup.tuning)
    return found


class _Solve:
    """The `refinement.Method` of a solve. Each batch of queries has replicas of its own."""

    def __init__(self, job: Job, queries: Queries, settings: Settings, runner: Runner) -> None:
        self.queries, self.settings, self.runner = queries, settings, runner
        self.preparation = Preparation(job, settings, runner)
        self.batches = queries.batches(settings.batch_size, settings.seed)
        self.tried: list[tuple[int, float]] = []  # the walkers and the excess of each effort
        self.at_floor = False
        geometry = Geometry.of(job.model)
        self.readers = [Reader(job.backend, geometry, queries, rows) for rows in self.batches]

    def first(self) -> Effort:
        return self.preparation.first()

    def run(self, effort: Effort, best: Estimate | None) -> Estimate:
        gatherings = self._gatherings(effort)
        passes = (CLOUDS + 1) * max(math.ceil(len(self.batches[0]) / ROWS), 1)
        steps = (effort.replicas - gatherings[0].done) * (1 + passes / CLOUDS)
        so_far = f" (error bar {100 * self.error(best):.2g}% so far)" if best else ""
        self.runner.announce(f"{effort.walkers:,} walkers{so_far}", int(steps) * len(gatherings))
        readers = [reader._replace(advance=self.runner.advance) for reader in self.readers]
        readings = [gathering.read(reader.added) for gathering, reader in zip(gatherings, readers)]
        return combine(self.queries, self.batches, readings)

    def salvage(self, effort: Effort, best: Estimate | None) -> Estimate | None:
        if not self.preparation.is_ready(effort):
            return None
        readings: list[State] = []
        for gathering, reader in zip(self._gatherings(effort), self.readers):
            if not (finished := gathering.finished_reading(effort.replicas)):
                readings += self._hurried(gathering, reader, best)
                break
            readings.append(finished)
        if len(readings) < (len(self.batches) if best else 1):
            return None
        return combine(self.queries, self.batches, readings)

    def _hurried(self, gathering: Gathering, reader: Reader, best: Estimate | None) -> list[State]:
        """A quick reading of an unfinished batch, if it has an error bar and beats `best`."""
        state, size = gathering.state, gathering.effort.size
        read = int(state.get("replicas read", 0))
        done = read or gathering.done
        if done < 2 or (best and size * done <= best.stats["walkers"]):
            return []
        if read:
            return [earlier_reading(state)]
        pairs = gathering.setup.tuning.hurried_pairs
        keep = max(int(pairs / CLOUDS / max(len(reader.batch), 1)), FEWEST_HURRIED)
        return [reader.added({}, gathering.walk(state, keep), 1.0)]

    def error(self, found: Estimate) -> float:
        return found.relative_stderr(self.queries)

    def grown(self, effort: Effort, excess: float) -> Effort | None:
        """None at the budget, or once more walkers have stopped helping."""
        factor, share = self.preparation.setup.tuning.futile
        earlier = (old for walkers, old in self.tried if factor * walkers <= effort.walkers)
        self.at_floor = any(excess > share * old for old in earlier) and bool(np.isfinite(excess))
        self.tried.append((effort.walkers, excess))
        return None if self.at_floor else self.preparation.grown(effort, excess)

    def _gatherings(self, effort: Effort) -> list[Gathering]:
        setup, plan = self.preparation.prepared(effort)
        keep = setup.tuning.largest_cloud if len(self.queries.x) else 0
        keys = [derive(self.settings.seed, number) for number in range(len(self.batches))]
        return [Gathering(setup, plan, self.runner, effort, key, keep) for key in keys]


class _Walk:
    """The `refinement.Method` of a walk, which has one effort and keeps all its clouds."""

    def __init__(self, job: Job, settings: Settings, runner: Runner, max_charges: int) -> None:
        self.preparation = Preparation(job, settings, runner)
        self.runner, self.key, self.max_charges = runner, derive(settings.seed, 0), max_charges

    def first(self) -> Effort:
        return self.preparation.first()

    def run(self, effort: Effort, best: Walk | None) -> Walk:
        gathering = self._gathering(effort)
        self.runner.announce(f"{effort.walkers:,} walkers", effort.replicas - gathering.done)
        gathering.run()
        return self._thinned(gathering)

    def salvage(self, effort: Effort, best: Walk | None) -> Walk | None:
        if not self.preparation.is_ready(effort):
            return None
        gathering = self._gathering(effort)
        return self._thinned(gathering) if gathering.done >= 2 else None

    def error(self, found: Walk) -> float:
        return np.nan

    def grown(self, effort: Effort, excess: float) -> None:
        return None

    def _gathering(self, effort: Effort) -> Gathering:
        """Replicas keep some slack, since thinning them together adds less noise than apart."""
        setup, plan = self.preparation.prepared(effort)
        keep = max(setup.tuning.cloud_slack * self.max_charges // effort.replicas, 1)
        return Gathering(setup, plan, self.runner, effort, self.key, keep)

    def _thinned(self, gathering: Gathering) -> Walk:
        state, keep = gathering.state, self.max_charges // CLOUDS
        thinned = any(len(state.get(f"{number}.charge", ())) > keep for number in range(CLOUDS))
        walk = gathering.walk(state, keep)
        walk.stats["charges"] = sum(len(cloud.charge) for cloud in walk.clouds)
        walk.stats["limited"] = thinned or bool(state.get("limited", 0))
        return walk
