import numpy as np
import pytest

from support.sums import in_ball, misfit, on_sphere
from woi_kernels.cpu.sums import direct, fast, near_correction, potential
from woi_kernels.cpu.threads import thread_limit
from woi_kernels.green import sphere_area

COUNT = 40_000
CHECKED = slice(None, None, 50)


def arrangement(name, d):
    """Points, and signed charges that largely cancel."""
    rng = np.random.default_rng(d)
    points, position = in_ball(rng, COUNT, d), on_sphere(rng, COUNT, d)
    charge = np.sin(5 * position[:, 0]) + rng.normal(size=COUNT)
    if name == "double layer":
        position[1::2] = 0.98 * position[::2]
        charge[::2] = 1 + position[::2, 0]
        charge[1::2] = -charge[::2]
    elif name == "flat":  # the faces of a box, and a slice through it
        position /= 2 * np.abs(position).max(axis=1, keepdims=True)
        points[:, 0] = 0.25
    elif name == "rod":
        position[:, 1:] *= 0.01
        points[:, 1:] *= 0.01
    elif name == "speck":  # half of everything on a tiny body far from the origin
        position[::2] = 0.5 + 1e-3 * position[::2]
        points[::2] = 0.5 + 2e-3 * points[::2]
    elif name == "repeats":
        position, points = position[:40].repeat(1000, 0), points[:100].repeat(400, 0)
    elif name == "on the charges":
        points = position
    return points, position, charge.astype(np.float32)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize(
    "name", ["sphere", "double layer", "flat", "rod", "speck", "repeats", "on the charges"]
)
def test_fast_potential_matches_direct(name, d):
    points, *charges = arrangement(name, d)
    out = fast.potential(points, *charges, 1 + d)[CHECKED]
    exact = direct.potential(points[CHECKED].copy(), *charges, 1 + d)
    assert misfit(out[:, 0], exact[:, 0]) < 2e-5
    assert misfit(out[:, 1:], exact[:, 1:]) < 1e-4


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize(("m", "n"), [(1, 1), (1, 5000), (5000, 1), (70, 70)])
def test_fast_potential_of_lopsided_jobs(m, n, d):
    points, position, charge = arrangement("sphere", d)
    arrays = points[:m], position[:n], charge[:n], 1 + d
    assert misfit(fast.potential(*arrays), direct.potential(*arrays)) < 1e-4


def near_rows(count, d, reach):
    rng = np.random.default_rng(0)
    foot, depth = on_sphere(rng, count, d), (reach * rng.random((count, 1)) ** 2).astype("float32")
    return foot * (1 - depth), foot * (1 - reach).astype("float32")


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("reaches", [(0.02,), (0.2,), (0.02, 0.4, 0.1)])
def test_fast_correction_matches_direct(reaches, d):
    _, *charges = arrangement("sphere", d)
    points, centers = near_rows(3000, d, np.resize(reaches, (3000, 1)))
    out = fast.correction(points, centers, *charges, 1 + d)[::10]
    x, c = points[::10].copy(), centers[::10].copy()
    exact = direct.correction(x, c, np.tile([0, COUNT], (len(x), 1)), *charges, 1 + d)
    result = direct.potential(x, *charges, 1 + d) + exact[:, 0]
    for error in (out - exact).swapaxes(0, 1):
        assert np.linalg.norm(error[:, 0]) < 2e-5 * np.linalg.norm(result[:, 0])
        assert np.linalg.norm(error[:, 1:]) < 1e-4 * np.linalg.norm(result[:, 1:])


@pytest.mark.parametrize("d", [2, 3])
def test_a_large_job_takes_the_fast_sum_and_ignores_threads_and_gradient(d):
    points, *charges = arrangement("sphere", d)
    with thread_limit(1):
        expected = fast.potential(points, *charges, 1 + d) / sphere_area(d)
    with thread_limit(3):
        np.testing.assert_array_equal(potential(points, *charges, True), expected)
    assert misfit(potential(points, *charges, False), expected[:, :1]) < 1e-6


@pytest.mark.parametrize("d", [2, 3])
def test_each_surface_takes_its_own_method(d):
    _, position, charge = arrangement("sphere", d)
    points, centers = near_rows(3020, d, np.array(0.1))
    starts, surface = np.array([0, 500, COUNT - 500, COUNT]), np.repeat([0, 1, 2], [10, 3000, 10])
    with thread_limit(3):
        out = near_correction(points, centers, surface, position, charge, starts, True)
    spans = np.column_stack([starts[surface], starts[surface + 1]])
    expected, large = (
        direct.correction(points, centers, spans, position, charge, 1 + d),
        surface == 1,
    )
    arrays = points[large], centers[large], position[500:-500], charge[500:-500]
    with thread_limit(1):
        expected[large] = fast.correction(*arrays, 1 + d)
    np.testing.assert_array_equal(out, expected / sphere_area(d))


def test_a_nan_point_spoils_only_its_own_row():
    points, *charges = arrangement("sphere", 2)
    points[7, 0] = np.nan
    out = potential(points[:3000], *charges, True)
    assert np.isnan(out[7]).all()
    assert np.isfinite(np.delete(out, 7, axis=0)).all()
