"""Integrals of the flux, and which imbalances are removed and which are refused."""

import re

import numpy as np
import pytest
from scipy import stats

from support.solids import ball, cube, ngon, rotation
from woi_gpu import (
    Box,
    Ellipsoid,
    Mesh,
    PointCurrent,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Sphere,
)

SURFACES = {
    "ellipse": lambda: Ellipsoid([0.1, 0], [[9, 2], [2, 1]]),
    "ellipsoid": lambda: Ellipsoid([0.1, 0, 0], [[9, 2, 0], [2, 1, 0], [0, 0, 2]]),
    "rectangle": lambda: Box([0, -1], [1, 0.5]),
    "box": lambda: Box([0, -1, 0], [1, 0.5, 0.2]),
    "triangle": lambda: Polygon(ngon(3)),
    "cube": lambda: Mesh(cube()[0] @ rotation(3, 0), cube()[1]),
    "mesh": lambda: Mesh(*ball(500, seed=0)),
    "6D sphere": lambda: Sphere(np.zeros(6), 1),
    "6D box": lambda: Box(np.zeros(6), np.ones(6)),
}


def imbalance_of(*regions, sources=()):
    with pytest.raises(ProblemError, match="does not balance") as error:
        Problem(regions, sources)
    return float(re.search(r"imbalance is (\S+),", str(error.value))[1])


@pytest.mark.parametrize("name", SURFACES)
def test_a_smooth_flux_is_integrated_accurately(name):
    """The flux of a field with divergence 1 is the volume."""
    surface = SURFACES[name]()
    d = surface.dimension
    boundary = Sphere(np.zeros(d), 4)
    flux = "(x + exp(x) * cos(y)) * nx - exp(x) * sin(y) * ny"
    drain = surface.volume / boundary.area
    model = Problem([Region(boundary, 1, drain), Region(surface, 1, flux)])._model
    error = abs(model.net[1] + surface.volume / model.scale ** (d - 2))
    tolerance = (1e-5 if d < 4 else 3e-4) * model.total[1]
    assert error < tolerance and model.net_error[1] < tolerance
    assert abs(model._correction).max() * model.total[1] < 3 * tolerance
    assert model.net[0] / 2 + model.net[1] == pytest.approx(0, abs=1e-13)


def cap(d, share):
    """The height above which lies that share of the unit sphere."""
    return 2 * stats.beta.isf(share, (d - 1) / 2, (d - 1) / 2) - 1


@pytest.mark.parametrize(("d", "share"), [(2, 0.01), (2, 1e-4), (3, 0.01), (3, 1e-3), (6, 0.01)])
def test_a_narrow_electrode_balances_only_with_the_right_return_current(d, share):
    def region(excess):
        flux = f"(x > {cap(d, share)}) - {share * (1 + excess)}"
        return Region(Sphere(np.zeros(d), 1), 1, flux)

    assert Problem([region(0)])._model.net[0] == pytest.approx(0, abs=1e-14)
    area = region(0).surface.area
    assert imbalance_of(region(0.1)) == pytest.approx(-0.1 * share * area, rel=0.3)


@pytest.mark.parametrize("width", [0.02 + k * 1.01e-6 for k in range(4)])
@pytest.mark.parametrize(
    "surface", [Box([0, 0], [1, 1]), Polygon([[0, 0], [1, 0], [1, 1], [0, 1]])]
)
def test_a_step_that_every_copy_of_a_rule_sees_alike_is_not_refused(surface, width):
    flux = f"(ny > 0.5) * (x < {width}) - (ny < -0.5) * {width}"
    assert Problem([Region(surface, 1, flux)])._model.net[0] == pytest.approx(0, abs=1e-14)


def test_patches_too_small_for_the_first_round_are_found():
    flux = f"(x > {cap(3, 2e-6)}) - (y > {cap(3, 2e-6)})"
    assert Problem([Region(Sphere([0, 0, 0], 1), 1, flux)])._model.driven.tolist() == [0]
    beside = [Region(Sphere([0, 0, 0], 2), 1, "x"), Region(Sphere([0, 0, 0], 1), 2, flux)]
    assert Problem(beside)._model.driven.tolist() == [0, 1]


def unit_level_set():
    return Mesh.from_level_set(lambda x: (x * x).sum(axis=1) - 1, [-1.2] * 3, [1.3] * 3, 30)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Polygon(ngon(24)),
        lambda: Mesh(*ball(42)),
        lambda: Mesh(*ball(642)),
        lambda: Mesh(*ball(642, seed=1)),
        unit_level_set,
    ],
)
@pytest.mark.parametrize("flux", ["1", "x * nx + y * ny", "x * x"])
def test_faceting_is_excused_but_not_four_times_as_much(make, flux):
    surface = make()
    d = surface.dimension
    mean = {"1": 1, "x * nx + y * ny": 2 / d, "x * x": 1 / d}[flux]
    current = mean * Sphere(np.zeros(d), 1).area
    model = Problem([Region(surface, 2, flux)], [PointCurrent(np.zeros(d), -current)])._model
    assert model.net[0] == pytest.approx(-model.sources.current[0], rel=1e-12)
    points, normals = surface.sample(20_000)
    beta = model.beta(0, (points - model.origin) / model.scale, normals) * model.scene.area[0]
    assert abs(beta.mean() - model.net[0]) < 4 * beta.std() / 20_000**0.5 + 1e-9
    sink = PointCurrent(np.zeros(d), -current * (1 + 3 * model._correction[0]))
    assert imbalance_of(Region(surface, 2, flux), sources=[sink]) < 0


@pytest.mark.parametrize("surface", [cube(), ball(642), ball(642, seed=1)])
def test_facets_do_not_excuse_an_offset_in_the_flux(surface):
    mesh = Mesh(*surface)
    assert imbalance_of(Region(mesh, 1, "nx + 0.005")) == pytest.approx(0.005 * mesh.area, 1e-3)


def test_the_correction_leaves_insulated_parts_insulated():
    flux = "(x > 0.9) - (x < -0.8) / 2"
    model = Problem([Region(Mesh(*ball(642)), 1, flux)])._model
    assert model._correction[0] != 0
    assert model.beta(0, np.array([[0, 1.0, 0]]), np.array([[0, 1.0, 0]])) == 0


def shells(sigma, flux):
    return [Region(Sphere([0, 0], r), s, b, f"r{r}") for r, s, b in zip((4, 2, 1), sigma, flux)]


def test_only_the_total_of_a_conductor_has_to_balance():
    model = Problem(shells((1, 3, 0), (1, 1, 2)))._model
    np.testing.assert_allclose(model.net / np.pi, [16, -2, -8 / 3])
    assert imbalance_of(*shells((1, 3, 0), (1, -1, -2))) == pytest.approx(16 * np.pi, 1e-5)


def test_a_conductor_inside_an_insulator_balances_alone():
    with pytest.raises(ProblemError, match="balance.*insulator cuts off"):
        Problem(shells((1, 0, 1), ("nx", None, 4)))
    with pytest.raises(ProblemError, match="does not balance"):
        Problem(shells((1, 0, 1), (1, None, 4)))
    pair = [PointCurrent([0, 0], 1), PointCurrent([3, 0], -1)]
    with pytest.raises(ProblemError, match="does not balance"):
        Problem(shells((1, 0, 1), [None] * 3), pair)
    fed = Problem(shells((1, 0, 1), (1, 2, 1)), [PointCurrent([0, 0], 2 * np.pi)])
    assert fed._model.driven.tolist() == [0, 1, 2]


def test_a_surface_between_insulators_is_idle():
    model = Problem(shells((1, 0, 0), ("nx", None, "0 * x")))._model
    assert (model.alpha.tolist(), model.driven.tolist()) == ([2, -2, 0], [0])
    with pytest.raises(ProblemError, match="'r1'.*both sides"):
        Problem(shells((1, 0, 0), ("nx", None, "nx")))


def test_point_currents_balance_to_their_rounding():
    def sources(third):
        return [PointCurrent([x, 0], i) for x, i in ((0, 1), (0.3, -third), (0.6, -2 / 3))]

    disc = Region(Sphere([0, 0], 1), 1)
    assert abs(Problem([disc], sources(0.3333333))._model.sources.current.sum()) < 1e-15
    assert imbalance_of(disc, sources=sources(0.33)) == pytest.approx(1 / 300, 1e-4)


def test_many_small_imbalances_add_up():
    def regions(offset):
        balls = [Sphere([x, y, 0], 0.3) for x in range(15) for y in range(15)]
        inner = [Region(surface, 2, f"sign(nz) + {offset}") for surface in balls]
        return [Region(Box([-1, -1, -1], [15, 15, 1]), 1), *inner]

    assert len(Problem(regions(0))._model.driven) == 225
    assert imbalance_of(*regions(0.01)) == pytest.approx(-2.25 * 4 * np.pi * 0.09, rel=0.1)
