"""Where a case is queried. The boundary is a case's first region, and the interface its second."""

import itertools

import numpy as np

import woi_gpu as woi
from woi_validation.catalogue.base import Sampler
from woi_validation.shapes import Floats


def _boundary(problem: woi.Problem, count: int, seed: int) -> Floats:
    return problem.regions[0].surface.sample(count, seed=seed)[0]


def _interface(problem: woi.Problem, count: int, seed: int) -> Floats:
    if len(problem.regions) < 2:
        raise woi.ProblemError("this case has no interface; use where='boundary'")
    return problem.regions[1].surface.sample(count, seed=seed)[0]


def _near(problem: woi.Problem, count: int, seed: int) -> Floats:
    """Just inside the boundary, at 0.01% to 1% of its width."""
    surface = problem.regions[0].surface
    points, normals = surface.sample(2 * count + 16, seed=seed)
    depth = 10 ** np.random.default_rng(seed).uniform(-4, -2, (len(points), 1))
    points = points - depth * np.ptp(surface.bounds, axis=0).max() * normals
    return points[problem.locate(points) >= 0][:count]


def _plane(problem: woi.Problem, count: int, seed: int) -> Floats:
    """Where the last coordinate is 0."""
    rng = np.random.default_rng(seed)
    lower, upper = problem.regions[0].surface.bounds
    points = np.empty((0, problem.dimension))
    for _ in range(1000):
        trial = rng.uniform(lower, upper, (4 * count, problem.dimension))
        trial[:, -1] = 0
        points = np.concatenate([points, trial[problem.locate(trial) >= 0]])
        if len(points) >= count:
            return points[:count]
    raise woi.ProblemError("the plane misses this case's domain; use where='inside'")


def _corners(problem: woi.Problem, count: int, seed: int) -> Floats:
    """A box's corners, then points on its edges."""
    box = problem.regions[0].surface
    if not isinstance(box, woi.Box):
        raise woi.ProblemError("where='corners' needs a box as the boundary; use where='boundary'")
    rng = np.random.default_rng(seed)
    corners = np.array(list(itertools.product(*box.bounds.T)))
    edges = rng.choice(corners, count)
    axis = rng.integers(problem.dimension, size=count)
    edges[np.arange(count), axis] = rng.uniform(*box.bounds[:, axis])
    return np.concatenate([corners, edges])[:count]


SAMPLERS: dict[str, Sampler | None] = {
    "inside": None,
    "near": _near,
    "boundary": _boundary,
    "interface": _interface,
    "plane": _plane,
    "corners": _corners,
}
