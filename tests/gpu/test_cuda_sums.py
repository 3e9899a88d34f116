"""The CUDA C source, run on the CPU or on a device, gives Numba's sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.devices import call, mixed_scene
from woi_gpu.backends import open_backend
from woi_kernels.cpu import sums as host

pytestmark = pytest.mark.parametrize(
    "device",
    [pytest.param("stand-in", marks=pytest.mark.warp), pytest.param("cuda", marks=pytest.mark.gpu)],
    indirect=True,
)


def cloud(d, m, n):
    """Points inside the unit sphere and charges on it. One point lies on a charge."""
    rng = np.random.default_rng(d)
    x, y = (rng.standard_normal((count, d)) for count in (m, n))
    x, y = (a / np.linalg.norm(a, axis=1, keepdims=True) for a in (x, y))
    x *= rng.uniform(0, 0.9, (m, 1))
    if m and n:
        x[0] = y[0]
    return x.astype(np.float32), y.astype(np.float32), rng.normal(0.3, 1, n).astype(np.float32)


def assert_close(found, expected):
    assert found.dtype == np.float64 and found.shape == expected.shape
    assert_allclose(found, expected, rtol=2e-5, atol=2e-5 * np.abs(expected[1:]).max(initial=0))


@pytest.mark.parametrize(
    ("d", "gradient"), [(2, False), (3, False), *((d, True) for d in range(2, 7))]
)
@pytest.mark.parametrize(("m", "n"), [(0, 5), (5, 0), (1, 1), (65, 129), (40, 20_000)])
def test_potential(device, d, gradient, m, n):
    backend, arrays = open_backend(device, mixed_scene(d)), cloud(d, m, n)
    assert_close(call(backend, "sum", *arrays, gradient), host.potential(*arrays, gradient))


@pytest.mark.parametrize(
    ("d", "gradient"), [(2, False), (3, False), *((d, True) for d in range(2, 7))]
)
@pytest.mark.parametrize("blocks", [1, 4096])
def test_near_correction(device, monkeypatch, d, gradient, blocks):
    monkeypatch.setattr("woi_kernels.gpu.sums.BLOCKS", blocks)
    backend, (x, y, q) = open_backend(device, mixed_scene(d)), cloud(d, 200, 2000)
    surface, starts = (
        np.repeat([0, 1, 3, 4], [130, 1, 64, 5]),
        np.array([0, 700, 701, 900, 2000, 2000]),
    )
    on_host = {"surface": surface, "starts": starts, "gradient": gradient}
    found = backend.near_correction(
        *map(backend.to_device, (x, 0.7 * x)),
        surface,
        *map(backend.to_device, (y, q)),
        starts,
        gradient,
    )
    expected = host.near_correction(x, 0.7 * x, position=y, charge=q, **on_host)
    assert_close(backend.to_host(found), expected)


def test_long_sums_are_cut_into_launches(device, monkeypatch):
    monkeypatch.setattr("woi_kernels.gpu.sums.BLOCKS", 2)
    monkeypatch.setattr("woi_kernels.gpu.sums.PAIRS", 1)
    backend, arrays = open_backend(device, mixed_scene(3)), cloud(3, 400, 1000)
    assert_close(call(backend, "sum", *arrays, True), host.potential(*arrays, True))


def test_shapes_that_do_not_match_are_refused(device):
    backend, (x, y, q) = open_backend(device, mixed_scene(3)), cloud(3, 4, 10)
    for arrays in ((x[:, :2], y, q), (x, y[:5], q)):
        with pytest.raises(ValueError, match="do not match"):
            call(backend, "sum", *arrays, False)
