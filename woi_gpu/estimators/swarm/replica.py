"""One independent run of the swarm, from its seeds until its charge has died away."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from woi_gpu.errors import ProblemError
from woi_gpu.estimators.job import Job
from woi_gpu.estimators.swarm import moves, seeding
from woi_gpu.runs import check_stop
from woi_gpu.runs.clock import Clock
from woi_kernels.arrays import Cloud, join
from woi_kernels.cpu.random import derive

FEWEST = 4096  # walkers in a generation; fewer would make blocks as wide as the shape
MOST_GENERATIONS = 20_000
MOST_DEPOSITS = 30_000_000  # in a generation
GROWTH = 1e4  # V / V0 at which the charge is taken to diverge
HELD = 1 << 19  # charges that a growing cloud is compressed to
PATIENCE = 30  # generations without a new low, after which noise is taken to be the cause


class Task(NamedTuple):
    key: int
    walkers: int
    seeds: int


class Replica(NamedTuple):
    cloud: Cloud  # on the host
    decay: np.ndarray  # V / V0 after each generation
    lines: int
    hits: np.ndarray  # deposits on each surface
    clock: Clock


def run_replica(job: Job, task: Task) -> Replica:
    backend, xp, clock = job.backend, job.backend.xp, Clock()
    rng, surfaces = np.random.default_rng(task.key), len(job.model.alpha)
    d, (beta, gamma) = job.model.scene.dimension, job.net
    with clock("seed"):
        # The first generation has gamma's net charges, and the second takes that advance back.
        cloud, advance = seeding.seeds(job, task.seeds, derive(task.key, 0)), []
        if (gamma != beta).any():
            count = int(min(np.abs(gamma - beta).sum(), 1.0) * task.seeds)
            advance = [seeding.layer(job, gamma - beta, count, derive(task.key, -1))]
        cloud, offsets = moves.ordered(backend, join(xp, [cloud, *advance]), rng)
        walkers, start = moves.thinned(backend, cloud, offsets, gamma, task.walkers, rng)
    none, hits = xp.zeros(surfaces), xp.zeros(surfaces, np.int64)
    kept, decay, lines, gain, caution = [walkers], [1.0], 0, 1.0, 1

    while len(walkers.charge) and not _spent(decay, task.walkers, gain):
        check_stop()
        with clock("shoot"):
            key, shot = derive(task.key, len(decay)), len(walkers.charge)
            deposits = backend.shoot(moves.by_sign(backend, walkers), job.alpha, key)
        gain = moves.size(backend, deposits) / (decay[-1] * start)
        per_line, lines = max(len(deposits.charge) / shot, 1.0), lines + shot
        fewest = caution * fewest_walkers(job, gain, per_line, caution)
        with clock("order"):
            deposits = join(xp, [deposits, *(part.scaled(-1.0) for part in advance)])
            (deposits, offsets), advance = moves.ordered(backend, deposits, rng), []
            hits = hits + offsets[2::2] - offsets[:-1:2]
        with clock("cancel"):
            block = caution * moves.block_size(d, gain, len(deposits.charge))
            cloud, offsets = moves.cancelled(backend, deposits, offsets, block, rng)
            cloud, sizes = backend.pin(cloud, offsets, none)
            decay.append(float(backend.to_host(sizes.sum())) / start)

        stalled = len(decay) - 1 - int(np.argmin(decay))
        if not decay[-1] < GROWTH or len(decay) > MOST_GENERATIONS or stalled > 10 * PATIENCE:
            raise _failure(job, backend.to_host(sizes), decay)
        if stalled and (stalled % PATIENCE == 0 or decay[-1] > 4 * caution * min(decay)):
            caution = min(2 * caution, 16)

        with clock("comb"):
            count = max(_population(decay, task.walkers), fewest)
            walkers = backend.comb(cloud, decay[-1] * start / count or 1.0, rng.random())
        with clock("compress"):
            kept.append(walkers if moves.narrow_blocks(d) else deposits)
            if sum(len(part.charge) for part in kept) > 3 * HELD:
                kept = [moves.compressed(backend, join(xp, kept), gamma, HELD, rng)]

    with clock("compress"):
        cloud = moves.compressed(
            backend, join(xp, kept), gamma, kept_for(task.walkers, decay, d), rng
        )
    host = Cloud(*map(backend.to_host, cloud))
    return Replica(host, np.array(decay), lines, backend.to_host(hits), clock)


def kept_for(walkers: int, decay: Sequence[float], dimension: int) -> int:
    """How many charges can stand for so many walkers without adding much to their noise."""
    share = (0.25 if moves.narrow_blocks(dimension) else 0.5) * max(sum(decay), 2)
    return int(min(max(share * walkers, 2 * FEWEST), HELD))


def fewest_walkers(job: Job, gain: float, per_line: float, caution: int = 1) -> int:
    """Enough for half a block of deposits per surface, if `caution` times as many fit."""
    surfaces = len(job.model.alpha)
    deposits = surfaces * moves.block_size(job.model.scene.dimension, gain) / 2
    if caution * deposits > MOST_DEPOSITS:
        raise ProblemError(
            f"a line leaves {per_line:.0f} deposits among these {surfaces:,} surfaces, so that a "
            f"generation of the swarm needs {caution * deposits:,.0f} charges in memory; the limit "
            f"is {MOST_DEPOSITS:,}. Use fewer inclusions, or a lower contrast."
        )
    return max(FEWEST, int(deposits / per_line))


def _population(decay: list[float], walkers: int) -> int:
    """It falls as the root of V. Slow modes compound wide blocks' bias, so they keep more."""
    share = min(decay[-1], 1.0)
    slow = FEWEST * min(sum(decay) / 2, 4.0) * min(share / 0.1, 1.0) ** 0.5
    return int(max(walkers * math.sqrt(share), slow))


def _spent(decay: list[float], walkers: int, gain: float) -> bool:
    """Whether all later generations together are far below the noise, at the present rate.

    The noise of a replica grows with the `gain` of its lines, and falls with its walkers.
    """
    span = min(len(decay) - 1, 8)
    rate = min((decay[-1] / decay[-1 - span]) ** (1 / span), 0.99) if span else 0.0
    return decay[-1] / (1 - rate) < 0.3 * max(gain**2 / 2, 1) * walkers**-0.75


def _failure(job: Job, sizes: np.ndarray, decay: list[float]) -> ProblemError:
    worst = [i for i in np.argsort(-sizes)[:3] if not sizes[i] < 0.1 * sizes.max()]
    names = ", ".join(f"{job.model.names[i]} ({sizes[i] / sizes.sum():.0%})" for i in worst)
    return ProblemError(
        f"the swarm's charge does not die away: after {len(decay) - 1} generations it is "
        f"{decay[-1]:.3g} times its first size. Most of it is on {names}. The usual cause is a "
        "very thin part or gap at a high contrast, or a very long boundary. Thicken it or lower "
        "the contrast, or use a boundary-element code."
    )
