"""Run replicas in rounds, and gather them into CLOUDS independent estimates.

Replica j joins cloud j modulo CLOUDS. A `solve` reads the clouds after each round and starts new
ones, so its noise falls without end in flat memory. A `walk` must keep them all.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from woi_gpu.evaluation.potentials import Charges
from woi_gpu.methods.control import Control
from woi_gpu.methods.swarm import moves
from woi_gpu.methods.swarm.extrapolation import run_pairs
from woi_gpu.methods.swarm.generations import Replica, Task, run_replicas
from woi_gpu.methods.swarm.plan import Effort, Plan
from woi_gpu.methods.swarm.setup import Setup
from woi_gpu.methods.swarm.tuning import CLOUDS
from woi_gpu.runs import Runner, State
from woi_gpu.runs.clock import Clock
from woi_kernels.arrays import Batch, Cloud, join
from woi_kernels.cpu.random import derive

READ = "read."  # begins the names, in a state, of what earlier rounds gave
TASKS_PER_WORKER = 2  # in a round, at least, so that workers end together


class Walk(NamedTuple):
    """Independent estimates of gamma, whose charges are in units of `strength`."""

    clouds: list[Charges]
    strength: float
    control: Control | None  # u0, which the clouds leave out
    terminals: np.ndarray  # for each cloud, a row of `Ledger.terminals`
    conductor: np.ndarray  # for each surface, its conductor or -1
    unseen: np.ndarray  # surfaces that too few lines have crossed
    replicas: int  # in these clouds; `stats` are those of the whole run so far
    stats: dict[str, Any]


# Adds a walk to a reading, which is empty at first. The number is the walk's share of the run.
Read = Callable[[State, Walk, float], State]


class Gathering:
    """The replicas of one size and one key. Their state is in the runner, under `name`."""

    def __init__(
        self, setup: Setup, plan: Plan, runner: Runner, effort: Effort, key: int, keep: int
    ) -> None:
        self.setup, self.plan, self.runner, self.effort = setup, plan, runner, effort
        self.key, self.keep, self.name = key, keep, f"swarm {key} of {effort.size}"

    @property
    def state(self) -> State:
        return self.runner.partial(self.name)

    @property
    def done(self) -> int:
        return int(self.state.get("replicas", 0))

    def finished_reading(self, replicas: int) -> State:
        """The reading of that many replicas, if one was made."""
        return self.runner.partial(f"{replicas} of {self.name}")

    def read(self, reader: Read) -> State:
        """The reading of all the replicas."""

        def compute() -> State:
            self.run(reader)
            return self._reading(reader, self.state)

        return self.runner.remember(f"{self.effort.replicas} of {self.name}", compute)

    def run(self, reader: Read | None = None) -> None:
        """Finish the replicas. A `reader` takes all but the last round's clouds."""

        def update(state: State, replica: Replica) -> State:
            if reader is not None and _unread(state) and state["replicas"] % CLOUDS == 0:
                state = self._read(state, reader)
            return _with_replica(state, replica)

        job, size = self.setup.job, self.effort.size
        together = min(job.backend.batch // size, CLOUDS)
        at_once = job.at_once
        if at_once > 1:  # on a CPU, where the replicas also share the cores and the memory
            in_memory, workers = self.plan.in_memory(size), self.runner.threads or CLOUDS
            together = min(together, CLOUDS // (TASKS_PER_WORKER * workers), in_memory // workers)
            at_once = in_memory // max(together, 1)
        tasks = [*map(self._task, range(self.effort.replicas))]
        run = run_pairs if self.setup.extrapolated else run_replicas
        self.runner.fold(self.name, run, self.setup, tasks, {}, update, at_once, max(together, 1))

    def _task(self, number: int) -> Task:
        """Survivors come in turn from a random start, and fall to other clouds in each round."""
        size, turn = self.effort.size, self.key + number + number // CLOUDS
        survivor = turn % self.setup.tuning.roulette == 0
        key = derive(self.key, size, number)
        return Task(key, size, self.plan.seeds(size), survivor, self.keep)

    def _read(self, state: State, reader: Read) -> State:
        """The state with its clouds read and let go."""
        reading = self.finished_reading(int(state["replicas"])) or self._reading(reader, state)
        rest = {name: value for name, value in state.items() if not name[0].isdigit()}
        rest |= {READ + name: value for name, value in reading.items()}
        return rest | {"replicas read": state["replicas"]}

    def _reading(self, reader: Read, state: State) -> State:
        """What the earlier rounds gave, with the present clouds added."""
        walk = self.walk(state)
        return reader(earlier_reading(state), walk, walk.replicas / self.effort.replicas)

    def walk(self, state: State, keep: int | None = None) -> Walk:
        """The clouds that have not been read; with `keep`, thinned to about that many charges."""
        job, unread = self.setup.job, _unread(state)
        scene, clouds, terminals = job.model.scene, [], []
        for number in range(min(unread, CLOUDS)):
            members = len(range(number, unread, CLOUDS))
            cloud = _cloud(state, number).scaled(1 / members)
            if members > 1:
                cloud = cloud.take(np.argsort(cloud.patch, kind="stable"))
            if keep is not None and len(cloud.charge) > keep:
                cloud = self._thinned(cloud, keep)
            starts = np.searchsorted(cloud.patch, scene.patch_start)
            clouds.append(Charges(cloud.position, cloud.charge, starts))
            terminals.append(state.get(f"{number}.terminals", np.zeros(1)) / members)
        rest = job.model.conductors.of_surface, self._unseen(state), unread, self._stats(state)
        return Walk(clouds, job.strength, self.setup.control, np.array(terminals), *rest)

    def _thinned(self, cloud: Cloud, keep: int) -> Cloud:
        backend, rng = self.setup.job.backend, np.random.default_rng(len(cloud.charge))
        batch = Batch.of(backend.xp, [Cloud(*map(backend.to_device, cloud))])
        thin = moves.compressed(self.setup, batch, np.array([keep]), [rng])
        return Cloud(*map(backend.to_host, thin.cloud))

    def _unseen(self, state: State) -> np.ndarray:
        """Surfaces with too few deposits for the share of them that has a contrast."""
        model = self.setup.job.model
        surface, area = model.scene.patch_surface, model.scene.area
        hits = np.bincount(surface, state["hits"], len(area))
        share = np.bincount(surface, model.patch_area * (model.alpha != 0), len(area)) / area
        enough = self.setup.tuning.few_hits * int(state["replicas"]) * share
        return (hits < np.floor(enough)) & (state["lines"] > 0)

    def _stats(self, state: State) -> dict[str, Any]:
        replicas = int(state["replicas"])
        has_junctions = self.setup.cells.in_band.any() or self.setup.extrapolated
        return {
            "walkers": replicas * self.effort.size,
            "replicas": replicas,
            "degrees_of_freedom": min(replicas, CLOUDS) - 1,
            "control": self.setup.control is not None,
            "junction_bias": self.setup.tuning.junction_bias if has_junctions else 0.0,
            "lines": int(state["lines"]),
            "dropped_lines": int(state.get("dropped", 0)),
            "stranded": bool(state.get("stranded", 0)),
            "blocked": int(state.get("unblocked", 0)) < replicas,
            "generations": len(state["decay"]) - 1,
            "decay": state["decay"].tolist(),
            "phases": dict(Clock.of(state)),
        }


def efforts_begun(runner: Runner) -> list[Effort]:
    """The efforts that a checkpoint has work for, from the least."""
    efforts = set()
    for name in runner.names():
        if found := re.fullmatch(r"(?:(\d+) of )?swarm \d+ of (\d+)", name):
            replicas = int(found[1] or runner.partial(name).get("replicas", 1))
            efforts.add(Effort(int(found[2]), CLOUDS * -(-replicas // CLOUDS)))
    return sorted(efforts)


def earlier_reading(state: State) -> State:
    return {name.removeprefix(READ): a for name, a in state.items() if name.startswith(READ)}


def _unread(state: State) -> int:
    return int(state.get("replicas", 0)) - int(state.get("replicas read", 0))


def _cloud(state: State, number: int) -> Cloud:
    return Cloud(*(state[f"{number}.{name}"] for name in Cloud._fields))


def _with_replica(state: State, replica: Replica) -> State:
    earlier, number = divmod(_unread(state), CLOUDS)
    cloud = join(np, [_cloud(state, number), replica.cloud]) if earlier else replica.cloud
    sums: dict[str, Any] = {
        f"{number}.terminals": replica.terminals,
        "replicas": 1,
        "limited": int(replica.limited),
        "stranded": int(replica.stranded),
        "unblocked": int(not replica.blocked),
        "lines": replica.lines,
        "dropped": replica.dropped,
        "hits": replica.hits,
    }
    new = {name: np.asarray(state.get(name, 0) + value) for name, value in sums.items()}
    new |= {f"{number}.{name}": part for name, part in cloud._asdict().items()}
    new["decay"] = max(state.get("decay", replica.decay), replica.decay, key=len)
    return replica.clock.added_to(state | new)
