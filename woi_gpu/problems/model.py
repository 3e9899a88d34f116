"""A problem as the estimators see it: surfaces in preorder, within the unit ball."""

from collections.abc import Sequence
from hashlib import sha256
from typing import Any

import numpy as np

from woi_gpu.problems.balance import balance
from woi_gpu.problems.drive import Drive
from woi_gpu.problems.flux import Transfer
from woi_gpu.problems.region import Region, label_of, name_of
from woi_gpu.problems.sharing import sharing
from woi_gpu.problems.sources import Dipole, PointCurrent, place_sources
from woi_gpu.surfaces import Box
from woi_gpu.surfaces.nesting import Layout
from woi_kernels.cpu.random import sobol
from woi_kernels.cpu.sampling import sample


class Model:
    """The equation gamma = beta + alpha K gamma, in the coordinates (x - origin) / scale.

    Units are such that the potential of gamma in those coordinates is the user's u. Arrays have
    one entry for each surface of `scene`.
    """

    shared: Sequence[np.ndarray] = ()  # groups of surfaces with one flux

    def __init__(
        self, regions: Sequence[Region], sources: Sequence[Dipole | PointCurrent], layout: Layout
    ) -> None:
        self.scene, frame, self.region = layout
        self.origin, self.scale = frame
        # Points with seven digits are on the surface, unless the scene is far from the origin.
        offset = min(float(np.abs(self.origin).max()) / self.scale, 3.0)
        self.tolerance = 1e-6 * (1 + offset) + frame.rounding
        ordered = [regions[i] for i in self.region]
        self.names = tuple(map(name_of, ordered, self.region))
        labels = list(map(label_of, ordered, self.region))

        self.sigma = np.array([region.sigma for region in ordered])
        outside = np.append(0.0, self.sigma[self.scene.parent[1:]])
        both = np.where(self.sigma + outside > 0, self.sigma + outside, np.inf)
        self.alpha = 2 * (self.sigma - outside) / both
        self._factor = np.append(2 / both[0], -2 / both[1:])  # beta / b

        self.sources = place_sources(sources, layout, self.sigma, labels, self.tolerance)
        drives = {
            s: Drive(
                r._flux, labels[s], frame, r.surface.bounds if type(r.surface) is Box else None
            )
            for s, r in enumerate(ordered)
            if r._flux is not None and r._flux.rule != 0.0
        }
        net, total, error, self._correction = balance(
            layout,
            self.sigma,
            drives,
            self.sources,
            labels,
            lambda s: ordered[s].surface._shape(frame),
        )
        self.net = net * self._factor  # the integral of beta, balanced, without the sources
        self.total = total * np.abs(self._factor)  # the integral of |beta|
        self.net_error = error * np.abs(self._factor)  # the standard error of `net`
        self.driven = np.flatnonzero(total > 0).astype(np.int32)
        self._drives = {s: drives[s] for s in self.driven.tolist()}
        self.shared = sharing(self.scene, self._drives)

    def beta(
        self,
        surface: int,
        position: Any,
        normal: Any,
        xp: Any = np,
        to_host: Transfer = np.asarray,
        to_device: Transfer = np.asarray,
    ) -> Any:
        """The balanced beta, without the sources, at points of one surface: float64, of `xp`."""
        if (drive := self._drives.get(int(surface))) is None:
            return xp.zeros(len(position))
        b = drive(position, normal, xp, to_host, to_device)
        b += float(self._correction[surface]) * xp.abs(b)
        b *= float(self._factor[surface])
        return b

    def shared_beta(
        self,
        group: np.ndarray,
        surface: Any,
        position: Any,
        normal: Any,
        xp: Any,
        to_host: Transfer,
        to_device: Transfer,
    ) -> Any:
        """The same, at points on the surfaces of one of the `shared` groups."""
        b = self._drives[int(group[0])](position, normal, xp, to_host, to_device)
        b += to_device(self._correction)[surface] * xp.abs(b)
        return b * to_device(self._factor)[surface]

    def fingerprint(self) -> str:
        """A hash of the geometry, the conductivities, the sources and values of the fluxes."""
        scene, digest = self.scene, sha256()
        geometry = scene.kind, scene.parent, scene.center, scene.half, scene.matrix, scene.corners
        for array in (self.origin, [self.scale], *geometry, self.sigma, *self.sources, self.driven):
            digest.update(np.ascontiguousarray(array).tobytes())
        uniforms = sobol(0, np.arange(256), scene.dimension)
        for s in self.driven.tolist():
            drawn = sample(scene, np.full(len(uniforms), s), uniforms)
            values = self.beta(s, drawn.position, drawn.normal) * scene.area[s]
            # Rounding hides the last digits, which differ between machines. The integrals see
            # narrow patches that these few points miss.
            digest.update(f"{self.total[s]:.8e}".encode())
            shares = np.append(values, self.net[s]) / self.total[s]
            digest.update((shares.round(6) + 0.0).tobytes())
        return digest.hexdigest()
