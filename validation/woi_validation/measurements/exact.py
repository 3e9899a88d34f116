"""Exact voltages: a dipole in concentric spheres, and a disc with a round inclusion."""

from collections.abc import Sequence

import numpy as np


def _gains(radii: Sequence[float], sigma: Sequence[float], degree: np.ndarray) -> np.ndarray:
    """The boundary's potential for a source (r / radii[-1])^-(degree + 1) in the innermost ball."""
    n, r = degree, radii
    # Work inwards with the potential and r sigma times its slope, from 1 and 0 on the boundary.
    value, current, scale = np.ones(len(n)), np.zeros(len(n)), np.ones(len(n))
    for k in range(len(r) - 1):
        falling, ratio = (n * value - current / sigma[k]) / (2 * n + 1), r[k + 1] / r[k]
        rising = (value - falling) * ratio ** (2 * n + 1)
        value, current = rising + falling, sigma[k] * (n * rising - (n + 1) * falling)
        scale *= ratio ** (n + 1)
    return scale * (2 * n + 1) / (n * value - current / sigma[-1])


def shell_leadfield(
    radii: Sequence[float], sigma: Sequence[float], electrodes: np.ndarray, dipoles: np.ndarray
) -> np.ndarray:
    """For dipoles in the innermost of spheres about the origin, listed from the outside in."""
    toward = electrodes / np.linalg.norm(electrodes, axis=1, keepdims=True)
    length = np.maximum(np.linalg.norm(dipoles[:, :3], axis=1), 1e-300)
    axis, moment = dipoles[:, :3] / length[:, None], dipoles[:, 3:]
    cosine, radial = toward @ axis.T, np.vecdot(axis, moment)
    across = toward @ moment.T - cosine * radial
    terms = int(-25 / np.log(max(length.max() / radii[0], 0.1)))
    gains = _gains(radii, sigma, np.arange(1.0, terms + 1))
    before, legendre, slope, u = np.ones_like(cosine), cosine, np.ones_like(cosine), 0 * cosine
    for n, gain in enumerate(gains, 1):
        u += gain * (length / radii[-1]) ** (n - 1) * (n * radial * legendre + across * slope)
        slope = (n + 1) * legendre + cosine * slope
        before, legendre = legendre, ((2 * n + 1) * cosine * legendre - n * before) / (n + 1)
    u /= 4 * np.pi * sigma[-1] * radii[-1] ** 2
    return u - u.mean(axis=0)


def disc_voltages(
    angles: np.ndarray,
    half_angle: float,
    currents: np.ndarray,
    center: complex = 0,
    radius: float = 0.0,
    contrast: float = 1.0,
) -> np.ndarray:
    """For arcs on the unit disc of conductivity 1, with a round inclusion of that `contrast`.

    A Moebius map of the disc makes the inclusion concentric, and there each Fourier mode is known.
    """
    n = np.arange(1, 200_001)
    arcs = np.exp(1j * np.outer(angles, n)) * np.sinc(n * half_angle / np.pi)
    matrix = ((arcs / n) @ arcs.conj().T).real / np.pi
    if radius:
        far = 1 + abs(center) ** 2 - radius**2
        pole = 2 * center / (far + np.sqrt(far**2 - 4 * abs(center) ** 2))

        def image(z: np.ndarray) -> np.ndarray:
            return (z - pole) / (1 - np.conj(pole) * z)

        n, (x, w) = np.arange(1, 401), np.polynomial.legendre.leggauss(48)
        fading = (1 - contrast) / (1 + contrast) * abs(image(np.array(center + radius))) ** (2 * n)
        arcs = image(np.exp(1j * (angles[:, None, None] + half_angle * x))) ** n[:, None] @ w / 2
        matrix += ((arcs * 2 * fading / (1 - fading) / n) @ arcs.conj().T).real / np.pi
    u = matrix @ currents
    return u - u.mean(axis=0)
