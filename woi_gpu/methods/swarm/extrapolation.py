"""Richardson extrapolation in the width of the blocks, for a dense crowd of surfaces.

Such a crowd has too many junctions and gaps for bands, and its blocks must be large to be stable.
They then leave a bias of several error bars, in proportion to their width h. So each replica is a
pair of runs with blocks of equally many deposits. The fine one has f times the walkers of the
coarse one, and so blocks that are narrower by the ratio f^(1 / (d - 1)). With k = 1 / (ratio - 1),

    gamma = (1 + k) fine - k coarse

has no bias of the first order in h.
"""

from collections.abc import Sequence

import numpy as np

from woi_gpu.methods.swarm.generations import Replica, Task, run_replicas
from woi_gpu.methods.swarm.setup import Setup
from woi_gpu.runs.clock import Clock
from woi_kernels.arrays import join
from woi_kernels.cpu.random import derive

_COARSE = -7  # names the coarse run's random numbers


def run_pairs(setup: Setup, tasks: Sequence[Task]) -> list[Replica]:
    """As `run_replicas`, with each task's walkers shared between a fine and a coarse run."""
    fineness = setup.tuning.fineness
    share = 1 / (1 + fineness)
    fine = [_part(task, 1 - share)._replace(fineness=fineness) for task in tasks]
    coarse = [_part(task, share)._replace(key=derive(task.key, _COARSE)) for task in tasks]
    weight = 1 / (fineness ** (1 / (setup.dimension - 1)) - 1)
    pairs = zip(run_replicas(setup, fine), run_replicas(setup, coarse))
    return [_extrapolated(*pair, weight) for pair in pairs]


def _part(task: Task, share: float) -> Task:
    walkers, seeds, keep = (int(np.ceil(share * n)) for n in (task.walkers, task.seeds, task.keep))
    return task._replace(walkers=walkers, seeds=seeds, keep=keep)


def _extrapolated(fine: Replica, coarse: Replica, weight: float) -> Replica:
    cloud = join(np, [fine.cloud.scaled(1 + weight), coarse.cloud.scaled(-weight)])
    return Replica(
        cloud=cloud.take(np.argsort(cloud.patch, kind="stable")),
        terminals=fine.terminals + weight * (fine.terminals - coarse.terminals),
        limited=fine.limited or coarse.limited,
        stranded=fine.stranded or coarse.stranded,
        blocked=fine.blocked or coarse.blocked,
        decay=fine.decay,
        lines=fine.lines + coarse.lines,
        dropped=fine.dropped + coarse.dropped,
        hits=fine.hits + coarse.hits,
        clock=Clock.of(fine.clock.added_to({}), coarse.clock.added_to({})),
    )
