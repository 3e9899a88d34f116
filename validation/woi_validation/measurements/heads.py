"""OpenMEEG's test heads: their files, and OpenMEEG's own solution of them."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import woi_gpu as woi

RADII, SIGMA = (1.0, 0.92, 0.87), (1.0, 0.0125, 1.0)  # of the spheres that the heads approximate


class OpenMEEGHead:
    """The folder HeadN of OpenMEEG's data, with its table of exact voltages."""

    def __init__(self, geometry: Path) -> None:
        self.name, self.geometry = geometry.stem, geometry
        self.electrodes = woi.Electrodes.load(geometry.with_suffix(".patches"))
        self.dipoles = np.loadtxt(geometry.with_suffix(".dip"))
        table = np.loadtxt(geometry.with_name(f"eeg_{self.name.lower()}_analytic.txt"))
        self.exact = table - table.mean(axis=0)

    @classmethod
    def find(cls, folder: Path) -> "OpenMEEGHead":
        own = folder / f"{folder.resolve().name}.geom"
        for path in (folder / "Head3" / "Head3.geom", folder / "Head3.geom", own):
            if path.is_file():
                return cls(path)
        raise woi.ProblemError(
            f"{folder} has no Head3.geom. Give a copy of data/Head3 from "
            "github.com/openmeeg/openmeeg, with tests/analytic/eeg_head3_analytic.txt in it."
        )

    def problem(self) -> woi.Problem:
        return woi.read_openmeeg(self.geometry, self.geometry.with_suffix(".cond"))


class Peer:
    """OpenMEEG's symmetric boundary elements, with its default quadrature."""

    def __init__(self, head: OpenMEEGHead) -> None:
        import openmeeg

        began, self.library = time.perf_counter(), openmeeg
        openmeeg.set_log_level("error")
        files = (str(head.geometry.with_suffix(end)) for end in (".geom", ".cond"))
        self.geometry = openmeeg.read_geometry(*files)
        sensors = openmeeg.Sensors()
        sensors.load(str(head.geometry.with_suffix(".patches")))
        inverse = openmeeg.HeadMat(self.geometry)
        inverse.invert()
        # This product is the same for all dipoles, so a long run need not repeat it.
        self.transfer = np.array((openmeeg.Head2EEGMat(self.geometry, sensors) * inverse).array())
        self.seconds = time.perf_counter() - began

    def leadfield(self, dipoles: np.ndarray, cap: float = np.inf) -> tuple[np.ndarray, float]:
        """For the dipoles started within `cap` seconds; and the time, set-up included."""
        began = time.perf_counter()

        def parts() -> Iterator[np.ndarray]:
            for some in np.split(dipoles, range(200, len(dipoles), 200)):
                matrix = self.library.Matrix(np.asfortranarray(some))
                sources = self.library.DipSourceMat(self.geometry, matrix, "Brain")
                yield self.transfer @ sources.array()
                if time.perf_counter() - began > cap:
                    return

        u = np.hstack(list(parts()))
        return u - u.mean(axis=0), self.seconds + time.perf_counter() - began
