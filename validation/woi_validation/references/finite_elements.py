"""Continuous finite elements on tetrahedra, by NGSolve."""

from typing import Any

import numpy as np

import woi_gpu as woi
from woi_validation.references.meshing import (
    Arrays,
    Setting,
    curved_mesh,
    discretise,
    flux_integral,
)
from woi_validation.shapes import Floats


def solve(problem: woi.Problem, setting: Setting, tolerance: float) -> tuple[Arrays, Any]:
    """The arrays that describe the solution, and their `curved_mesh`."""
    import ngsolve

    arrays = discretise(problem, setting, volume=True)
    space = ngsolve.H1(curved_mesh(problem, arrays), order=setting.order, wb_withedges=False)
    u, v = space.TnT()
    # A faint conductivity in an insulator extends u harmonically into it.
    sigma = np.array([region.sigma for region in problem.regions])
    sigma = np.where(sigma > 0, sigma, 1e-5 * sigma[sigma > 0].min())
    # A faint mass term fixes the constant.
    mass = 1e-7 / np.ptp(arrays["vertices"], axis=0).max() ** 2
    energy = ngsolve.CF(sigma.tolist()) * (ngsolve.grad(u) * ngsolve.grad(v) + mass * u * v)
    form = ngsolve.BilinearForm(energy * ngsolve.dx, symmetric=True)
    if setting.order == 1 or setting.hasty:  # at order 1, multigrid can stall on many regions
        preconditioner = ngsolve.Preconditioner(form, "local")
    else:
        preconditioner = ngsolve.Preconditioner(form, "bddc", coarsetype="h1amg")
    form.Assemble()

    load = flux_integral(problem, space, np.where(np.array(problem.parents) < 0, 1.0, -1.0))
    area = ngsolve.LinearForm(v * ngsolve.ds).Assemble().vec.FV().NumPy()
    hats = slice(space.mesh.nv)  # these basis functions sum to 1
    load.FV().NumPy()[:] -= area * load.FV().NumPy()[hats].sum() / area[hats].sum()

    solver = ngsolve.solvers.CGSolver(form.mat, preconditioner.mat, tol=tolerance, maxiter=2000)
    solution = ngsolve.GridFunction(space)
    solution.vec.data = solver * load
    if solver.residuals[-1] > tolerance * solver.residuals[0]:
        raise woi.ProblemError("the finite-element system did not converge; lower the contrasts")
    return arrays | {"coefficients": solution.vec.FV().NumPy().copy()}, space.mesh


def evaluate(setting: Setting, arrays: Arrays, mesh: Any, points: Floats) -> Floats:
    import ngsolve

    solution = ngsolve.GridFunction(ngsolve.H1(mesh, order=setting.order))
    solution.vec.FV().NumPy()[:] = arrays["coefficients"]
    found = mesh(*points.T)
    values = np.empty(len(points))
    inside = found["nr"] >= 0
    values[inside] = solution(found[inside])[:, 0]
    if not inside.all():
        # The mesh's boundary is not quite the true one: extrapolate from the nearest element.
        from scipy.spatial import KDTree

        rule = ngsolve.IntegrationRule(ngsolve.TET, 6)
        nodes = mesh.MapToAllElements(rule, ngsolve.VOL)
        x = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(nodes)
        nearest = KDTree(x, balanced_tree=False).query(points[~inside])[1]
        nodes, offset = nodes[nearest], points[~inside] - x[nearest]
        slope = (ngsolve.grad(solution)(nodes) * offset).sum(axis=1)
        values[~inside] = solution(nodes)[:, 0] + slope
    return values
