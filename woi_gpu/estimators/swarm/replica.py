"""One independent run of the swarm, from its seeds until its charge has died away."""

import math
from typing import NamedTuple

import numpy as np

from woi_gpu.errors import ProblemError
from woi_gpu.estimators.job import Job
from woi_gpu.estimators.swarm import moves, seeding
from woi_gpu.estimators.swarm.net import net_charges
from woi_gpu.runs import check_stop
from woi_gpu.runs.clock import Clock
from woi_kernels.arrays import Cloud, join
from woi_kernels.cpu.random import derive

FEWEST = 4096  # walkers in a generation; fewer would make blocks as wide as the shape
MOST_GENERATIONS = 20_000
MOST_DEPOSITS = 50_000_000  # in a generation
GROWTH = 1e4  # V / V0 at which the charge is taken to diverge
PATIENCE = 12  # generations without a new low, after which noise is taken to be the cause
TUNE = dict(stop=0.3, block=4.0, floor=1.0)


class Task(NamedTuple):
    key: int
    walkers: int
    seeds: int
    keep: int  # charges in the compressed cloud


class Replica(NamedTuple):
    cloud: Cloud  # on the host
    decay: np.ndarray  # V / V0 after each generation
    lines: int
    hits: np.ndarray  # deposits on each surface
    clock: Clock


def run_replica(job: Job, task: Task) -> Replica:
    backend, xp, clock = job.backend, job.backend.xp, Clock()
    rng, surfaces = np.random.default_rng(task.key), len(job.model.alpha)
    d = job.model.scene.dimension
    with clock("seed"):
        beta, gamma = net_charges(job.model)
        cloud, advance = seeding.seeds(job, task.seeds, derive(task.key, 0)), []
        if (gamma != beta).any():
            share = min(np.abs(gamma - beta).sum() / job.strength, 1.0)
            advance = [seeding.layer(job, gamma - beta, int(share * task.seeds), derive(task.key, -1))]
            cloud = join(xp, [cloud, *advance])
        cloud, offsets = moves.ordered(backend, cloud, rng)
        cloud, sizes = backend.pin(cloud, offsets, backend.to_device(gamma / job.strength))
    none, hits = xp.zeros(surfaces), xp.zeros(surfaces, np.int64)
    kept: list[Cloud] = []
    left = start = float(backend.to_host(sizes.sum()))
    decay, lines, fewest, caution = [1.0], 0, FEWEST, 1

    while left > 0 and not _spent(decay, task.walkers):
        check_stop()
        with clock("comb"):
            count = max(task.walkers * math.sqrt(min(decay[-1], 1.0)), fewest)
            if lines:
                walkers = backend.comb(cloud, left / count, rng.random())
            else:
                walkers = moves.thinned(backend, cloud, offsets, task.walkers, rng)
        with clock("compress"):
            kept.append(cloud if lines else walkers)
            if sum(len(part.charge) for part in kept) > 4 * max(task.keep, task.walkers):
                keep = max(task.keep, task.walkers)
                kept = [moves.compressed(backend, join(xp, kept), keep, rng)]
        with clock("shoot"):
            cloud = backend.shoot(walkers, job.alpha, derive(task.key, len(decay)))
            lines += len(walkers.charge)
        # Cancelling must shrink the noise by more than the lines have multiplied it.
        gain = moves.size(backend, cloud) / left
        block = max(moves.SMALLEST_BLOCK, int(TUNE["block"] * (d + 1) * gain**2)) * caution
        per_line = max(len(cloud.charge) / max(len(walkers.charge), 1), 1.0)
        fewest = max(FEWEST * caution, int(TUNE["floor"] * surfaces * block / per_line))
        with clock("order"):
            cloud = join(xp, [cloud, *(part.scaled(-1.0) for part in advance)])
            (cloud, offsets), advance = moves.ordered(backend, cloud, rng), []
            hits = hits + offsets[2::2] - offsets[:-1:2]
        with clock("cancel"):
            cloud, sizes = backend.pin(backend.cancel(cloud, offsets, block), offsets, none)
            left = float(backend.to_host(sizes.sum()))
        decay.append(left / start)
        stalled = len(decay) - 1 - int(np.argmin(decay))
        if stalled and stalled % PATIENCE == 0 and caution < 16:
            caution *= 2
        if not decay[-1] < GROWTH or len(decay) > MOST_GENERATIONS or stalled > 20 * PATIENCE:
            raise _failure(job, backend.to_host(sizes), decay)
        if fewest * per_line > MOST_DEPOSITS:
            raise too_crowded(job, per_line)

    with clock("compress"):
        cloud = moves.compressed(backend, join(xp, [*kept, cloud]), task.keep, rng)
    host = Cloud(*map(backend.to_host, cloud))
    return Replica(host, np.array(decay), lines, backend.to_host(hits), clock)


def _spent(decay: list[float], walkers: int) -> bool:
    """Whether all later generations together are far below the noise, at the present rate."""
    span = min(len(decay) - 1, 8)
    rate = min((decay[-1] / decay[-1 - span]) ** (1 / span), 0.99) if span else 0.0
    return decay[-1] / (1 - rate) < TUNE["stop"] * walkers**-0.75


def _failure(job: Job, sizes: np.ndarray, decay: list[float]) -> ProblemError:
    worst = [i for i in np.argsort(-sizes)[:3] if not sizes[i] < 0.1 * sizes.max()]
    names = ", ".join(f"{job.model.names[i]} ({sizes[i] / sizes.sum():.0%})" for i in worst)
    return ProblemError(
        f"the swarm's charge does not die away: after {len(decay) - 1} generations it is "
        f"{decay[-1]:.3g} times its first size. Most of it is on {names}. The usual cause is a very "
        "thin part or gap at a high contrast, or a very long boundary. Thicken it or lower the "
        "contrast, or use a boundary-element code."
    )


def too_crowded(job: Job, per_line: float) -> ProblemError:
    return ProblemError(
        f"a line leaves {per_line:.0f} deposits among these {len(job.model.alpha):,} surfaces, so a "
        f"generation would need over {MOST_DEPOSITS:,} charges in memory. "
        "Use fewer inclusions, or a lower contrast."
    )
