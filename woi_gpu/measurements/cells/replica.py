"""One independent estimate: its own cells and samples, and one factored matrix for all sources.

A unit current into an electrode has the charge 2 / sigma on that electrode, which is integrated as
it is, and an induced charge, which is smoother and is held on the cells.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from woi_gpu.measurements.cells.closeups import Closeups
from woi_gpu.measurements.cells.contacts import Contacts, Probes
from woi_gpu.measurements.cells.operator import System, deposits, kernel_matrix
from woi_gpu.measurements.cells.partition import Grading, partition
from woi_gpu.measurements.cells.pieces import Pieces
from woi_gpu.measurements.cells.polynomials import Polynomials, term_count
from woi_gpu.runs import check_stop
from woi_gpu.runs.clock import Clock
from woi_kernels.cpu.cells.integrals import POTENTIAL, SLOPE
from woi_kernels.cpu.random import derive
from woi_kernels.scene import Scene

DIPOLES_AT_ONCE = 1024
DEGREES = 3


class Dipoles(NamedTuple):
    rows: np.ndarray  # (n, 2d) position, then moment
    shell: np.ndarray  # the surface whose inside is solved on its own; -1 if no current gets there
    direct: bool


@dataclass(frozen=True)
class Setup:
    """What all replicas share, in scene coordinates."""

    scene: Scene
    sigma: np.ndarray
    alpha: np.ndarray
    sheets: Pieces  # of the surfaces that can hold charge
    grading: Grading
    contacts: Contacts
    dipoles: Dipoles | None

    @cached_property
    def closeups(self) -> Closeups:
        return Closeups(self.scene, self.sheets, self.contacts)


def replica(setup: Setup, task: tuple[int, int]) -> tuple[np.ndarray, Clock]:
    """Voltages at the electrodes, from each dipole or else from a unit current into each electrode.

    There are four such matrices: the estimate; the same with polynomials of two lower degrees; and
    the part of the estimate that corrects for patches smaller than their cells.
    """
    (count, key), scene, clock = task, setup.scene, Clock()
    with clock("cells"):
        cells = partition(scene, setup.sheets, setup.grading, count, derive(key, 0))
        basis = Polynomials(scene, cells, derive(key, 1))
        probes = Probes(scene, setup.contacts, derive(key, 2))
    with clock("matrix"):
        kernel = kernel_matrix(basis)
        induced = probes.mean(lambda x: deposits(basis, x, 0)) * setup.alpha[cells.surface, None]

    def systems(top: int) -> list[System]:
        """For the inside of surface `top`, as if it were the boundary."""
        some = slice(*np.searchsorted(cells.surface, [top, scene.last[top]]).tolist())
        alpha = np.where(np.arange(len(setup.alpha)) == top, 2.0, setup.alpha)
        check_stop()
        with clock("factor"):
            terms = [term_count(scene.dimension, lowered_by) for lowered_by in range(DEGREES)]
            return [System(kernel, basis, alpha, some, count) for count in terms]

    whole = systems(0)
    if setup.dipoles is None:
        with clock("read"):
            out = _between_electrodes(whole, induced, basis, probes, setup.closeups)
    else:
        out = np.zeros((DEGREES + 1, len(induced), len(setup.dipoles.shell)))
        for shell in np.unique(setup.dipoles.shell[setup.dipoles.shell >= 0]).tolist():
            inner = systems(shell) if shell else whole
            with clock("read"):
                links = [_Link(setup, basis, induced, *pair, shell) for pair in zip(whole, inner)]
                _from_dipoles(setup.dipoles, shell, links, basis, probes, out)
    return out * (2 / setup.sigma[0]), clock


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Sums over cells and over the monomials that both have: (len(first), len(second))."""
    terms = min(first.shape[2], second.shape[2])
    return np.tensordot(first[..., :terms], second[..., :terms], ((1, 2), (1, 2)))


def _between_electrodes(
    systems: list[System],
    induced: np.ndarray,
    basis: Polynomials,
    probes: Probes,
    closeups: Closeups,
) -> np.ndarray:
    potentials = probes.mean(lambda x: basis.integrate(POTENTIAL, x))
    densities = [each.coefficients(each.solve(induced[..., : each.terms])) for each in systems]
    out = probes.mutual_potentials() + np.stack([_dot(potentials, each) for each in densities])
    lost = np.diag(closeups.losses(basis, potentials, induced))
    return np.stack([*((out + out.mT) / 2 + lost), lost])  # reciprocity makes them symmetric


class _Link:
    """The linear map between the electrodes and the charge that makes the field inside a shell.

    Inside a poor conductor, such as a skull, the field is a small difference between those of large
    charges. The flux through the shell's surface is a known share of the charge on it, though, and
    the inside is solved again from that flux, with no cancellation.
    """

    def __init__(
        self,
        setup: Setup,
        basis: Polynomials,
        induced: np.ndarray,
        whole: System,
        inner: System,
        shell: int,
    ) -> None:
        self.whole, self.inner, self.induced = whole, inner, induced[..., : whole.terms]
        self.share = None
        if shell:
            contrast = setup.sigma[shell] / setup.sigma[setup.scene.parent[shell]]
            self.share = (basis.cells.surface[inner.some, None] == shell) * (2 / (1 - contrast))

    def densities(self) -> np.ndarray:
        """The charge density for each electrode: one solve apiece."""
        moments = self.whole.solve(self.induced)
        if self.share is not None:
            moments = self.inner.solve(moments[:, self.inner.some] * self.share)
        return self.inner.coefficients(moments)

    def voltages(self, free: np.ndarray) -> np.ndarray:
        """From the moments of each dipole's free-space potential: one solve apiece."""
        potential = self.inner.coefficients(free)
        if self.share is not None:
            isolated = self.inner.solve(potential, transposed=True)
            potential = np.zeros((len(free), *self.induced.shape[1:]))
            potential[:, self.inner.some] = isolated * self.share
        return _dot(self.induced, self.whole.solve(potential, transposed=True))


def _from_dipoles(
    dipoles: Dipoles,
    shell: int,
    links: list[_Link],
    basis: Polynomials,
    probes: Probes,
    out: np.ndarray,
) -> None:
    densities = [] if dipoles.direct else [link.densities() for link in links]
    chosen = np.flatnonzero(dipoles.shell == shell)
    chosen = chosen[KDTree(dipoles.rows[chosen, : basis.scene.dimension]).indices]  # by place
    for rows in np.split(chosen, range(DIPOLES_AT_ONCE, len(chosen), DIPOLES_AT_ONCE)):
        check_stop()
        free = basis.integrate(SLOPE, dipoles.rows[rows], links[0].inner.some)
        for k, link in enumerate(links):
            out[k][:, rows] = link.voltages(free) if dipoles.direct else _dot(densities[k], free)
        if not shell:
            out[:DEGREES, :, rows] += probes.slopes(dipoles.rows[rows])
