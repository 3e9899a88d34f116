import numpy as np
import pytest

from support.sums import in_ball, misfit, on_sphere, plain_sum, taylor_terms
from woi_kernels.cpu.sums import direct, near_correction, potential
from woi_kernels.cpu.sums.tiles import TILE
from woi_kernels.cpu.threads import thread_limit

DIMENSIONS = [2, 3, 4, 5, 6, 16]
PARTS = [np.s_[..., 0], np.s_[..., 1:]]


def cloud(count, d):
    rng = np.random.default_rng(d)
    return on_sphere(rng, count, d), rng.normal(size=count).astype(np.float32)


def near_rows(count, d):
    points = on_sphere(np.random.default_rng(0), count, d, 0.97)
    return points, points * np.float32(0.8)


@pytest.mark.parametrize("d", DIMENSIONS)
@pytest.mark.parametrize("count", [1, 15, 16, 17, TILE, 2 * TILE + 5])
def test_potential_matches_float64(d, count):
    points, charges = in_ball(np.random.default_rng(0), 20, d), cloud(count, d)
    out, exact = potential(points, *charges, True), plain_sum(points, *charges)
    assert out.dtype == np.float64
    for part in PARTS:
        assert misfit(out[part], exact[part]) < 3e-6
    assert misfit(potential(points, *charges, False), out[:, :1]) < 1e-6


def test_a_long_sum_keeps_its_digits():
    """In float32 throughout, two million equal terms would be wrong in the fourth digit."""
    position = np.tile(np.float32([0.3, 0, 0]), (2_000_000, 1))
    out = potential(np.zeros((1, 3)), position, np.full(len(position), 5e-7), False)
    assert out[0, 0] == pytest.approx(1 / (4 * np.pi * 0.3), rel=2e-6)


def test_logarithm_over_its_whole_range():
    points = np.zeros((5000, 2), np.float32)
    points[:, 0] = np.geomspace(2e-6, 1e3, len(points))
    out = potential(points, np.zeros((1, 2)), np.ones(1), False)[:, 0]
    exact = -np.log(points[:, 0].astype(float))
    np.testing.assert_allclose(2 * np.pi * out, exact, rtol=2e-7, atol=2e-7)


@pytest.mark.parametrize("d", DIMENSIONS)
def test_correction_is_the_taylor_polynomial_less_the_plain_sum(d):
    position, charge = cloud(1500, d)
    points, centers = near_rows(12, d)
    starts, surface = np.array([0, 7, 7, 300, 1500]), np.repeat([0, 1, 3], 4)
    out = near_correction(points, centers, surface, position, charge, starts, True)
    assert not out[surface == 1].any()
    for which in (0, 3):
        rows, own = surface == which, slice(*starts[which : which + 2])
        terms = taylor_terms(points[rows], centers[rows], position[own], charge[own])
        plain = plain_sum(points[rows], position[own], charge[own])
        for part in PARTS:
            assert misfit((out[rows, 0] + plain)[part], terms.sum(axis=0)[part]) < 2e-5
            assert misfit(out[rows, 1][part], terms[-1][part]) < 2e-5
    alone = near_correction(points, centers, surface, position, charge, starts, False)
    assert misfit(alone, out[..., :1]) < 1e-6


@pytest.mark.parametrize("d", DIMENSIONS)
@pytest.mark.parametrize("shift", [0, 2e-7])
def test_a_charge_on_top_of_a_point_leaves_just_its_polynomial(d, shift):
    position, charge = cloud(200, d)
    points = position[:5] + np.float32(shift / np.sqrt(d))
    centers = points * np.float32(0.7)
    change = near_correction(points, centers, [0] * 5, position, charge, [0, 200], True)[:, 0]
    out = potential(points, position, charge, True) + change
    exact = taylor_terms(points, centers, position, charge).sum(axis=0)
    for part in PARTS:
        assert misfit(out[part], exact[part]) < 1e-4


@pytest.mark.parametrize("d", [3, 6])
def test_a_row_depends_on_neither_other_rows_nor_threads(d):
    charges, (points, centers) = cloud(4 * direct.CHUNK + 3, d), near_rows(130, d)
    starts = [0, len(charges[1])]

    def both(rows):
        x, c = points[rows], centers[rows]
        change = near_correction(x, c, [0] * len(x), *charges, starts, True)
        return np.hstack([potential(x, *charges, True)[:, None], change])

    with thread_limit(1):
        whole = both(slice(None))
    with thread_limit(3):
        np.testing.assert_array_equal(both(slice(None)), whole)
    with thread_limit(2):
        np.testing.assert_array_equal(both(slice(77, 78)), whole[77:78])


def test_nothing_to_sum():
    none, some = np.empty((0, 3)), np.ones((4, 3))
    assert potential(none, some, np.ones(4), True).shape == (0, 4)
    np.testing.assert_array_equal(potential(some, none, np.empty(0), False), np.zeros((4, 1)))
    assert near_correction(none, none, [], some, np.ones(4), [0, 4], True).shape == (0, 2, 4)


def test_any_layout_gives_the_same_numbers():
    (position, charge), (points, _) = cloud(100, 3), near_rows(6, 3)
    expected = potential(points, position, charge, True)
    charge.flags.writeable = False
    out = potential(np.asfortranarray(points, float), position.repeat(2, 0)[::2], charge, True)
    np.testing.assert_array_equal(out, expected)


def test_arrays_that_do_not_match_are_refused():
    (position, charge), (points, centers) = cloud(100, 3), near_rows(2, 3)
    with pytest.raises(ValueError, match="do not match"):
        potential(points, position[:, :2], charge, False)
    with pytest.raises(ValueError, match="one centre"):
        near_correction(points, centers[:1], [0, 0], position, charge, [0, 100], False)
    with pytest.raises(ValueError, match="outside the 100 charges"):
        near_correction(points, centers, [0, 0], position, charge, [0, 101], False)
