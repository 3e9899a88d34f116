"""Measures, samples and distances of single surfaces, and arguments that make none."""

import pickle

import numpy as np
import pytest
from scipy import stats

from support.solids import cube, ngon, position_in
from woi_gpu import Box, Ellipsoid, Mesh, Polygon, ProblemError, Sphere, limits

SPHEROID = 2 * np.pi * (1 + 2 / 0.75**0.5 * np.arcsin(0.75**0.5))  # semi-axes 2, 1, 1
SHAPES = {
    "circle": (lambda: Sphere([1, 2], 3), 6 * np.pi, 9 * np.pi),
    "far sphere": (lambda: Sphere([5e5, 0, 0], 0.5), np.pi, np.pi / 6),
    "6D sphere": (lambda: Sphere(np.zeros(6), 2), 32 * np.pi**3, 64 * np.pi**3 / 6),
    "spheroid": (lambda: Ellipsoid([0, 1, 0], np.diag([0.25, 1, 1])), SPHEROID, 8 * np.pi / 3),
    "4D box": (lambda: Box([0, 0, 0, 0], [1, 2, 3, 4]), 100, 24),
    "L": (lambda: Polygon([[0, 0], [0, 2], [1, 2], [1, 1], [2, 1], [2, 0], [0, 0]]), 8, 3),
    "far cube": (lambda: Mesh(*cube((5e5, 0, 0), 0.5)), 6, 1),
}


@pytest.mark.parametrize("name", SHAPES)
def test_measures_samples_and_distances_agree(name):
    make, area, volume = SHAPES[name]
    surface = pickle.loads(pickle.dumps(make()))
    assert (surface.area, surface.volume) == pytest.approx((area, volume), rel=1e-7)
    points, normals = surface.sample(4000, seed=1)
    assert points.shape == normals.shape == (4000, surface.dimension)
    assert (points >= surface.bounds[0] - 1e-9).all() and (points <= surface.bounds[1] + 1e-9).all()
    np.testing.assert_allclose(surface.distance(points), 0, atol=1e-6)
    for step in (1e-4, -1e-4):
        assert np.median(surface.distance(points + step * normals)) == pytest.approx(step, 1e-2)
    heights = ((points - surface.bounds.mean(axis=0)) * normals).sum(axis=1)
    error = abs(heights.mean() - surface.dimension * volume / area)  # the divergence theorem
    assert error < 4 * heights.std() / 4000**0.5 + 1e-6


def test_an_ellipse_is_sampled_by_length_not_by_angle():
    edges = np.linspace(-np.pi, np.pi, 21)
    fine = np.linspace(-np.pi, np.pi, 20_000, endpoint=False) + np.pi / 20_000
    lengths = np.hypot(4 * np.sin(fine), np.cos(fine)).reshape(20, -1).sum(axis=1)

    def p_value(angles):
        expected = lengths * len(angles) / lengths.sum()
        return stats.chisquare(np.histogram(angles, edges)[0], expected).pvalue

    x, y = Ellipsoid([0, 0], np.diag([1 / 16, 1])).sample(20_000)[0].T
    assert p_value(np.arctan2(y, x / 4)) > 1e-3
    assert p_value(fine) < 1e-9


def test_a_surface_cannot_be_changed():
    center = np.zeros(3)
    sphere = Sphere(center, 1)
    center[0] = 5
    assert sphere.center[0] == 0
    with pytest.raises(ValueError, match="read-only"):
        sphere.center[0] = 1
    with pytest.raises(AttributeError):
        sphere.radius = 2


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Sphere([0, 0], 0), "positive"),
        (lambda: Sphere([0, 0], np.inf), "finite"),
        (lambda: Sphere([0, 0], "1"), "real numbers"),
        (lambda: Sphere([0, 0], [1, 2]), "one number"),
        (lambda: Sphere([0, np.nan], 1), "finite"),
        (lambda: Sphere([0], 1), "from 2"),
        (lambda: Sphere(np.zeros(limits.MAX_DIMENSION + 1), 1), "limit"),
        (lambda: Sphere([1e20, 0], 1), "origin"),
        (lambda: Ellipsoid([0, 0], [1, 2]), "2 x 2"),
        (lambda: Ellipsoid([0, 0], [[1, 1], [0, 1]]), "symmetric"),
        (lambda: Ellipsoid([0, 0], [[1, 2], [2, 1]]), "positive definite"),
        (lambda: Box([0, 0], [1, 0]), "below"),
        (lambda: Box([0, 0], [1, 1, 1]), "2 coordinates"),
        (lambda: Polygon([]), "at least 3"),
        (lambda: Polygon([[0, 0], [1, 1], [0, 0]]), "at least 3"),
        (lambda: Polygon([[0, 0], [1, 1], [2, 2]]), "encloses nothing"),
        (lambda: Polygon(np.eye(3)), r"\(n, 2\)"),
        (lambda: Polygon(np.broadcast_to(0.0, (10**10, 2))), "limit"),
        (lambda: Mesh(cube()[0], np.broadcast_to(0, (10**10, 3))), "limit"),
        (lambda: Mesh(cube()[0], cube()[1] + 1), "subtract 1"),
        (lambda: Mesh(cube()[0], cube()[1] - 1), "vertex -1"),
        (lambda: Mesh(cube()[0], cube()[1] / 2), "whole numbers"),
        (lambda: Mesh(cube()[0], [[0, 1, 2, 3]]), "triangles"),
        (lambda: Mesh(np.zeros((8, 3)), cube()[1]), "no face"),
        (lambda: Sphere([0, 0], 1).sample(-1), "whole number"),
        (lambda: Sphere([0, 0], 1).distance([[0, 0, 0]]), "shape"),
    ],
)
def test_bad_arguments_are_refused(make, words):
    with pytest.raises(ProblemError, match=words):
        make()


@pytest.mark.parametrize(
    ("vertices", "where"),
    [
        ([[0, 0], [3, 3], [3, -1], [0, 1]], [0.6, 0.6]),
        ([[0, 0], [2, 2], [1, 1], [2, 0], [3, 3], [0, 3]], None),  # doubles back on itself
        ([[0, 0], [1, 1], [3, 3], [3, -1], [1, 1], [0, 2]], [1, 1]),  # crosses at a vertex
        ([[0, 0], [4, 0], [4, 2], [2, 0], [0, 2]], [2, 0]),  # a vertex on an edge
    ],
)
def test_a_polygon_that_meets_itself_is_refused(vertices, where):
    with pytest.raises(ProblemError, match="self-intersection") as error:
        Polygon(vertices)
    if where:
        np.testing.assert_allclose(position_in(error), where, atol=1e-4)


def test_a_polygon_may_have_repeated_collinear_and_very_many_vertices():
    square = Polygon([[0, 0], [1, 0], [1, 0], [2, 0], [2, 2], [0, 2], [1e-16, 0]])
    assert (len(square.vertices), square.volume) == (5, pytest.approx(4))
    assert Polygon(ngon(100_000, 1, (5e5, 5e5))).volume == pytest.approx(np.pi, rel=1e-8)


def torus(points):
    return np.hypot(np.hypot(points[:, 0], points[:, 1]) - 1, points[:, 2]) - 0.4


@pytest.mark.parametrize("factor", [1, -1, 1e-20, 1e20])
def test_a_level_set_has_the_right_volume_whatever_its_sign_and_unit(factor):
    mesh = Mesh.from_level_set(lambda x: factor * torus(x), [-2, -2, -1], [2, 2, 1], (60, 60, 30))
    assert mesh.volume == pytest.approx(2 * np.pi**2 * 0.16, rel=0.01)
    assert np.abs(torus(mesh.vertices)).max() < 2e-3


def test_a_level_set_may_be_samples_with_exact_zeros_or_a_mask():
    x, y, z = np.meshgrid(*(np.arange(-n, n + 1) for n in (6, 7, 8)), indexing="ij")
    values = x * x + y * y + z * z - 25
    for given, tolerance in ((values, 0.04), (values <= 0, 0.1)):
        mesh = Mesh.from_level_set(given, [-6, -7, -8], [6, 7, 8])
        assert mesh.volume == pytest.approx(4 / 3 * np.pi * 125, rel=tolerance)


@pytest.mark.parametrize(
    ("function", "resolution", "words"),
    [
        (torus, 12, "edge of the grid"),
        (lambda x: torus(x) + 1, 12, "does not change sign"),
        (lambda x: x, 12, "one value"),
        (lambda x: np.full(len(x), np.nan), 12, "finite"),
        (torus, 2, "at least 3"),
        (torus, 10**5, "limit"),
        (np.ones((4, 4)), None, "3D array"),
    ],
)
def test_bad_level_sets_are_refused(function, resolution, words):
    with pytest.raises(ProblemError, match=words):
        Mesh.from_level_set(function, [-1, -1, -1], [1, 1, 1], resolution)
