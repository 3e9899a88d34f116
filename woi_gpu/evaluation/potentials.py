"""The potential of each of the swarm's clouds, with a finite variance near the surfaces."""

from collections.abc import Callable

import numpy as np

from woi_gpu.backends.base import Backend
from woi_gpu.evaluation import qbx
from woi_gpu.evaluation.clouds import Charges, Clouds, mean_and_variance
from woi_gpu.evaluation.expansions import expansions_for, first_radii
from woi_gpu.evaluation.last_terms import LastTerms
from woi_gpu.problems.geometry import Geometry
from woi_gpu.runs import State
from woi_gpu.runs.clock import Clock

__all__ = ["ROWS", "Charges", "potentials"]

ROWS = 1 << 19  # points evaluated together


def potentials(
    backend: Backend,
    geometry: Geometry,
    clouds: list[Charges],
    walkers: float,
    x: np.ndarray,
    gradient: bool,
    outside: bool,
    advance: Callable[[], None],
    share: float = 1.0,
    earlier: State | None = None,
) -> State:
    """Evaluate clouds of `walkers` walkers each.

    The state holds "u" for each cloud, the mean "grad" and its "grad_variance", and the square of
    what the expansions may have cut off ("cut", for u and the gradient).

    The clouds may be one round of a longer run, and `share` of it. The expansions then suit the
    whole run, whose variance is about `share` times this round's. `earlier` is the state of the
    round before.
    """
    clock, parts = Clock(), []
    resident = Clouds(backend, geometry.scene, clouds, share)
    terms = LastTerms(earlier or {}, share, geometry.scene.dimension)
    radii = first_radii(resident, walkers)
    for start in range(0, max(len(x), 1), ROWS):
        points = x[start : start + ROWS]
        with clock("sum"):
            values = resident.sum(points, gradient, advance)
        with clock("near"):
            expansions = expansions_for(geometry, points, radii, outside)
            cut = np.zeros(values.shape[1:])
            _, lost = qbx.expand(geometry, resident, expansions, values, terms, start)
            np.add.at(cut, expansions.row, lost)
        parts.append((values[:, :, 0].T.copy(), *mean_and_variance(values[:, :, 1:]), cut))
        advance()
    state = dict(zip(("u", "grad", "grad_variance", "cut"), map(np.concatenate, zip(*parts))))
    return clock.added_to(state | terms.state())
