"""What trained networks achieve against exact answers."""

from dataclasses import replace

import numpy as np
import pytest

import woi_gpu as woi
from support.networks import exact_result, result_of
from woi_validation import case, relative_error

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.torch

from woi_gpu.surrogate import fit  # noqa: E402

DISCS = case("kink", dimension=2)


def error(network, example):
    points = example.points(2000, seed=9)
    return relative_error(network.predict(points), example.exact(points))


def test_the_kink_model_reaches_a_tenth_of_a_percent_on_swarm_data_and_bends():
    result = woi.solve(DISCS.problem, DISCS.points(2000), walkers=1e6, gradient=True)
    network = fit(DISCS.problem, result, "kink", iterations=2500, boundary_points=1000)
    assert error(network, DISCS) < 1e-3
    x, normal = DISCS.problem.regions[1].surface.sample(200)
    inner, outer = ((network.gradient(x, side=s) * normal).sum(1) for s in ("inside", "outside"))
    assert relative_error(1.5 * outer, 0.5 * inner, constant=None) < 0.05
    below, above = (network.predict(x + step * normal) for step in (-1e-5, 1e-5))
    assert np.abs(below - above).max() < 2e-4


def test_default_training_beats_the_published_error_and_stops_by_itself():
    network = fit(DISCS.problem, exact_result(DISCS, 4000, noise=0.045))
    assert error(network, DISCS) < 0.0123
    assert network.stats["converged"] and network.stats["iterations"] < 5000
    assert network.stats["relative_misfit"] == pytest.approx(0.045, rel=0.15)


def test_the_kink_model_halves_the_error_of_woi_data():
    points = DISCS.points(1000)
    result = woi.solve(DISCS.problem, points, method="woi", walkers=3e5, batch_size=250)
    network = fit(DISCS.problem, result, "kink", iterations=300, boundary_points=1000)
    assert error(network, DISCS) < relative_error(result.u, DISCS.exact(points)) / 2


def test_error_bars_are_weights():
    result = exact_result(DISCS, noise=np.where(np.arange(1500) % 5, 0.002, 2.0))
    blind = replace(result, u_stderr=np.full(1500, 0.002))
    short = {"iterations": 200, "boundary_points": 500}
    weighted = error(fit(DISCS.problem, result, "kink", **short), DISCS)
    with pytest.warns(woi.AccuracyWarning, match="misses its data"):
        assert weighted < error(fit(DISCS.problem, blind, "kink", **short), DISCS) / 2


@pytest.mark.parametrize(
    ("name", "options"), [("kink", {"dimension": 6}), ("harmonic", {}), ("ring", {})]
)
def test_six_dimensions_flux_jumps_and_meshes(name, options):
    example = case(name, **options)
    result = exact_result(example, gradient=True)
    network = fit(example.problem, result, "kink", iterations=400, boundary_points=1000)
    assert error(network, example) < 0.02


def test_a_dipole_keeps_its_singularity():
    """In a unit disc, a dipole at the centre has u = p . x (1 / r^2 + 1) / (2 pi sigma)."""
    disc = woi.Region(woi.Sphere([0, 0], 1), 2)
    problem = woi.Problem([disc], sources=[woi.Dipole([0, 0], [3, 0])])

    def exact(x):
        return 3 * x[:, 0] * (1 / (x**2).sum(axis=1) + 1) / (4 * np.pi)

    network = fit(problem, result_of(problem, exact, 500), iterations=200, boundary_points=500)
    points = np.vstack([problem.sample(200, seed=1), [[1e-4, 0]]])
    np.testing.assert_allclose(network.predict(points), exact(points), atol=0.01)
    with pytest.warns(woi.AccuracyWarning, match="on a source"):
        assert np.isnan(network.predict([0, 0])).all()


def test_facets_do_not_drag_the_network_off_noisy_data():
    """No network has zero flux through every facet of an insulator, except a flat one."""
    problem = case("cow").problem
    clean = woi.solve(problem, problem.sample(3000), walkers=5e4)
    stderr = np.full(3000, 0.15 * clean.u.std())
    u = clean.u + stderr * np.random.default_rng(0).standard_normal(3000)
    noisy = replace(clean, u=u, u_stderr=stderr)
    network = fit(problem, noisy, "kink", iterations=500, boundary_points=1000)
    assert relative_error(network.predict(clean.points), clean.u) < relative_error(u, clean.u) / 2
