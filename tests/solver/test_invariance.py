"""Moving, rotating, scaling and reordering change nothing but what they must."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import woi_gpu as woi
from support.statistics import gradient_misfit, misfit, same
from woi_validation import case, shapes

quick = settings(max_examples=5, deadline=None, derandomize=True, database=None)
KINK = case("kink")
POINTS = KINK.points(40, 0)


@pytest.mark.parametrize("method", ["swarm", "woi"])
@quick
@given(
    length=st.integers(-6, 6).map((10.0).__pow__),
    offset=st.floats(-5e5, 5e5),
    sigma=st.integers(-25, 25).map((10.0).__pow__),
    angles=st.tuples(*[st.floats(0, 6)] * 3),
)
@example(length=1000.0, offset=0.0, sigma=1.0, angles=(0, 0, 0))
@example(length=1.0, offset=5e5, sigma=1.0, angles=(0, 0, 0))
def test_units_position_and_orientation(method, length, offset, sigma, angles):
    turn, center = Rotation.from_rotvec(angles).as_matrix(), np.full(3, offset * length)
    outer, inner = KINK.problem.regions

    def flux(x, normal):
        return outer.flux((x - center) @ turn / length, normal @ turn)

    regions = [
        woi.Region(woi.Sphere(center, length), sigma * outer.sigma, flux),
        woi.Region(woi.Sphere(center, 0.4 * length), sigma * inner.sigma),
    ]
    points = center + length * POINTS @ turn.T
    keywords = {"method": method, "walkers": 6e4, "gradient": method == "swarm"}
    result = woi.solve(woi.Problem(regions), points, reference="mean", **keywords)
    assert misfit(result, KINK.exact(POINTS) * length / sigma) < 3
    assert result.stats["relative_stderr"] < (0.006 if method == "swarm" else 0.06)
    if method == "swarm":
        assert gradient_misfit(result, KINK.exact_gradient(POINTS) @ turn.T / sigma) < 3


def mixed(order=range(4), offset=0.0):
    ball = shapes.icosphere(2, 0.3)
    regions = [
        woi.Region(woi.Box([offset - 1] * 3, [offset + 1] * 3), 1, "nx"),
        woi.Region(woi.Mesh(ball.vertices + offset - 0.4, ball.faces), 0),
        woi.Region(woi.Sphere([offset + 0.4] * 3, 0.4), 5),
        woi.Region(woi.Sphere([offset + 0.4] * 3, 0.2), 0.5),
    ]
    points = np.linspace(-0.9, 0.9, 10)[:, None] * np.ones(3) + offset
    return woi.solve(woi.Problem([regions[i] for i in order]), points, walkers=1e3)


@quick
@given(order=st.permutations(range(4)))
def test_the_order_of_regions(order):
    first, second = mixed(), mixed(order)
    assert same(first, second)
    assert np.array_equal(np.array(order)[second.region], first.region)


def test_a_mesh_far_from_the_origin():
    near, far = mixed(), mixed(offset=5e5)
    assert (np.abs(far.u - near.u) < 5 * np.hypot(near.u_stderr, far.u_stderr)).all()
    assert far.stats["relative_stderr"] < 2 * near.stats["relative_stderr"]
