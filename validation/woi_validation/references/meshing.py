"""A problem's surfaces as a Netgen mesh, with curved triangles on spheres and ellipsoids."""

import tempfile
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from numpy.typing import NDArray

import woi_gpu as woi
from woi_validation.shapes import Floats, block
from woi_validation.storage import flux_values

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Setting:
    """How finely a problem is discretised."""

    size: float  # of an element, as a share of the domain's width
    order: int
    roundness: int = 1  # spheres and ellipsoids get at least 20 * 4**roundness faces
    remesh: bool = False  # replace each Mesh by one of this size, which moves it a little
    hasty: bool = False  # leave the tetrahedra unimproved, and precondition by the diagonal

    def __str__(self) -> str:
        manner = ", remeshed" * self.remesh + ", hasty" * self.hasty
        return f"order {self.order}, size {self.size:g}{manner}"


def _quadric(surface: Any) -> Floats | None:
    """The matrix that takes a sphere or an ellipsoid to the unit sphere."""
    if isinstance(surface, woi.Sphere):
        return np.eye(3) / surface.radius
    return np.linalg.cholesky(surface.matrix).T if isinstance(surface, woi.Ellipsoid) else None


def _remeshed(surface: woi.Mesh, size: float) -> tuple[Floats, NDArray[Any]]:
    from netgen.meshing import MeshingStep
    from netgen.stl import STLGeometry

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "surface.stlb")
        trimesh.Trimesh(surface.vertices, surface.faces, process=False).export(path, "stl")
        mesh = STLGeometry(str(path)).GenerateMesh(
            maxh=size, perfstepsend=MeshingStep.MESHSURFACE, yangle=60, contyangle=60
        )
    return mesh.Coordinates().copy(), mesh.Elements2D().NumPy()["nodes"][:, :3] - 1


@cache
def _ball(level: int) -> tuple[Floats, NDArray[Any], float]:
    """An icosphere's vertices and faces, and how far its faces sag below the unit sphere."""
    ball = trimesh.creation.icosphere(level)
    sag = 1 - (ball.face_normals * ball.triangles_center).sum(axis=1).min()
    return np.array(ball.vertices), np.array(ball.faces), sag


def _triangles(
    surface: Any, size: float, setting: Setting, held: list[Floats]
) -> tuple[Floats, NDArray[Any]]:
    """``held`` has the vertices of the surfaces inside, which flat faces must not cut."""
    if (root := _quadric(surface)) is not None:
        level = round(np.log2(np.ptp(surface.bounds, axis=0).max() / 2 / size))
        level = max(level, setting.roundness)
        reach = max(
            (np.linalg.norm((x - surface.center) @ root.T, axis=1).max() for x in held), default=0
        )
        while level < 6 and _ball(level)[2] > 0.7 * (1 - reach):
            level += 1
        vertices, faces, _ = _ball(level)
        return surface.center + vertices @ np.linalg.inv(root).T, faces
    if isinstance(surface, woi.Box):
        width = np.ptp(surface.bounds, axis=0)
        unit, faces = block(np.ceil(width / size).astype(int))
        return surface.bounds[0] + unit * width, faces
    if setting.remesh:
        return _remeshed(surface, size)
    vertices, faces = surface.vertices, surface.faces
    while np.sqrt(2 * surface.area / len(faces)) > 1.4 * size:
        vertices, faces = trimesh.remesh.subdivide(vertices, faces)
    return vertices, faces


def _netgen(problem: woi.Problem, arrays: Arrays) -> Any:
    """Surface i and the region just inside it both have Netgen's index i + 1."""
    from netgen.meshing import FaceDescriptor, Mesh

    mesh = Mesh(dim=3)
    mesh.AddPoints(np.ascontiguousarray(arrays["vertices"]))
    for i, parent in enumerate(problem.parents):
        mesh.Add(FaceDescriptor(surfnr=i + 1, domin=i + 1, domout=int(parent) + 1, bc=i + 1))
        for dimension, name in ((2, "faces"), (3, "cells")):
            if name in arrays:
                chosen = arrays[name][arrays[f"{name}_region"] == i]
                mesh.AddElements(dimension, i + 1, np.ascontiguousarray(chosen, dtype=np.int32))
    return mesh


def discretise(problem: woi.Problem, setting: Setting, volume: bool) -> Arrays:
    """Vertices and triangles, and tetrahedra if ``volume``."""
    if problem.dimension != 3 or problem.sources:
        raise woi.ProblemError(
            "the finite- and boundary-element references take 3D problems without point sources; "
            "use manufactured() to get an exact answer on this geometry"
        )
    size = setting.size * max(np.ptp(r.surface.bounds, axis=0).max() for r in problem.regions)
    surfaces = [region.surface for region in problem.regions]
    made, held = {}, defaultdict[int, list[Floats]](list)
    for i in sorted(range(len(surfaces)), key=lambda i: surfaces[i].volume):  # inner ones first
        made[i] = _triangles(surfaces[i], size, setting, held[i])
        held[problem.parents[i]].append(made[i][0])
    parts = [made[i] for i in range(len(surfaces))]
    starts = np.cumsum([0] + [len(vertices) for vertices, _ in parts])
    arrays = {
        "vertices": np.concatenate([vertices for vertices, _ in parts]),
        "faces": np.concatenate([faces + start for (_, faces), start in zip(parts, starts)]),
        "faces_region": np.repeat(np.arange(len(parts)), [len(faces) for _, faces in parts]),
    }
    if not volume:
        return arrays
    mesh = _netgen(problem, arrays)
    mesh.GenerateVolumeMesh(maxh=size, grading=0.7, optsteps3d=0 if setting.hasty else 1)
    faces, cells = mesh.Elements2D().NumPy(), mesh.Elements3D().NumPy()
    if len(np.unique(cells["index"])) < len(parts):
        raise woi.ProblemError("Netgen could not fill every region; give it better triangles")
    return {
        "vertices": mesh.Coordinates().copy(),
        "faces": faces["nodes"][:, :3] - 1,
        "faces_region": faces["index"] - 1,
        "cells": cells["nodes"][:, :4] - 1,
        "cells_region": cells["index"] - 1,
    }


def curved_mesh(problem: woi.Problem, arrays: Arrays) -> Any:
    """An NGSolve mesh whose edges' midpoints lie on the true spheres and ellipsoids."""
    import ngsolve

    mesh = _netgen(problem, arrays)
    roots = [_quadric(region.surface) for region in problem.regions]
    if any(root is not None for root in roots):
        mesh.SecondOrder()
        faces, nodes = mesh.Elements2D().NumPy(), mesh.Coordinates()
        for i, (region, root) in enumerate(zip(problem.regions, roots)):
            if root is not None:
                middle = np.unique(faces["nodes"][faces["index"] == i + 1, 3:6]) - 1
                center = region.surface.bounds.mean(axis=0)
                offset = nodes[middle] - center
                nodes[middle] = center + offset / np.linalg.norm(offset @ root.T, axis=1)[:, None]
    return ngsolve.Mesh(mesh)


def flux_integral(problem: woi.Problem, space: Any, weights: Floats) -> Any:
    """The vector of ``weights[i] * b_i`` integrated against each basis function."""
    import ngsolve

    mesh = space.mesh
    rules = ngsolve.comp.IntegrationRuleSpaceSurface(mesh, order=space.globalorder + 1)
    nodes = mesh.MapToAllElements(rules.GetIntegrationRules()[ngsolve.TRIG], ngsolve.BND)
    x = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(nodes)
    normal = ngsolve.specialcf.normal(3)(nodes)
    index = mesh.ngmesh.Elements2D().NumPy()["index"] - 1
    starts = np.searchsorted(index, np.arange(len(weights) + 1)) * (len(x) // len(index))
    flux = ngsolve.GridFunction(rules)
    values = flux.vec.FV().NumPy()
    for region, weight, start, stop in zip(problem.regions, weights, starts, starts[1:]):
        values[start:stop] = weight * flux_values(region, x[start:stop], normal[start:stop])
    measure = ngsolve.ds(intrules=rules.GetIntegrationRules())
    return ngsolve.LinearForm(flux * space.TestFunction() * measure).Assemble().vec
