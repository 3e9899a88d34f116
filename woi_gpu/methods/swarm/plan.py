"""How a number of walkers is split into replicas, and how those are shared out."""

import math
from typing import NamedTuple

import numpy as np

from woi_gpu.methods.swarm import moves, seeding
from woi_gpu.methods.swarm.deflation.ledger import Ledger
from woi_gpu.methods.swarm.pace import fewest_walkers
from woi_gpu.methods.swarm.setup import Setup
from woi_gpu.methods.swarm.tuning import CLOUDS, Tuning
from woi_kernels.arrays import Batch

COPIES = 4  # of a generation's deposits, which exist together while it is cancelled
CHARGE_BYTES = 20  # beside its position, with its sort key


class Effort(NamedTuple):
    """Whole rounds of CLOUDS replicas."""

    size: int  # walkers in a replica
    replicas: int

    @property
    def walkers(self) -> int:
        return self.size * self.replicas

    def of_size(self, size: int) -> "Effort":
        """About as many walkers, in replicas of another size."""
        return Effort(size, CLOUDS * max(round(self.walkers / (CLOUDS * size)), 1))


class Plan(NamedTuple):
    """The sizes that suit one problem."""

    smallest: int  # walkers in a replica
    largest: int
    oversampling: float  # seeds for each walker
    per_line: float  # deposits
    dimension: int
    tuning: Tuning

    def split(self, walkers: int) -> Effort:
        """Larger replicas are more accurate for the work, so they grow before their number does."""
        replicas = CLOUDS * math.ceil(walkers / (CLOUDS * self.largest))
        return Effort(max(math.ceil(walkers / replicas), self.smallest), replicas)

    def grown(self, effort: Effort, excess: float, budget: int) -> Effort | None:
        """The next effort, for an error bar that is `excess` times too large; None past the budget.

        A small step adds rounds. A large one starts afresh with larger replicas, whose noise and
        bias both fall faster.
        """
        tuning, size = self.tuning, effort.size
        more = min(tuning.round_margin * excess**2, tuning.longest_step)
        rounds = math.ceil(effort.replicas / CLOUDS * more)
        if rounds > tuning.few_rounds and size < self.largest:
            rate = tuning.error_rates[min(self.dimension, 4) - 2]
            more = min(tuning.size_margin * excess ** (1 / rate), tuning.longest_step)
            walkers = min(int(effort.walkers * more), budget)
            size = min(walkers // CLOUDS, self.largest)
            rounds = math.ceil(walkers // CLOUDS / size)
        grown = Effort(size, CLOUDS * min(rounds, budget // (CLOUDS * size)))
        return grown if grown.walkers > effort.walkers else None

    def seeds(self, size: int) -> int:
        return int(min(self.oversampling * size, max(self.tuning.largest_generation, size)))

    def in_memory(self, size: int) -> int:
        """How many replicas of that size fit in the host's memory together."""
        charges = COPIES * size * max(self.per_line, 2) + 2 * self.seeds(size)
        return max(int(self.tuning.memory / (charges * (4 * self.dimension + CHARGE_BYTES))), 1)


def plan_for(setup: Setup) -> Plan:
    """Learn from a few lines how peaked the first generation is, and how crowded the scene."""
    job, tuning, d = setup.job, setup.tuning, setup.dimension
    backend, rng, lines = job.backend, np.random.default_rng(0), tuning.fewest_walkers
    seeds = Batch.of(backend.xp, [seeding.seeds(job, tuning.pilot_seeds, 0)])
    peakedness = _peakedness(backend.to_host(seeds.cloud.charge))
    if peakedness is None:  # the flux is on a patch so small that the seeds have missed it
        peakedness = math.inf if len(job.driven) else 1.0
    oversampling = tuning.oversampling * peakedness**tuning.peak_exponent

    seeds = Ledger(job, setup.deflation, [0]).opened(seeds, [tuning.pilot_seeds])
    ordered = backend.order(seeds, moves.frames([rng], d))
    total = float(backend.totals(ordered).size.sum()) or 1.0
    units = np.full((1, setup.patches), total / lines)
    walkers = backend.comb(ordered, units, moves.offsets([rng]), np.zeros_like(units))
    deposits = backend.totals(backend.shoot(walkers, job.alpha, np.zeros(1, np.uint64)))
    per_line = max(float(deposits.rows.sum()) / lines, 1.0)

    gain = float(deposits.size.sum()) / total
    if setup.extrapolated:
        coarse = fewest_walkers(setup, gain, per_line, blocks=tuning.coarse_blocks)
        smallest = (1 + tuning.fineness) * coarse
    else:
        smallest = fewest_walkers(setup, gain, per_line)
    usual = tuning.largest_replica * (1 if setup.narrow else tuning.wide_share)
    largest = int(min(usual, tuning.largest_generation / per_line))
    oversampling = min(oversampling, tuning.most_oversampling)
    return Plan(smallest, max(largest, smallest), oversampling, per_line, d, tuning)


def _peakedness(charge: np.ndarray) -> float | None:
    """The mean square of some charges over their squared mean size: 1 if they are all alike."""
    size = np.abs(charge).astype(float)
    return float(np.mean(size**2) / size.mean() ** 2) if size.any() else None
