"""The voltage of a patch that is much smaller than the cells around it.

Where the boundary bends, a patch induces a charge as narrow as itself. Polynomials of any degree on
a wide cell miss it alike, so comparing degrees would not show the loss. Its first term needs no
solve, and is integrated on cells that shrink all the way down to that one patch.
"""

from functools import cached_property

import numpy as np

from woi_gpu.measurements.cells.contacts import Contacts, Probes
from woi_gpu.measurements.cells.operator import deposits
from woi_gpu.measurements.cells.partition import Grading, partition
from woi_gpu.measurements.cells.pieces import Pieces
from woi_gpu.measurements.cells.polynomials import Polynomials
from woi_gpu.runs import check_stop
from woi_kernels.cpu.cells.integrals import POTENTIAL
from woi_kernels.scene import Scene

RESOLVED = 3  # the radius of the nearest cell, in patch radii, up to which nothing is lost
CELLS_PER_OCTAVE = {2: 3, 3: 20}


def _echo(basis: Polynomials, potential: np.ndarray, induced: np.ndarray) -> float:
    """The potential at a patch of the charge that it first induces on the boundary."""
    own = basis.cells.surface == 0
    return float(np.vdot(potential[own], np.linalg.solve(basis.mass[own], induced[own, :, None])))


class Closeups:
    """Each patch's close-up is made when first needed, and then serves every replica."""

    def __init__(self, scene: Scene, sheets: Pieces, contacts: Contacts) -> None:
        self.scene, self.contacts = scene, contacts
        self.boundary = sheets.take(sheets.surface == 0)
        self.echoes: dict[int, float] = {}

    def losses(self, basis: Polynomials, potentials: np.ndarray, induced: np.ndarray) -> np.ndarray:
        """For each electrode, the part of its first echo that these cells miss."""
        radius, own = self.contacts.radius, basis.cells.surface == 0
        nearest = (potentials[:, own, 0] / basis.area[own]).argmax(axis=1)
        out = np.zeros(len(radius))
        small = (radius > 0) & (basis.cells.radius[nearest] > RESOLVED * radius)
        for k in np.flatnonzero(small).tolist():
            if k not in self.echoes:
                self.echoes[k] = self._close_echo(k)
            out[k] = self.echoes[k] - _echo(basis, potentials[k], induced[k])
        return out

    def _close_echo(self, electrode: int) -> float:
        check_stop()
        scene, position, radius = self.scene, self.contacts.position, self.contacts.radius
        grading = Grading(np.ones(1), position[[electrode]], radius[[electrode]])
        count = int(CELLS_PER_OCTAVE[scene.dimension] * np.log2(4 / radius[electrode]))
        basis = Polynomials(scene, partition(scene, self.boundary, grading, count, 0), 1)
        points, weight = self.probes.samples(electrode)
        potential = np.tensordot(weight, basis.integrate(POTENTIAL, points), 1)
        return _echo(basis, potential, 2 * np.tensordot(weight, deposits(basis, points, 0), 1))

    @cached_property
    def probes(self) -> Probes:
        return Probes(self.scene, self.contacts, 2)
