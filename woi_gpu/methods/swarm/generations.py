"""The swarm's loop: some independent replicas, from their seeds until their charge has died away.

The replicas of a batch move as one cloud, and each gets the numbers that it would get alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from woi_gpu.methods.swarm import moves, seeding
from woi_gpu.methods.swarm.balancing import balance_for
from woi_gpu.methods.swarm.deflation.ledger import Ledger
from woi_gpu.methods.swarm.history import History, kept_for
from woi_gpu.methods.swarm.pace import Pace
from woi_gpu.methods.swarm.setup import Setup
from woi_gpu.runs import check_stop
from woi_gpu.runs.clock import Clock
from woi_kernels.arrays import Batch, Cloud
from woi_kernels.cpu.random import derive


class Task(NamedTuple):
    """One replica."""

    key: int
    walkers: int
    seeds: int
    survivor: bool  # of the Russian roulette
    keep: int  # the most charges that it may return; 0 if only the terminals are read
    fineness: int = 1  # how many times more walkers it has than a run with the same blocks


class Replica(NamedTuple):
    cloud: Cloud  # its estimate of gamma, on the host and sorted by patch
    terminals: np.ndarray  # see `Ledger.terminals`
    limited: bool  # whether `keep` made it thinner than its walkers deserve
    stranded: bool  # see `Pace`
    blocked: bool  # see `Pace`
    decay: np.ndarray  # V / V0 after each generation
    lines: int
    dropped: int  # lines that failed every attempt
    hits: np.ndarray  # deposits on each patch
    clock: Clock


class _Shot(NamedTuple):
    """A generation's deposits, and each replica's choices for them."""

    deposits: Batch
    factors: np.ndarray  # (3, R); see `Step.factors`
    blocks: np.ndarray  # (R, cells)
    unaided: np.ndarray  # (R,) whether it does without blocks


def run_replicas(setup: Setup, tasks: Sequence[Task]) -> list[Replica]:
    """Sum gamma = beta + alpha K beta + (alpha K)^2 beta + ..., a generation for each term."""
    swarm = _Swarm(setup, tasks)
    while swarm.retire():
        check_stop()
        swarm.advance()
    return swarm.replicas()


class _Swarm:
    """The state of a batch between generations. Arrays have an entry for each replica."""

    def __init__(self, setup: Setup, tasks: Sequence[Task]) -> None:
        self.setup, self.tasks, self.backend, self.clock = setup, tasks, setup.job.backend, Clock()
        keys = [task.key for task in tasks]
        self.generators: moves.Generators = [np.random.default_rng(key) for key in keys]
        self.ledger, self.history = Ledger(setup.job, setup.deflation, keys), History(setup, keys)
        self.generation, self.active = 0, np.ones(len(tasks), bool)
        self.lines, self.dropped = np.zeros((2, len(tasks)), np.int64)
        self.hits = np.zeros((len(tasks), setup.patches), np.int64)
        with self.clock("seed"):
            self.walkers, sizes = self._first_generation()
        self.earlier = self.walkers
        self.paces = [
            Pace(setup, task.walkers, start, task.survivor, task.fineness)
            for task, start in zip(tasks, sizes.tolist())
        ]
        self.history.add(self.walkers, np.ones(len(tasks)))
        self.keeps_history = self.ledger.reads_answers or any(task.keep for task in tasks)

    def _first_generation(self) -> tuple[Batch, np.ndarray]:
        """Walkers that sample beta and meet every constraint, and their V."""
        job, tasks = self.setup.job, self.tasks
        driven = bool(len(job.driven))
        clouds = [seeding.seeds(job, driven * task.seeds, derive(task.key, 0)) for task in tasks]
        seeds = self.ledger.opened(Batch.of(self.backend.xp, clouds), [t.seeds for t in tasks])
        del clouds  # a peaked beta has many seeds, and each copy counts
        seeds = self.backend.order(seeds, self._frames())
        walkers = np.array([task.walkers for task in tasks])
        return moves.thinned(self.setup, seeds, walkers, self.generators)

    def retire(self) -> bool:
        """Take out the replicas that have finished; return whether any are left."""
        was_active, counts = self.active.copy(), self.walkers.counts
        for r in np.flatnonzero(was_active).tolist():
            self.active[r] = counts[r] > 0 and self.paces[r].goes_on()
        if self.active.any() and (self.active != was_active).any():
            self.walkers = self.backend.merge([self.walkers], self.active[None].astype(float))
            self.generators = [rng if on else None for rng, on in zip(self.generators, self.active)]
        return bool(self.active.any())

    def advance(self) -> None:
        """Replace the walkers by the next generation, and add it to the answer."""
        self.generation += 1
        weights = self.active * [float(pace.weight) for pace in self.paces]
        with self.clock("shoot"):
            shot = self._shoot()
        with self.clock("step"):
            deposits = self._step(shot.deposits, shot.factors, weights)
        cancelled = self._cancel(deposits, shot.blocks, shot.unaided)
        with self.clock("comb"):
            self.earlier, self.walkers = self.walkers, self._comb(cancelled)
        if self.keeps_history:
            with self.clock("compress"):
                self.history.add(self.walkers if self.setup.narrow else deposits, weights)

    def _shoot(self) -> _Shot:
        """Send a line from each walker, and choose what to do with the deposits."""
        setup, lines = self.setup, self.walkers.counts
        keys = np.array([derive(task.key, self.generation) for task in self.tasks], np.uint64)
        balance = balance_for(setup, lines)
        deposits = self.backend.shoot(self.walkers, setup.job.alpha, keys, balance)
        totals = self.backend.totals(deposits)
        self.lines += lines
        self.dropped += 0 if deposits.dropped is None else deposits.dropped
        self.hits += totals.rows

        factors, unaided = np.zeros((3, len(keys))), np.zeros(len(keys), bool)
        blocks = np.ones((len(keys), setup.cells.counts.sum()), np.int64)
        for r in np.flatnonzero(self.active).tolist():
            pace, rows = self.paces[r], totals.rows[r]
            factors[:, r] = pace.shot(int(lines[r]), int(rows.sum()), float(totals.size[r].sum()))
            balanced = balance is not None and bool(balance.signs[r].any())
            unaided[r] = pace.goes_unaided(balanced, factors[:, r])
            blocks[r] = setup.cells.blocks(
                moves.block_sizes(setup, rows // pace.fineness, pace.gain, pace.caution),
                moves.band_block(setup, pace.gain, pace.caution, self.generation),
            )
        return _Shot(deposits, factors, blocks, unaided)

    def _step(self, deposits: Batch, factors: np.ndarray, weights: np.ndarray) -> Batch:
        """The next term: the deposits, any momentum or damping, and the constraints' layers."""
        deposits = self.ledger.repaid([deposits, self.walkers, self.earlier], factors)
        sizes = np.array([pace.size for pace in self.paces])
        return self.ledger.restored(deposits, self.generation, weights, sizes, self.walkers.counts)

    def _cancel(self, deposits: Batch, blocks: np.ndarray, unaided: np.ndarray) -> Batch:
        """The deposits in order. Opposite charges cancel in blocks, but for `unaided` replicas."""
        frames, cells = [self._frames(), self._frames()], self.setup.cells
        if unaided.any() or not cells.needed:
            with self.clock("order"):
                ordered = self.backend.order(deposits, frames[0])
        with self.clock("cancel"):
            if (unaided == self.active).all():
                return ordered
            if cells.needed:
                cancelled = cells.cancelled(deposits, blocks, frames)
            else:
                cancelled = self.backend.cancel(ordered, blocks, frames[1])
        if not unaided.any():
            return cancelled
        return self.backend.merge([ordered, cancelled], np.array([unaided, ~unaided], float))

    def _comb(self, cancelled: Batch) -> Batch:
        """New walkers of equal size, with no net charge on any closed group."""
        totals = self.backend.totals(cancelled)
        shares = self.setup.closed.shares(totals, 0.0)
        sizes = totals.pinned(shares)[1]
        units = np.full(sizes.shape, np.inf)
        for r in np.flatnonzero(self.active).tolist():
            pace = self.paces[r]
            pace.record(sizes[r])
            units[r] = pace.size / pace.population() or np.inf
        return self.backend.comb(cancelled, units, moves.offsets(self.generators), shares)

    def _frames(self) -> np.ndarray:
        return moves.frames(self.generators, self.setup.dimension)

    def replicas(self) -> list[Replica]:
        """The finished replicas, on the host. The first one carries the batch's times."""
        setup, everyone = self.setup, np.ones(len(self.tasks), bool)
        allowed = np.array([task.keep for task in self.tasks])
        deserved = np.array([kept_for(setup, pace.walkers, pace.decay) for pace in self.paces])
        limited = (allowed > 0) & (allowed < np.minimum(deserved, self.history.counts))
        with self.clock("compress"):
            terminals = self.ledger.terminals(lambda: self.history.whole(everyone))
            answers = self.history.withdrawn(np.clip(allowed, 1, deserved), allowed > 0)
            answers = answers._replace(cloud=Cloud(*map(self.backend.to_host, answers.cloud)))
        return [
            Replica(
                cloud=answers.replica(r),
                terminals=terminals[r],
                limited=bool(limited[r]),
                stranded=pace.stranded,
                blocked=pace.blocked,
                decay=np.array(pace.decay),
                lines=int(self.lines[r]),
                dropped=int(self.dropped[r]),
                hits=self.hits[r],
                clock=Clock() if r else self.clock,
            )
            for r, pace in enumerate(self.paces)
        ]
