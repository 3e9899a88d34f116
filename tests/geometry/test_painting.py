"""Lines and points among surfaces that meet, against exact identities."""

import numpy as np
import pytest

from support.painted import blocks, box, jumble, layers, pads
from support.scenes import walkers_on
from woi_gpu import Problem, Region, Sphere
from woi_kernels.arrays import Cloud, Samples
from woi_kernels.cpu import jit
from woi_kernels.cpu.headings import make_block
from woi_kernels.cpu.moves import shoot_range
from woi_kernels.cpu.packing import pack
from woi_kernels.cpu.patches import patches_at
from woi_kernels.cpu.proximity import locate
from woi_kernels.cpu.scratch import make_hits
from woi_kernels.scene import GAP, Shape

pytestmark = pytest.mark.filterwarnings("ignore:Wholly hidden")

SCENES = {
    "layers 2D": lambda: layers(2),
    "layers 3D": lambda: layers(3),
    "layers 5D": lambda: layers(5),
    "pads 2D": lambda: pads(2),
    "pads 3D": lambda: pads(3),
    "squares": lambda: blocks(2),
    "squares on a map": lambda: blocks(2, True, 5e6),
    "cubes": lambda: blocks(3),
    "cubes on a map": lambda: blocks(3, True, 5e6),
    "jumble 2D": lambda: jumble(2, 0),
    "jumble 2D, open": lambda: jumble(2, 1, True),
    "jumble 3D": lambda: jumble(3, 1),
    "jumble 3D, open": lambda: jumble(3, 2, True),
    "jumble 5D": lambda: jumble(5, 0),
}


@pytest.fixture(scope="module", params=SCENES)
def scene(request):
    return SCENES[request.param]()._model.scene


def on_patches(scene, count):
    """Walkers of unit charge on every patch, their normals, and the area that each stands for."""
    drawn = [walkers_on(scene, s, count, key=s) for s in range(len(scene.kind))]
    position, surface, face, weight = map(np.concatenate, zip(*(cloud for cloud, _ in drawn)))
    normal = np.vstack([normal for _, normal in drawn])
    patch = patches_at(scene, surface, Samples(position, normal, face, weight))
    rows = patch >= 0
    walkers = Cloud(position[rows], patch[rows], face[rows], np.ones(rows.sum(), np.float32))
    return walkers, normal[rows], weight[rows] / count


def shoot(scene, walkers):
    """The deposits for alpha = 2, and the number of lines that were dropped."""
    n, d = walkers.position.shape
    out = Cloud(*(np.empty((40 * n, *part.shape[1:]), part.dtype) for part in walkers))
    alpha, rows = np.full(len(scene.patch_surface), 2.0), np.arange(n, dtype=np.int32)
    done, count, dropped = shoot_range(
        *(jit.axes(d), scene, walkers, alpha, np.uint64(3), rows, 0, n),
        *(make_hits(scene), make_block(d), np.zeros(n, np.int64), out),
    )
    assert done == n
    return Cloud(*(part[:count] for part in out)), dropped


def bounding(scene, patch, region):
    """1 where a patch's normal leaves a region, -1 where it enters it, and else 0."""
    return 1 * (scene.patch_inside[patch] == region) - (scene.patch_outside[patch] == region)


def test_every_region_subtends_gauss_s_solid_angle(scene):
    """Each line leaves a region once more than it enters, if it starts on the region's border."""
    walkers = on_patches(scene, 4000)[0]
    deposits, dropped = shoot(scene, walkers)
    assert dropped == 0
    for region in range(len(scene.kind)):
        seen = bounding(scene, deposits.patch, region) @ deposits.charge.astype(float)
        on_border = np.count_nonzero(bounding(scene, walkers.patch, region))
        assert seen == pytest.approx(on_border, abs=2)  # rounding may carry one over a junction


def test_patches_lie_between_the_regions_that_locate_finds(scene):
    walkers, normal, _ = on_patches(scene, 1000)
    for step, side in ((-1e-5, scene.patch_inside), (1e-5, scene.patch_outside)):
        found = locate(scene, walkers.position + step * normal, 1e-7)
        assert np.mean(found != side[walkers.patch]) < 1e-3


def test_patches_close_each_region_and_hold_its_volume(scene):
    """By the divergence theorem, against the share of random points that fall in it."""
    walkers, normal, area = on_patches(scene, 8000)
    d, count = scene.dimension, 100_000
    holder = locate(scene, np.random.default_rng(0).uniform(-1, 1, (count, d)), 1e-7)
    for region in range(len(scene.kind)):
        arms = walkers.position - scene.center[region]
        cones = bounding(scene, walkers.patch, region) * area * (arms * normal).sum(axis=1) / d
        hits = np.count_nonzero(holder == region)
        error = np.sqrt(cones @ cones + (hits + 1) * (2**d / count) ** 2)
        assert abs(cones.sum() - hits * 2**d / count) < 4 * error


def areas_between(problem):
    """The area between each pair of the user's regions, in the user's units."""
    model, areas = problem._model, {}
    region = np.append(model.region, -1)
    sides = np.sort([region[model.scene.patch_inside], region[model.scene.patch_outside]], axis=0)
    for pair, area in zip(map(tuple, sides.T.tolist()), model.patch_area):
        areas[pair] = areas.get(pair, 0) + area * model.scale ** (problem.dimension - 1)
    return {pair: area for pair, area in areas.items() if area}


@pytest.mark.parametrize("d", [2, 3, 5])
def test_a_shared_face_is_counted_once(d):
    sides = 2 * (d - 1)
    walls = {(-1, 0): 0.6 * sides, (-1, 1): 0.3 * sides, (-1, 2): 0.1 * sides}
    plates = {(-1, 3): 1 + 0.1 * sides, (-1, 4): 1 + 0.1 * sides, (0, 3): 1, (0, 4): 1}
    exact = walls | plates | {(0, 1): 1, (1, 2): 1, (0, 2): 1}
    assert areas_between(layers(d)) == pytest.approx(exact, rel=0.01)


def test_a_small_electrode_has_its_own_contact_with_the_wall():
    areas = areas_between(pads(3, 1e-4))
    contacts = [areas[pair] for pair in [(0, 2), (1, 2), (-1, 3)]]
    assert contacts == pytest.approx([2e-8, 2e-8, 4e-8], rel=0.05)


def test_the_rim_of_an_electrode_is_not_blunted():
    """Its side is not one with the wall, even for a line that passes within the gap of both."""
    model = pads(2, 1e-3)._model
    rim = (np.array([0, 0.499]) - model.origin) / model.scale
    beside = rim - np.outer(np.linspace(0.2, 0.5, 50), [0, GAP])
    normal, face = np.tile([-1.0, 0], (50, 1)), np.zeros(50, np.int32)
    wall = patches_at(model.scene, np.int32(0), Samples(beside, normal, face, np.ones(50)))
    walkers = Cloud(beside.astype(np.float32), wall, face, np.ones(50, np.float32))
    deposits = shoot(model.scene, Cloud(*(part.repeat(40, axis=0) for part in walkers)))[0]
    on_side = np.abs(deposits.position - rim).max(axis=1) < GAP / 2
    assert on_side.mean() > 0.05


def test_an_unknown_kind_of_surface_is_an_error():
    scene = layers(2)._model.scene
    unknown = scene._replace(kind=scene.kind + 3)
    with pytest.raises(ValueError, match="unknown kind"):
        locate(unknown, np.zeros((1, 2)), 0.0)
    with pytest.raises(ValueError, match="unknown kind"):
        shoot(unknown, on_patches(scene, 10)[0])
    with pytest.raises(ValueError, match="unknown kind"):
        pack([Shape(3, np.zeros(2), np.ones(2))])


def test_balls_that_cross_have_the_areas_of_their_caps():
    first, second = Region(Sphere([0, 0, 0], 1), 2), Region(Sphere([1, 0, 0], 1), 3)
    areas = areas_between(Problem([first, second], overlap=True, outside=1))
    assert areas == pytest.approx(
        {(-1, 0): 3 * np.pi, (-1, 1): 3 * np.pi, (0, 1): np.pi}, rel=0.003
    )


def test_regions_of_one_sigma_have_no_patch_between_them():
    halves = [Region(box(2, x=span), 5) for span in ((0.2, 0.6), (0.5, 0.8))]
    areas = areas_between(Problem([Region(box(2), 1), *halves], overlap=True))
    assert (1, 2) not in areas and areas[0, 1] == pytest.approx(1, rel=0.01)


def test_a_line_that_finds_no_patch_is_counted_as_dropped():
    scene = layers(2)._model.scene
    walkers = on_patches(scene, 100)[0]
    deposits, dropped = shoot(scene._replace(patch_outside=scene.patch_outside - 9), walkers)
    assert dropped == len(walkers.charge) and not len(deposits.charge)
