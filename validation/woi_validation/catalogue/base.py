"""A problem together with what is known about its solution."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

import woi_gpu as woi
from woi_validation.catalogue.solutions import NormalFlux, Solution, Wave
from woi_validation.shapes import Floats

Sampler = Callable[[woi.Problem, int, int], Floats]


@dataclass(frozen=True, eq=False)
class Case:
    """A reference problem. ``exact`` and ``exact_gradient`` are None if no formula is known."""

    name: str
    problem: woi.Problem
    steps: int  # the paper's M
    _solution: Solution | None = field(default=None, repr=False)
    _sampler: Sampler | None = field(default=None, repr=False)

    @property
    def exact(self) -> Callable[[ArrayLike], Floats] | None:
        """u as a function of points (m, d)."""
        return None if self._solution is None else self._checked(self._solution.value)

    @property
    def exact_gradient(self) -> Callable[[ArrayLike], Floats] | None:
        """The gradient as a function of points; on a surface, the limit from inside."""
        return None if self._solution is None else self._checked(self._solution.gradient)

    def points(self, count: int = 1000, seed: int = 0) -> Floats:
        """Random query points: uniform in the domain, unless the case was made with ``where``."""
        if self._sampler is None:
            return self.problem.sample(count, seed=seed)
        return self._sampler(self.problem, count, seed)

    def _checked(self, function: Callable[[Floats], Floats]) -> Callable[[ArrayLike], Floats]:
        return lambda points: function(as_points(points, self.problem.dimension))


def as_points(points: ArrayLike, dimension: int) -> Floats:
    array = np.atleast_2d(np.asarray(points, dtype=float))
    if array.ndim != 2 or array.shape[1] != dimension:
        raise woi.ProblemError(f"points have shape {array.shape}; give shape (m, {dimension})")
    return array


def boundary(problem: woi.Problem) -> woi.Region:
    return problem.regions[list(problem.parents).index(-1)]


def driven_by(solution: Solution, regions: Iterable[woi.Region]) -> woi.Problem:
    """The regions, with the fluxes that make one smooth harmonic function the solution."""
    regions = list(regions)
    parents = woi.Problem([woi.Region(r.surface, r.sigma, name=r.name) for r in regions]).parents
    driven = []
    fluxes: dict[float, NormalFlux | None] = {0.0: None}  # one object, so one call, for each jump
    for region, parent in zip(regions, parents):
        jump = region.sigma if parent < 0 else regions[parent].sigma - region.sigma
        flux = fluxes.setdefault(jump, NormalFlux(solution, jump))
        driven.append(woi.Region(region.surface, region.sigma, flux, region.name))
    return woi.Problem(driven)


def manufactured(regions: Iterable[woi.Region] | woi.Problem, name: str = "manufactured") -> Case:
    """A case with an exact answer on your own surfaces and conductivities.

    The regions' fluxes are replaced by those of a smooth harmonic function. That tests the
    geometry and the contrasts, but the solution has no kink at the interfaces.
    """
    listed = list(regions.regions if isinstance(regions, woi.Problem) else regions)
    if not listed or not all(isinstance(region, woi.Region) for region in listed):
        raise woi.ProblemError("manufactured needs a Problem, or a list of one or more Regions")
    solution = Wave(max(listed, key=lambda region: region.surface.volume).surface.bounds)
    problem = driven_by(solution, listed)
    return Case(name, problem, problem.dimension + 2, solution)
