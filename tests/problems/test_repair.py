"""Meshes as files have them: what is repaired, what is refused, and several bodies in one."""

import numpy as np
import pytest

from support.data import shared
from support.solids import ball, cube, joined, position_in, rotation, soup
from woi_gpu import Mesh, Problem, ProblemError, Region, Sphere


def shuffled_winding(points, faces):
    flip = np.random.default_rng(0).random(len(faces)) < 0.5
    return points, np.where(flip[:, None], faces[:, ::-1], faces)


def noisy_soup(points, faces):
    points, faces = soup(points, faces)
    return points + np.random.default_rng(0).normal(0, 1e-6, points.shape), faces


def t_junction(points, faces, filler=()):
    (a, b, c), m = faces[0], len(points)
    split = [[a, m, c], [m, m + 1, c], [m + 1, b, c], *filler]
    on_edge = points[a] + np.outer([0.3, 0.5], points[b] - points[a])
    return np.vstack([points, on_edge]), np.vstack([faces[1:], split])


def slivers(points, faces):
    (a, b, _), m = faces[0], len(points)
    return t_junction(points, faces, [[a, b, m + 1], [a, m + 1, m]])


def as_float32(points, faces):
    return points.astype(np.float32), faces


DAMAGE = {
    "inward": lambda v, f: (v, f[:, ::-1]),
    "mixed winding": shuffled_winding,
    "unmerged": lambda v, f: soup(*shuffled_winding(v, f)),
    "unmerged with noise": noisy_soup,
    "repeated indices": lambda v, f: (v, np.vstack([f, [[0, 0, 1], [2, 2, 2]]])),
    "repeated faces": lambda v, f: (v, np.vstack([f, f[:3], f[5:6, ::-1]])),
    "every face twice": lambda v, f: (v, np.vstack([f, f[:, ::-1]])),
    "unused vertex": lambda v, f: (np.vstack([v, [1e9, 0, 0]]), f.astype(float)),
    "stray sliver": lambda v, f: (
        np.vstack([v, v[f[0, :2]].mean(axis=0)]),
        np.vstack([f, [*f[0, :2], len(v)]]),
    ),
    "T-junction": t_junction,
    "T-junction in float32": lambda v, f: as_float32(*t_junction(v, f)),
    "slivers": slivers,
    "slivers in float32": lambda v, f: as_float32(*slivers(v, f)),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_mesh_becomes_the_clean_one(damage, seed):
    points, faces = ball(60, seed=seed) if seed else cube()
    points = points @ rotation(3, seed)
    clean, mesh = Mesh(points, faces), Mesh(*DAMAGE[damage](points, faces))
    assert (mesh.area, mesh.volume) == pytest.approx((clean.area, clean.volume), rel=1e-5)
    sides = {(f[c], f[c - 1]) for f in mesh.faces.tolist() for c in range(3)}
    assert len(sides) == mesh.faces.size and sides == {(b, a) for a, b in sides}
    assert np.linalg.det(mesh.vertices[mesh.faces]).sum() / 6 == pytest.approx(mesh.volume)


def test_a_hole_is_refused_with_its_position():
    points, faces = ball(center=(5e5, 0, 0))
    with pytest.raises(ProblemError, match="open.*hole.*3 in all") as error:
        Mesh(points, faces[1:])
    assert np.abs(points[faces[0]] - position_in(error)).max(axis=1).min() < 1e-4


def test_cubes_that_share_an_edge_are_non_manifold():
    with pytest.raises(ProblemError, match="non-manifold") as error:
        Mesh(*joined(cube(), cube((2, 2, 0))))
    np.testing.assert_array_equal(position_in(error)[:2], [1, 1])


@pytest.mark.parametrize("center", [(1, 0.3, 0.2), (1, 0, 0), (2, 2, 2), (2, 0.5, 0.5)])
def test_bodies_that_cross_or_touch_are_refused(center):
    with pytest.raises(ProblemError, match="body 0 .* body 1 .* cross or touch"):
        Mesh(*joined(cube(), cube(center)))


@pytest.mark.parametrize("depth", [1.5, 1.001])
def test_a_vertex_pushed_through_the_far_side_is_a_self_intersection(depth):
    points, faces = ball()
    opposite = points[0].copy()
    points[-1] = 0.9 * opposite
    assert 0 < Mesh(points, faces).volume < 4.1
    points[-1] = depth * opposite
    with pytest.raises(ProblemError, match="self-intersection") as error:
        Mesh(points, faces)
    assert np.linalg.norm(position_in(error) - opposite) < 0.15


def test_a_face_folded_flat_over_its_neighbour_is_a_self_intersection():
    points, faces = cube()
    (a, b, c), inner = faces[0], len(points)
    fan = np.vstack([faces[1:], [[a, b, inner], [b, c, inner], [c, a, inner]]])
    assert Mesh(np.vstack([points, [0.2, 0.3, 0.5] @ points[faces[0]]]), fan).area == pytest.approx(
        24
    )
    with pytest.raises(ProblemError, match="self-intersection"):
        Mesh(np.vstack([points, [-0.1, 0.6, 0.5] @ points[faces[0]]]), fan)


def test_a_one_sided_surface_is_refused():
    plane = [[int(digit) for digit in face] for face in ["012", "023", "034", "045", "051"]]
    plane += [[1, 2, 4], [2, 3, 5], [3, 4, 1], [4, 5, 2], [5, 1, 3]]
    with pytest.raises(ProblemError, match="one-sided"):
        Mesh(np.random.default_rng(0).random((6, 3)), plane)


def test_bodies_become_regions_and_a_cavity_takes_the_surrounding_sigma():
    mesh = Mesh(*joined(cube(half=0.6), cube((3, 0, 0)), cube(half=0.3), cube()))
    assert mesh.volume == pytest.approx(16 - 1.2**3 + 0.6**3)
    assert np.sign(mesh.distance([[0, 0, 0], [0.5, 0, 0], [0.8, 0, 0]])).tolist() == [-1, 1, -1]
    problem = Problem([Region(mesh, 5, name="part"), Region(Sphere([0, 0, 0], 9), 2)])
    names = [region.name for region in problem.regions]
    assert names == ["part[0]", None, "part[1]", "part[2]", "part[3]"]
    found = problem.locate([[x, 0, 0] for x in (0, 0.5, 0.8, 1.5, 3)])
    assert [problem.regions[i].sigma for i in found] == [5, 2, 5, 2, 5]


def test_the_flux_on_a_cavity_uses_the_normal_out_of_the_solid():
    shell = Mesh(*joined(cube(), cube(half=0.5)))
    point, normal = np.array([[0.5, 0, 0]]), np.array([[1.0, 0, 0]])
    # u = x: alone, sigma du/dn = 3 nx; within sigma = 1, the jump is (1 - 3) nx.
    alone = Problem([Region(shell, 3, "3 * nx")])
    assert alone.regions[1].sigma == 0
    assert alone.regions[1].flux(point, normal) == 3
    inside = Problem([Region(shell, 3, "-2 * nx"), Region(Sphere([0, 0, 0], 3), 1, "nx")])
    assert inside.regions[2].flux(point, normal) == 3 - 1


@pytest.mark.parametrize(
    ("name", "regions"),
    [
        ("meshes/20mm-xyz-cube.stl", 2),
        ("meshes/angle_block.STL", 2),
        ("meshes/multibody.stl", 3),
        ("meshes/plate_holes.STL", 2),
        ("meshes/unit_sphere.STL", 2),
        ("spot/spot_quadrangulated.obj", 2),
        ("spot/spot_triangulated.obj", 2),
    ],
)
def test_other_peoples_meshes_make_problems(name, regions):
    mesh = Mesh.load(shared(name))
    around = Sphere(mesh.bounds.mean(axis=0), np.ptp(mesh.bounds, axis=0).max())
    assert len(Problem([Region(around, 1), Region(mesh, 0)]).regions) == regions


def test_an_open_file_is_refused_by_name():
    with pytest.raises(ProblemError, match="teapot.stl: .*hole"):
        Mesh.load(shared("meshes/teapot.stl"))
