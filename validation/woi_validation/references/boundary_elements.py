"""Galerkin boundary elements for the single layer, by NGSolve's fast multipole operators."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

import woi_gpu as woi
from woi_validation.references.meshing import (
    Arrays,
    Setting,
    curved_mesh,
    discretise,
    flux_integral,
)
from woi_validation.shapes import Floats

_FMM_ORDER = 8


def _space(setting: Setting, mesh: Any) -> Any:
    import ngsolve

    return ngsolve.SurfaceL2(mesh, order=setting.order, dual_mapping=False)


def solve(problem: woi.Problem, setting: Setting, tolerance: float) -> tuple[Arrays, Any]:
    """The arrays that describe the solution, and their `curved_mesh`."""
    import ngsolve
    from ngsolve.bem import LaplaceDL

    arrays = discretise(problem, setting, volume=False)
    space = _space(setting, curved_mesh(problem, arrays))
    u, v = space.TnT()
    inner = np.array([region.sigma for region in problem.regions])
    parents = np.array(problem.parents)
    outer = np.where(parents < 0, 0, inner[parents])
    region = np.repeat(arrays["faces_region"], space.ndof // len(arrays["faces"]))
    alpha = (2 * (inner - outer) / (inner + outer))[region]
    beta = flux_integral(problem, space, np.where(parents < 0, 2, -2) / (inner + outer))

    layer = LaplaceDL(u * ngsolve.ds, fmm_minorder=_FMM_ORDER) * v * ngsolve.ds
    mass = ngsolve.BilinearForm(u * v * ngsolve.ds).Assemble().mat
    inverse_mass = mass.Inverse(inverse="sparsecholesky")
    integrals = ngsolve.LinearForm(v * ngsolve.ds).Assemble().vec
    boundary = integrals.FV().NumPy() * (parents < 0)[region]
    argument, image = beta.CreateVector(), beta.CreateVector()

    def times(matrix: Any, vector: Floats) -> Floats:
        argument.FV().NumPy()[:] = vector
        image.data = matrix * argument
        return image.FV().NumPy().copy()

    one = times(inverse_mass, boundary)

    def equation(gamma: Floats) -> Floats:
        # The last term pins the boundary's net charge, which the equation leaves free.
        induced = times(inverse_mass, alpha * times(layer.mat.T, gamma))
        return gamma + induced + one * (boundary @ gamma) / (boundary @ one)

    operator = LinearOperator((space.ndof, space.ndof), equation, dtype=float)
    load = times(inverse_mass, beta.FV().NumPy())
    gamma, failed = gmres(operator, load, rtol=tolerance, restart=200, maxiter=2)
    if failed:
        raise woi.ProblemError("the boundary-element system did not converge; lower the contrasts")
    return arrays | {"coefficients": gamma}, space.mesh


def evaluate(setting: Setting, arrays: Arrays, mesh: Any, points: Floats) -> Floats:
    import ngsolve
    from ngsolve.bem import LaplaceSL
    from ngsolve.meshes import MakeStructured3DMesh

    space = _space(setting, mesh)
    gamma = ngsolve.GridFunction(space)
    gamma.vec.FV().NumPy()[:] = arrays["coefficients"]
    density = space.TrialFunction() * ngsolve.ds(bonus_intorder=2 * setting.order)
    potential = LaplaceSL(density, fmm_minorder=_FMM_ORDER)(gamma)
    # NGSolve evaluates only at points of some mesh, so put one box round everything.
    lower, width = arrays["vertices"].min(axis=0), np.ptp(arrays["vertices"], axis=0)
    box = MakeStructured3DMesh(nx=1, mapping=lambda *x: lower + width * (3 * np.array(x) - 1))
    return potential(box(*points.T))[:, 0]
