"""The currents into each connected conductor must add up to zero."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from woi_gpu.errors import ProblemError
from woi_gpu.problems.faceting import faceting_error
from woi_gpu.problems.quadrature import Integrand, integrate
from woi_gpu.problems.sources import Sources
from woi_gpu.surfaces.nesting import Layout
from woi_kernels.scene import MESH, Scene, Shape

TARGET = 3e-6  # the standard error sought, as a share of the integral of |b|
ROUNDING = 1e-6  # a share that the user's own digits explain
CONFIDENCE = 6  # standard errors, of which there are only eight samples
# Quadrature points: on each surface at least; to start with; to reach the target; before refusing.
LEAST, FIRST, USUAL, THOROUGH = 1 << 10, 1 << 16, 1 << 21, 1 << 22


class Balance(NamedTuple):
    """For each surface, in scene units."""

    net: np.ndarray  # the integral of b + correction |b|
    total: np.ndarray  # the integral of |b|
    error: np.ndarray  # the standard error of `net`
    correction: np.ndarray


class _Ledger:
    """The integrals of the fluxes on the surfaces of one conductor, refined on demand."""

    def __init__(self, scene: Scene, fluxes: dict[int, Integrand], among: int) -> None:
        self.scene, self.fluxes = scene, fluxes
        self.surfaces = np.array(list(fluxes), np.int64)
        self.inward = np.where(self.surfaces == 0, 1.0, -1.0)
        self.share = len(fluxes) / among  # of the points that all conductors may use
        even = max(FIRST >> (among - 1).bit_length(), LEAST)
        on_faces = 4 * (scene.face_start[self.surfaces + 1] - scene.face_start[self.surfaces])
        self.counts = np.maximum(np.where(self.surfaces == 0, FIRST, even), on_faces)
        self.free = self.counts.sum()  # the first round is not charged to any budget
        self.net, self.total, self.errors, self.grain = self._integrate(np.arange(len(fluxes)))

    def _integrate(self, rows: np.ndarray) -> list[np.ndarray]:
        pairs = zip(self.surfaces[rows].tolist(), self.counts[rows].tolist())
        integrals = [integrate(self.fluxes[s], self.scene, s, count) for s, count in pairs]
        return [np.array(column) for column in zip(*integrals)]

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.inward @ self.errors))

    def refine(self, urgency: np.ndarray, budget: int) -> bool:
        """Take four times the points on the most urgent surfaces, if the budget allows any."""
        rows = np.argsort(-urgency, kind="stable")
        rows = rows[urgency[rows] >= urgency.max() / 4]
        spare = self.free + budget * self.share - self.counts.sum()
        rows = rows[3 * self.counts[rows].cumsum() <= spare]
        if len(rows):
            self.counts[rows] *= 4
            integrals = self._integrate(rows)
            self.net[rows], self.total[rows], self.errors[rows], self.grain[rows] = integrals
        return bool(len(rows))

    def converge(self, budget: int) -> None:
        # On a surface where no flux is seen, it may be on a patch that the points have missed.
        while not self.total.all() and self.refine((self.total == 0) / self.counts, budget // 2):
            pass
        while self.error > TARGET * self.total.sum():
            if not self.refine(np.square(self.errors).sum(axis=1) / self.counts, budget):
                break


def balance(
    layout: Layout,
    sigma: np.ndarray,
    fluxes: Mapping[int, Integrand],
    sources: Sources,
    labels: Sequence[str],
    shape_of: Callable[[int], Shape],
) -> Balance:
    """Integrate the fluxes; remove an imbalance that has an excuse, and refuse any other."""
    scene, frame, _ = layout
    result = Balance(*np.zeros((4, len(sigma))))
    part = _conductors(scene.parent, sigma)
    members: dict[int, dict[int, Integrand]] = {int(top): {} for top in part[sources.surface]}
    for surface, flux in fluxes.items():
        if part[surface] >= 0:
            members.setdefault(int(part[surface]), {})[surface] = flux
        elif integrate(flux, scene, surface, 4 * LEAST).total > 0:
            raise ProblemError(
                f"There is a flux on {labels[surface]}, but sigma is 0 on both sides of its "
                "surface, so no current can flow there. Remove the flux."
            )
    for top, own in members.items():
        inside = part[sources.surface] == top
        supplied, gross = sources.current[inside].sum(), np.abs(sources.current[inside]).sum()
        ledger = _Ledger(scene, own, len(fluxes)) if own else None
        excuse = _excuse(ledger, supplied, gross, shape_of) if ledger else np.zeros(0)
        inflow, flowing = (ledger.inward @ ledger.net, ledger.total.sum()) if ledger else (0, 0)
        imbalance = inflow + supplied
        if abs(imbalance) > excuse.sum() + ROUNDING * gross:
            outer = ledger.net[ledger.surfaces == 0].sum() if ledger else 0.0
            amounts = np.array([imbalance, outer, outer - inflow, supplied])
            share = abs(imbalance) / (flowing + gross)
            raise _refusal(amounts * frame.scale ** (scene.dimension - 2), share, top, labels)
        if ledger and flowing > 0:
            # Rounded currents are put right themselves: the flux may be far smaller than they are.
            removed = np.clip(imbalance, -excuse.sum(), excuse.sum())
            change, rows = -ledger.inward * removed * excuse / excuse.sum(), ledger.surfaces
            result.net[rows], result.total[rows] = ledger.net + change, ledger.total
            result.error[rows] = np.linalg.norm(ledger.errors, axis=1)
            result.correction[rows] = change / np.where(ledger.total > 0, ledger.total, 1)
            imbalance -= removed
        if gross > 0:
            sources.current[inside] -= imbalance * np.abs(sources.current[inside]) / gross
    return result


def _conductors(parent: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """For each surface, the outermost surface of the conductor that it borders, or -1."""
    part = np.where(sigma > 0, np.arange(len(sigma)), -1)
    for surface in (np.flatnonzero(sigma[parent[1:]] > 0) + 1).tolist():
        part[surface] = part[parent[surface]]
    return part


def _excuse(
    ledger: _Ledger, supplied: float, gross: float, shape_of: Callable[[int], Shape]
) -> np.ndarray:
    """How much imbalance each surface can account for, looking no harder than is needed."""

    def imbalance() -> float:
        return float(ledger.inward @ ledger.net + supplied)

    def quadrature() -> np.ndarray:
        own = np.linalg.norm(ledger.errors, axis=1) * (ledger.total > 0)
        return ROUNDING * ledger.total + CONFIDENCE * ledger.error * own / (own.sum() or 1)

    def enough(excuse: np.ndarray) -> bool:
        return bool(abs(imbalance()) <= excuse.sum() + ROUNDING * gross)

    ledger.converge(USUAL)
    if enough(quadrature()):
        return quadrature()

    lost, doubt = np.zeros((2, len(ledger.surfaces)))
    for row in np.flatnonzero((ledger.scene.kind[ledger.surfaces] == MESH) & (ledger.total > 0)):
        surface = ledger.surfaces[row]
        lost[row], doubt[row] = faceting_error(ledger.fluxes[surface], shape_of(surface))
    # Vertices need not lie on the true shape. Those of marching cubes lose up to 2.5 times the
    # estimate, and a mesh that is scaled to the right volume gains a little.
    faceting = doubt + np.abs(lost) * np.where(imbalance() * ledger.inward * lost < 0, 2.5, 0.5)
    if enough(quadrature() + faceting):
        return quadrature() + faceting

    # A narrow patch may have been missed, or have had the same few points in every copy of a rule.
    while ledger.refine(1 / ledger.counts, THOROUGH):
        if enough(quadrature() + faceting):
            ledger.converge(THOROUGH)
    grain = ledger.grain * (4 * np.linalg.norm(ledger.grain) / (ledger.grain.sum() or 1))
    return quadrature() + faceting + grain


def _refusal(amounts: np.ndarray, share: float, top: int, labels: Sequence[str]) -> ProblemError:
    imbalance, boundary, interfaces, currents = amounts + 0.0
    where = f" in {labels[top]}, which an insulator cuts off" if top else ""
    return ProblemError(
        f"The flux does not balance{where}: the imbalance is {imbalance:.6g}, or "
        f"{100 * share:.3g}% of all the current. The integral of the flux over the boundary "
        f"({labels[0]}: {boundary:.6g}), minus that over the interfaces ({interfaces:.6g}), plus "
        f"the point currents ({currents:.6g}) must be 0. Subtract the flux's mean, or give the "
        "current a way out."
    )
