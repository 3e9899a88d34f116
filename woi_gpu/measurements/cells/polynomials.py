"""Polynomials on each cell, and their potentials."""

from functools import cache
from math import comb

import numpy as np
from scipy.special import roots_jacobi

from woi_kernels.cpu.cells.integrals import LANES, Rules, integrate
from woi_kernels.cpu.cells.points import Cells, draw, gauss_points
from woi_kernels.cpu.random import derive, sobol
from woi_kernels.scene import Scene

DEGREE = {2: 4, 3: 3}  # by dimension


def term_count(dimension: int, lowered_by: int = 0) -> int:
    return comb(DEGREE[dimension] - lowered_by + dimension - 1, dimension - 1)


@cache
def gauss_rule(dimension: int, order: int) -> np.ndarray:
    """Rows of collapsed coordinates and a weight, exact to degree 2 order - 1 on a piece."""
    (x, v), (y, w) = roots_jacobi(order, 0, dimension - 2), roots_jacobi(order, 0, 0)
    if dimension == 2:
        return np.c_[(x + 1) / 2, v / v.sum()]
    weight = np.outer(v / v.sum(), w / w.sum()).ravel()
    return np.c_[(x.repeat(order) + 1) / 2, (np.tile(y, order) + 1) / 2, weight]


def _ridged(mass: np.ndarray) -> np.ndarray:
    """Mass matrices that can be inverted even for a sliver."""
    return mass + 1e-13 * mass[:, :1, :1] * np.diag(np.arange(mass.shape[1]) > 0)


class Polynomials:
    """The monomials of some cells, with their mass matrices and quadrature.

    A smooth function on a cell is replaced by its least-squares fit at a few scrambled Sobol
    points. What the fit misses is then noise, which replicas see, rather than bias.
    """

    def __init__(self, scene: Scene, cells: Cells, key: int, samples: int = LANES) -> None:
        d, count = scene.dimension, len(cells.surface)
        self.scene, self.cells, terms = scene, cells, term_count(d)
        rule = gauss_rule(d, DEGREE[d] + 1)
        drawn, masses = [], np.empty((count, 1 + d, terms, terms))
        for cell in range(count):
            exact = gauss_points(scene, cells, cell, terms, rule)
            factors = np.vstack([exact.weight, exact.weight * exact.normal.T])
            masses[cell] = (factors[:, None] * exact.basis.T) @ exact.basis
            # Pieces are drawn by their leverage, or the fit would run wild on an outlying scrap.
            inverse = np.linalg.inv(_ridged(masses[cell, :1])[0])
            leverage = exact.weight * np.abs(np.vecdot(exact.basis @ inverse, exact.basis))
            uniforms = sobol(derive(key, cell), np.arange(samples), d - 1)
            odds = leverage.reshape(-1, len(rule)).sum(axis=1)
            drawn.append(draw(scene, cells, cell, terms, uniforms, odds))
        self.position, _, weight, self.values = map(np.stack, zip(*drawn))
        self.mass = _ridged(masses[:, 0])  # (cells, terms, terms)
        self.tests = self.values.mT * weight[:, None]  # (cells, terms, samples)
        self.gram = _ridged(self.tests @ self.values)  # the mass matrix, by those samples
        far = masses @ np.linalg.solve(self.gram, self.tests)[:, None]
        gauss = [gauss_rule(d, order) for order in ((6, 4, 3) if d == 2 else (3, 2, 1))]
        starts = np.cumsum([0, *map(len, gauss)])
        self.rules = Rules(self.position, np.moveaxis(far, 3, 1).copy(), np.vstack(gauss), starts)

    @property
    def area(self) -> np.ndarray:
        return self.mass[:, 0, 0]

    def integrate(
        self, kind: int, points: np.ndarray, some: slice | None = None, own: int = -1
    ) -> np.ndarray:
        """A kernel at each point, against each monomial: (points, cells, terms)."""
        some = some or slice(0, len(self.mass))
        return integrate(self.scene, self.cells, self.rules, kind, some, points, own)
