"""Launches follow the free memory, and their sizes change no bit of a result."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import woi_gpu as woi
from support.devices import mixed_scene, moved, rotation, walkers_on
from woi_gpu.backends import open_backend

pytestmark = pytest.mark.warp


def generation(backend, walkers):
    """Every operation that works in parts."""
    xp, surfaces = backend.xp, len(mixed_scene(3).kind)
    cloud = backend.shoot(walkers, xp.ones(surfaces), 5)
    cloud, offsets = backend.order(cloud, rotation(3), np.zeros(3))
    cloud, sizes = backend.pin(backend.cancel(cloud, offsets, 64), offsets, xp.zeros(surfaces))
    cloud = backend.comb(cloud, 0.5, 0.3)
    x, charges = walkers.position[:300] * 0.9, (cloud.position, cloud.charge)
    surface, starts = np.repeat([0, 1], 150), np.array([0, 300, len(cloud.charge)])
    near = backend.near_correction(x, 0.9 * x, surface, *charges, starts, True)
    return moved(backend.to_host, (*cloud, sizes, backend.sum(x, *charges, True), near))


@pytest.fixture
def run(stand_in):
    backend = open_backend("cuda", mixed_scene(3))
    walkers = moved(backend.to_device, walkers_on(mixed_scene(3), 1500))
    return lambda: generation(backend, walkers)


def test_a_launch_that_runs_out_of_memory_is_halved(stand_in, run, monkeypatch):
    from woi_kernels.gpu.device import Device

    expected, in_parts, refusals = run(), Device.in_parts, []

    def short_of_memory(device, rows, scratch, work):
        stand_in.grace, stand_in.failures = len(refusals) % 2, 2
        in_parts(device, rows, scratch, work)
        refusals.append(2 - stand_in.failures)
        stand_in.failures = 0

    monkeypatch.setattr(Device, "in_parts", short_of_memory)
    for found, same in zip(run(), expected):
        assert_array_equal(found, same)
    assert len(refusals) > 10 and set(refusals) == {2}


def test_little_free_memory_makes_more_launches(stand_in, run, monkeypatch):
    monkeypatch.setattr("woi_kernels.gpu.device.SMALL", 1000)
    expected, launches = run(), stand_in.counts.pop("launches")
    stand_in.free = 50_000
    for found, same in zip(run(), expected):
        assert_array_equal(found, same)
    assert stand_in.counts["launches"] > 3 * launches


def test_a_cloud_that_cannot_fit_is_explained(stand_in, run):
    stand_in.largest = 20_000
    with pytest.raises(woi.ProblemError, match="GPU ran out of memory.*backend='numba'"):
        run()


@pytest.mark.parametrize(("points", "charges"), [(40, 10**6), (5000, 10**6), (10**6, 1000)])
def test_few_points_and_many_both_fill_a_device(stand_in, monkeypatch, points, charges):
    backend, grids = open_backend("cuda", mixed_scene(3)), []
    monkeypatch.setattr("support.fibers.launch", lambda _, name, grid, *rest: grids.append(grid))
    xp = backend.xp
    backend.sum(xp.zeros((points, 3)), xp.zeros((charges, 3)), xp.zeros(charges), False)
    assert grids[0][0] * grids[0][1] > 3500
