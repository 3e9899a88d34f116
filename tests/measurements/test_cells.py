"""Cells cover their surfaces, and their integrals obey known identities."""

import numpy as np
import pytest

import woi_gpu as woi
from support.solids import ball
from woi_gpu.measurements.cells.contacts import Probes, place
from woi_gpu.measurements.cells.partition import Grading, partition, sheets
from woi_gpu.measurements.cells.polynomials import Polynomials
from woi_kernels.cpu.cells.integrals import ANGLE, POTENTIAL, SLOPE

SURFACES = {
    "ellipse": lambda: woi.Ellipsoid([1, 2], [[1, 2], [2, 30]]),
    "rectangle": lambda: woi.Box([0, 0], [3, 1]),
    "polygon": lambda: woi.Polygon([[0, 0], [3, 0], [3, 1], [1, 1], [1, 3], [0, 3]]),
    "rod": lambda: woi.Ellipsoid([0, 0, 0], np.diag([1, 25, 36])),
    "box": lambda: woi.Box([0, 0, 0], [3, 2, 1]),
    "mesh": lambda: woi.Mesh(*ball()),
}


def scene_of(surface):
    return woi.Problem([woi.Region(surface, 1)])._model.scene


def covered(scene, count=60, focus=()):
    focus = np.reshape(focus, (-1, scene.dimension))
    grading = Grading(np.ones(1), focus, np.full(len(focus), 0.01))
    return Polynomials(scene, partition(scene, sheets(scene, [0]), grading, count, 5), 6)


@pytest.mark.parametrize("name", SURFACES)
def test_cells_cover_the_surface_once(name):
    scene = scene_of(SURFACES[name]())
    basis = covered(scene)
    assert len(basis.area) == 60
    assert basis.area.sum() == pytest.approx(scene.area[0], rel=1e-4)


@pytest.mark.parametrize("name", SURFACES)
def test_gauss_law_holds_on_and_near_the_surface_before_any_correction(name):
    basis = covered(scene_of(SURFACES[name]()))
    on, normal = basis.position[:, 0], basis.cells.normal[basis.cells.start[:-1]]
    angle = basis.integrate(ANGLE, on, own=0)[..., 0].sum(axis=1)
    assert np.abs(angle - 0.5).mean() < 1e-3
    if not normal.any() or name == "mesh":
        for stretch, share in ((1 - 1e-5, 1), (1 + 1e-5, 0)):
            angle = basis.integrate(ANGLE, on * stretch)[..., 0].sum(axis=1)
            assert angle == pytest.approx(share, abs=2e-3)


def test_a_charged_sphere_has_no_field_inside_and_a_point_charges_outside():
    basis = covered(scene_of(woi.Sphere([0, 0, 0], 1)))
    r = np.array([0, 0.999, 1, 1.001, 3])
    x = r[:, None] * [0.6, 0, 0.8]
    potential = basis.integrate(POTENTIAL, x)[..., 0].sum(axis=1)
    assert potential == pytest.approx(1 / np.maximum(r, 1), abs=2e-4)
    slope = basis.integrate(SLOPE, np.c_[x, x][r != 1])[..., 0].sum(axis=1)
    assert slope == pytest.approx([0, 0, -1 / 1.001, -1 / 3], abs=2e-3)


def test_cells_shrink_towards_a_focus():
    cells = covered(scene_of(woi.Sphere([0, 0, 0], 1)), 150, [0, 0, 1]).cells
    height = cells.center[:, 2]
    assert cells.radius[height.argmax()] < cells.radius[height.argmin()] / 10


@pytest.mark.parametrize(
    ("surface", "center", "area"),
    [
        (woi.Sphere([0, 0, 0], 1), [0.6, 0, 0.8], np.pi * 0.3**2),
        (woi.Box([-1, -1, -1], [1, 1, 1]), [1, 1, 1], 0.75 * np.pi * 0.3**2),
        (woi.Box([-1, -1, -0.05], [1, 1, 0.05]), [0, 0, 0.05], np.pi * 0.3**2),  # one side only
        (woi.Box([-1, -1], [1, 1]), [1, 0.9], 0.4 + 0.08**0.5),
    ],
)
def test_a_patch_is_the_boundary_within_its_radius(surface, center, area):
    model = woi.Problem([woi.Region(surface, 1)])._model
    contacts = place(model.scene, np.array([center]) / model.scale, np.array([0.3]) / model.scale)
    found = Probes(model.scene, contacts, 0).patches.area[0]
    assert found * model.scale ** (len(center) - 1) == pytest.approx(area, rel=1e-3)
