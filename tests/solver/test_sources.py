"""Point currents and dipoles, against the method of images in a disc and a series in a ball."""

import numpy as np
import pytest

import woi_gpu as woi
from support.statistics import gradient_misfit, misfit


def in_a_disc(x, y):
    """Unit current at y, in the unit disc of sigma 1, leaving evenly through the boundary."""
    image = y / (y @ y)
    distances = np.linalg.norm(x - y, axis=1) * np.linalg.norm(x - image, axis=1)
    return -np.log(distances) / (2 * np.pi)


def slope(function, at, along, h=1e-6):
    return (function(at + h * along) - function(at - h * along)) / (2 * h)


@pytest.mark.parametrize("method", ["swarm", "woi"])
def test_two_currents_in_a_scaled_disc(backend, method):
    a, b = np.array([0.7, 0.1]), np.array([-0.2, -0.4])
    sources = [woi.PointCurrent(50 * a, 3), woi.PointCurrent(50 * b, -3)]
    problem = woi.Problem([woi.Region(woi.Sphere([0, 0], 50), 2)], sources)
    x = problem.sample(60) / 50 * 0.9

    def exact(x):
        return 1.5 * (in_a_disc(x, a) - in_a_disc(x, b))

    result = woi.solve(
        problem,
        50 * x,
        method=method,
        walkers=6e4,
        gradient=True,
        reference="mean",
        backend=backend,
    )
    assert misfit(result, exact(x)) < 3 and result.stats["relative_stderr"] < 0.02
    assert gradient_misfit(result, np.array([slope(exact, x, e) for e in np.eye(2)]).T / 50) < 3


@pytest.mark.parametrize("depth", [0.5, 0.01])
def test_a_dipole_in_a_disc(depth):
    at, moment = np.array([1 - depth, 0]), np.array([0.6, 0.8])
    problem = woi.Problem([woi.Region(woi.Sphere([0, 0], 1), 1)], [woi.Dipole(at, moment)])
    x = problem.sample(60)
    result = woi.solve(problem, x, walkers=1e5, reference="mean")
    assert misfit(result, slope(lambda y: in_a_disc(x, y), at, moment)) < 3
    assert result.stats["relative_stderr"] < 0.02


@pytest.mark.parametrize("d", [3, 6])
def test_a_current_at_the_center_of_shells(d):
    area, sigma = woi.Sphere(np.zeros(d), 1).area, (2, 1)
    regions = [
        woi.Region(woi.Sphere(np.zeros(d), 1), sigma[0], -1 / area),
        woi.Region(woi.Sphere(np.zeros(d), 0.7), sigma[1]),
    ]
    problem = woi.Problem(regions, [woi.PointCurrent(np.zeros(d), 1)])
    x = problem.sample(100)
    green, edge = (r ** (2.0 - d) / ((d - 2) * area) for r in (np.linalg.norm(x, axis=1), 0.7))
    exact = np.minimum(green, edge) / sigma[0] + np.maximum(green - edge, 0) / sigma[1]
    result = woi.solve(problem, x, walkers=1e5, reference="mean")
    assert misfit(result, exact) < 3 and result.stats["relative_stderr"] < 0.25


def test_a_point_on_a_source_is_nan_and_spoils_no_other():
    problem = woi.Problem([woi.Region(woi.Sphere([0, 0], 1), 1)], [woi.Dipole([0.1, 0], [1, 0])])
    with pytest.warns(woi.AccuracyWarning, match="on a source"):
        result = woi.solve(problem, [[0.1, 0], [0.5, 0], [-0.5, 0]], walkers=1e3, reference="mean")
    assert np.isnan(result.u[0]) and np.isfinite(result.u[1:]).all()
