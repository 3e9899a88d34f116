"""The targets for electrode measurements, a method for each section."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np

import woi_gpu as woi
from woi_validation.measurements.exact import disc_voltages, shell_leadfield
from woi_validation.measurements.heads import RADII, SIGMA, OpenMEEGHead, Peer
from woi_validation.reports.tables import percent, significant
from woi_validation.studies.targets import Verdict

_NO_DATA: Verdict = ("OpenMEEG's head", "skipped: give --openmeeg DIR", "", None)
_HEIGHTS = (0.425, 0.68, 0.765, 0.8075, 0.8415, 0.8075)  # as in OpenMEEG's test


def _relative(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Column by column."""
    return np.linalg.norm(part, axis=0) / np.linalg.norm(whole, axis=0)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _listed(shares: np.ndarray) -> str:
    return ", ".join(significant(100 * share, 2) for share in shares) + "%"


def _all_within(what: str, errors: np.ndarray, limit: float) -> Verdict:
    return what, _listed(errors), percent(limit), bool(errors.max() <= limit)


def _covered(what: str, error: np.ndarray, bar: np.ndarray) -> Verdict:
    worst = float(_relative(error, bar).max())
    return f"{what}: error over error bar, worst column", f"{worst:.2f}", "2", worst <= 2


def _spheres(sigma: tuple[float, ...] = SIGMA, **options: Any) -> woi.Problem:
    regions = [woi.Region(woi.Sphere([0, 0, 0], r), value) for r, value in zip(RADII, sigma)]
    return woi.Problem(regions, **options)


def _in_ball(count: int, radius: float) -> np.ndarray:
    """Dipoles with uniform positions and directions."""
    rng = np.random.default_rng(0)
    arms = rng.normal(size=(count, 2, 3))
    arms /= np.linalg.norm(arms, axis=2, keepdims=True)
    arms[:, 0] *= radius * rng.random((count, 1)) ** (1 / 3)
    return arms.reshape(count, 6)


@dataclass
class Study:
    data: OpenMEEGHead | None
    walkers: int
    many: int  # dipoles in the long race
    cap: float  # OpenMEEG's seconds for them

    @cached_property
    def _sensors(self) -> tuple[woi.Electrodes, np.ndarray]:
        """OpenMEEG's electrodes and dipoles, or else the like."""
        if self.data:
            return self.data.electrodes, self.data.dipoles
        z, turn = np.linspace(1, -0.3, 128), np.arange(128) * np.pi * (3 - 5**0.5)
        around = np.sqrt(1 - z**2) * [np.cos(turn), np.sin(turn)]
        dipoles = [[0, 0, height, k < 5, 0, 1] for k, height in enumerate(_HEIGHTS)]
        return woi.Electrodes(np.c_[around.T, z]), np.array(dipoles)

    @cached_property
    def _on_spheres(self) -> Any:
        return woi.leadfield(_spheres(), *self._sensors, "direct", walkers=self.walkers)

    def _timed(self, dipoles: np.ndarray, walkers: int) -> tuple[Any, float]:
        """From OpenMEEG's files to the matrix, once the kernels are compiled."""
        assert self.data
        electrodes = self.data.electrodes
        woi.leadfield(_spheres((1, 1, 1)), electrodes, [0, 0, 0, 0, 0, 1], walkers=100)
        began = time.perf_counter()
        found = woi.leadfield(self.data.problem(), electrodes, dipoles, walkers=walkers)
        return found, time.perf_counter() - began

    @cached_property
    def _on_meshes(self) -> tuple[Any, float]:
        return self._timed(self._sensors[1], self.walkers)

    def tank(self) -> Iterator[Verdict]:
        """Sixteen arcs on a disc, and an inclusion off its centre."""
        angles, half, center, radius = np.arange(16) * np.pi / 8, 0.05, 0.4 + 0.2j, 0.25
        electrodes = woi.Electrodes(np.c_[np.cos(angles), np.sin(angles)], 2 * np.sin(half / 2))
        currents, disc = electrodes.adjacent(), woi.Region(woi.Sphere([0, 0], 1), 1)
        empty = woi.voltages(woi.Problem([disc]), electrodes, currents, walkers=self.walkers)
        before = disc_voltages(angles, half, currents)
        for seed, contrast in enumerate((5, 0), 1):
            inclusion = woi.Region(woi.Sphere([center.real, center.imag], radius), contrast)
            problem, name = woi.Problem([disc, inclusion]), f"inclusion of sigma {contrast}"
            found = woi.voltages(problem, electrodes, currents, walkers=self.walkers, seed=seed)
            exact = disc_voltages(angles, half, currents, center, radius, contrast)
            error, change = _rms(found.u - exact) / _rms(exact), exact - before
            yield _all_within(f"{name}: error", np.array([error]), 0.005)
            error = _rms(found.u - empty.u - change) / _rms(change)
            yield _all_within(f"{name}: error of the change", np.array([error]), 0.05)
            ratio = _rms(found.u - exact) / _rms(found.u_stderr)
            yield f"{name}: error over error bar", f"{ratio:.2f}", "2", ratio <= 2

    def spheres(self) -> Iterator[Verdict]:
        electrodes, dipoles = self._sensors
        found, exact = (
            self._on_spheres,
            shell_leadfield(RADII, SIGMA, electrodes.positions, dipoles),
        )
        yield _all_within("six dipoles: errors", _relative(found.u - exact, exact), 0.02)
        yield "six dipoles: error bars", _listed(_relative(found.u_stderr, exact)), "", None
        yield _covered("six dipoles", found.u - exact, found.u_stderr)

    def routes(self) -> Iterator[Verdict]:
        """With different seeds; and against the swarm, whose dipole is a source of the problem."""
        (electrodes, dipoles), direct = self._sensors, self._on_spheres
        other = woi.leadfield(
            _spheres(), *self._sensors, "reciprocal", walkers=self.walkers, seed=1
        )
        apart, name = other.u - direct.u, "direct against reciprocal"
        yield f"{name}: differences", _listed(_relative(apart, direct.u)), "", None
        yield _covered(name, apart, np.hypot(other.u_stderr, direct.u_stderr))
        mild, name = (1.0, 0.2, 1.0), "reciprocal against the swarm, skull of sigma 0.2"
        cells = woi.leadfield(_spheres(mild), electrodes, dipoles[1], "reciprocal", walkers=1e5)
        problem = _spheres(mild, sources=[woi.Dipole(*dipoles[1].reshape(2, 3))])
        swarm = woi.solve(problem, electrodes.positions, walkers=self.walkers / 5, reference="mean")
        apart = cells.u - swarm.u[:, None]
        yield f"{name}: difference", _listed(_relative(apart, cells.u)), "", None
        yield _covered(name, apart, np.hypot(cells.u_stderr, swarm.u_stderr[:, None]))

    def head(self) -> Iterator[Verdict]:
        if not self.data:
            yield _NO_DATA
            return
        found, exact, name = self._on_meshes[0], self.data.exact, self.data.name
        yield _all_within(
            f"{name}: errors against the table", _relative(found.u - exact, exact), 0.04
        )
        yield f"{name}: error bars", _listed(_relative(found.u_stderr, exact)), "", None

    def race(self) -> Iterator[Verdict]:
        """Errors are against true spheres, so both codes' include the faceting."""
        if not self.data or not find_spec("openmeeg"):
            yield ("OpenMEEG", "skipped: pip install openmeeg", "", None) if self.data else _NO_DATA
            return
        peer, exact = Peer(self.data), self.data.exact
        theirs = peer.leadfield(self.data.dipoles)
        yield "6 dipoles: OpenMEEG's errors", _listed(_relative(theirs[0] - exact, exact)), "", None
        yield from _race(self._on_meshes, theirs, exact)
        dipoles = _in_ball(self.many, min(max(_HEIGHTS), 0.97 * self._brain_radius()))
        exact = shell_leadfield(RADII, SIGMA, self.data.electrodes.positions, dipoles)
        # Dipoles under the whole skull need more cells than six do, to match OpenMEEG's error.
        ours = self._timed(dipoles, 3 * self.walkers)
        yield from _race(ours, peer.leadfield(dipoles, self.cap), exact)

    def _brain_radius(self) -> float:
        assert self.data
        return min(-r.surface.distance([[0, 0, 0]])[0] for r in self.data.problem().regions)


def _race(
    ours: tuple[Any, float], theirs: tuple[np.ndarray, float], exact: np.ndarray
) -> Iterator[Verdict]:
    """If OpenMEEG ran out of time, errors are compared on the dipoles that it did."""
    done, name = theirs[0].shape[1], f"{exact.shape[1]:,} dipoles"
    cut = f" for the first {done:,}" if done < exact.shape[1] else ""
    both = [
        _relative(u[:, :done] - exact[:, :done], exact[:, :done]) for u in (ours[0].u, theirs[0])
    ]
    for kind, measure in (("RMS", _rms), ("largest", np.max)):
        mine, peer = (float(measure(errors)) for errors in both)
        yield (
            f"{name}: {kind} error{cut}",
            percent(mine),
            f"OpenMEEG's {percent(peer)}",
            mine <= peer,
        )
    measured = f"{ours[1]:.3g} s at {ours[0].stats['walkers']:,} walkers"
    target = f"OpenMEEG's {theirs[1]:.3g} s{cut}"
    yield f"{name}: time", measured, target, ours[1] <= theirs[1]
