"""Training data made from exact answers."""

import numpy as np

import woi_gpu as woi


def exact_result(case, count=1500, noise=0.0, gradient=False, seed=0):
    """`noise` is a share of the spread of u: one number, or one for each point."""
    points = case.points(count, seed=seed)
    u = case.exact(points)
    stderr = noise * u.std() * np.ones(count)
    u = u + stderr * np.random.default_rng(seed).standard_normal(count)
    grad = case.exact_gradient(points) if gradient else None
    grad_stderr = np.zeros_like(points) if gradient else None
    return woi.Result(points, u, stderr, grad, grad_stderr, case.problem.locate(points), {})


def plate(shift=0.0, size=1.0, sources=()):
    """A box that holds a polygon and a disc."""

    def place(points):
        return shift + size * np.array(points, float)

    regions = [
        woi.Region(woi.Polygon(place([[-1.5, -0.5], [-0.5, -0.5], [-1, 0.5]])), 4),
        woi.Region(woi.Box(place([-2, -1]), place([2, 1])), 2, "-nx"),
        woi.Region(woi.Sphere(place([1, 0]), 0.5 * size), 0),
    ]
    return woi.Problem(regions, sources=sources)


def result_of(problem, function, count=200):
    points = problem.sample(count)
    u = function(points)
    return woi.Result(points, u, np.zeros(count), None, None, problem.locate(points), {})
