"""The Galerkin matrix of alpha K on cells, which serves every source."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from woi_gpu.measurements.cells.polynomials import Polynomials
from woi_gpu.runs import check_stop
from woi_kernels.cpu.cells.integrals import ANGLE
from woi_kernels.cpu.threads import over_ranges


def deposits(basis: Polynomials, points: np.ndarray, surface: int, cell: int = -1) -> np.ndarray:
    """The integral of K(x, point) times each monomial, for points of a surface.

    That is what lines through a point would deposit in the mean, before alpha. The shape is
    (points, cells, terms). `cell` says that the points are that cell's samples.
    """
    out = basis.integrate(ANGLE, points, own=surface)
    if not len(points):
        return out
    # Gauss's law gives each surface's total. A poor conductor would amplify any error in it, so
    # the quadrature's shortfall goes to the nearest cell, or where possible to the point itself.
    cells = basis.cells
    surfaces, starts = np.unique(cells.surface, return_index=True)
    total = ((surfaces <= surface) & (surface < basis.scene.last[surfaces])) - 0.5 * (
        surfaces == surface
    )
    missing = total - np.add.reduceat(out[..., 0], starts, axis=1)
    if cell >= 0:
        own = np.searchsorted(surfaces, surface)
        out[:, cell] += missing[:, own, None] * basis.values[cell]
        missing[:, own] = 0
    distance = np.linalg.norm(cells.center - points.mean(axis=0), axis=1)
    nearest = np.lexsort((distance, cells.surface))[starts]
    out[:, nearest] += missing[..., None] * (basis.mass[nearest, 0] / basis.area[nearest, None])
    return out


def kernel_matrix(basis: Polynomials) -> np.ndarray:
    """Integrals of f(y) K(x, y) g(x) for monomials f and g: (cells, f, cells, g)."""
    size, terms, _ = basis.mass.shape
    out = np.empty((size, terms, size, terms))

    def fill(cell: int, _: int) -> None:
        check_stop()
        found = deposits(basis, basis.position[cell], basis.cells.surface[cell], cell)
        # Many small products, because one large one would wake the threads of BLAS too.
        out[cell] = (basis.tests[cell] @ found.swapaxes(0, 1)).swapaxes(0, 1)

    over_ranges(fill, size, 1)
    return out


class System:
    """1 - alpha K on a range of cells and the first `terms` monomials of each, factored.

    It acts on a charge density's moments. Its transpose acts on the coefficients of a potential.
    """

    def __init__(
        self, kernel: np.ndarray, basis: Polynomials, alpha: np.ndarray, some: slice, terms: int
    ) -> None:
        surface, mass = basis.cells.surface[some], basis.mass[some, :terms, :terms]
        size = len(surface)
        self.some, self.terms, self.inverse_mass = some, terms, np.linalg.inv(mass)
        # With the samples' own mass matrix, rows are least-squares fits, and keep Gauss's law.
        fit = -np.linalg.inv(basis.gram[some, :terms, :terms])
        weight, matrix = alpha[surface, None], np.empty((size, terms, size * terms))
        for cell, rows in enumerate(kernel[some, :terms, some, :terms]):
            matrix[cell] = fit[cell] @ (rows * weight).reshape(terms, -1)
        # No surface has a net charge. Adding that equation removes the null mode of the boundary,
        # and the slow mode of each good conductor, without changing the solution.
        for s in np.unique(surface):
            lo, hi = np.searchsorted(surface, [s, s + 1])
            mean = mass[lo:hi, 0].ravel() / mass[lo:hi, 0, 0].sum()
            matrix[lo:hi, 0, lo * terms : hi * terms] += mean
        square = matrix.reshape(size * terms, -1)
        square[np.diag_indices_from(square)] += 1
        self.factors = lu_factor(square.T, overwrite_a=True, check_finite=False)

    def solve(self, right: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Both sides are (sources, cells, terms)."""
        columns = right.reshape(len(right), -1).T
        return lu_solve(self.factors, columns, int(transposed), check_finite=False).T.reshape(
            right.shape
        )

    def coefficients(self, moments: np.ndarray) -> np.ndarray:
        """Of the polynomials that have these moments: (sources, cells, terms)."""
        by_cell = moments[..., : self.terms].swapaxes(0, 1)
        return np.ascontiguousarray((by_cell @ self.inverse_mass).swapaxes(0, 1))
