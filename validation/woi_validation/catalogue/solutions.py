"""Exact solutions, and the fluxes that produce them. All can be pickled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from woi_validation.shapes import Floats

_ON_SURFACE = 1 + 1e-9  # a point on a sphere takes the gradient from inside


class Solution(Protocol):
    def value(self, x: Floats) -> Floats: ...

    def gradient(self, x: Floats) -> Floats: ...


def _norm(x: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", x, x))


@dataclass(frozen=True)
class NormalFlux:
    """``jump`` times the normal derivative of a solution."""

    solution: Solution
    jump: float

    def __call__(self, x: Floats, normal: Floats) -> Floats:
        return self.jump * np.einsum("ij,ij->i", self.solution.gradient(x), normal)


@dataclass(frozen=True)
class Polynomial:
    """The real part of ``factor * (x + iy)**degree``, in any dimension."""

    degree: int
    factor: complex = 1

    def value(self, x: Floats) -> Floats:
        return (self.factor * (x[:, 0] + 1j * x[:, 1]) ** self.degree).real

    def gradient(self, x: Floats) -> Floats:
        slope = self.factor * self.degree * (x[:, 0] + 1j * x[:, 1]) ** (self.degree - 1)
        result = np.zeros(x.shape)
        result[:, 0], result[:, 1] = slope.real, -slope.imag
        return result

    def flux(self, x: Floats, normal: Floats) -> Floats:
        return self.value(x)


@dataclass(frozen=True)
class PointCharge:
    """``r**(2 - d)``."""

    def value(self, x: Floats) -> Floats:
        return _norm(x) ** (2 - x.shape[1])

    def gradient(self, x: Floats) -> Floats:
        return x * ((2 - x.shape[1]) / _norm(x) ** x.shape[1])[:, None]


class Wave:
    """``exp(a . z) sin(b . z)`` with a and b oblique to the axes, scaled to fit given bounds.

    It is not a polynomial, which finite elements would reproduce exactly.
    """

    def __init__(self, bounds: Floats) -> None:
        self.center = bounds.mean(axis=0)
        ramp = np.arange(1.0, len(self.center) + 1)
        a = 1 / ramp
        b = ramp - a * (a @ ramp) / (a @ a)
        half = (bounds[1] - bounds[0]).max() / 2
        self.a, self.b = (v / np.linalg.norm(v) / half for v in (a, b))

    def value(self, x: Floats) -> Floats:
        z = x - self.center
        return np.exp(z @ self.a) * np.sin(z @ self.b)

    def gradient(self, x: Floats) -> Floats:
        z = x - self.center
        size, phase = np.exp(z @ self.a), z @ self.b
        return np.outer(size * np.sin(phase), self.a) + np.outer(size * np.cos(phase), self.b)


class Shells:
    """Concentric spheres, outermost first, with a harmonic polynomial as the boundary's flux.

    In each shell u is the polynomial times ``a + b * r**power``.
    """

    def __init__(
        self, dimension: int, radii: Sequence[float], sigma: Sequence[float], drive: Polynomial
    ) -> None:
        self.radii, self.drive = np.array(radii, dtype=float), drive
        self.power = 2 - dimension - 2 * drive.degree
        exponents = np.array([drive.degree, drive.degree + self.power])
        # Carry u and the radial current outward from the core, where b = 0.
        pairs = [np.array([1.0, 0.0])]
        for i in range(len(radii) - 1, 0, -1):
            value = np.array([1, self.radii[i] ** self.power])
            inside = [value @ pairs[0], sigma[i] / sigma[i - 1] * (exponents * value) @ pairs[0]]
            pairs.insert(0, np.linalg.solve([value, exponents * value], inside))
        current = sigma[0] * (exponents * [1, self.radii[0] ** self.power]) @ pairs[0] / radii[0]
        self.coefficients = np.array(pairs) / current

    def _radial(self, x: Floats) -> tuple[Floats, Floats]:
        """The radial factor, and its derivative over r."""
        r = np.maximum(_norm(x), self.radii[-1] / 2)
        a, b = self.coefficients[(r[:, None] <= self.radii[1:] * _ON_SURFACE).sum(axis=1)].T
        return a + b * r**self.power, b * self.power * r ** (self.power - 2)

    def value(self, x: Floats) -> Floats:
        return self._radial(x)[0] * self.drive.value(x)

    def gradient(self, x: Floats) -> Floats:
        factor, slope = self._radial(x)
        return factor[:, None] * self.drive.gradient(x) + (slope * self.drive.value(x))[:, None] * x


class BallInField:
    """A ball of conductivity ``contrast`` in a medium of 1, in a unit field along x."""

    def __init__(self, center: Floats, radius: float, contrast: float) -> None:
        self.center, self.radius = center, radius
        self.strength = (1 - contrast) / (len(center) - 1 + contrast)

    def _parts(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        z = x - self.center
        r = np.maximum(_norm(z), self.radius)
        return z, r, self.strength * (self.radius / r) ** len(self.center)

    def value(self, x: Floats) -> Floats:
        z, _, induced = self._parts(x)
        return z[:, 0] * (1 + induced)

    def gradient(self, x: Floats) -> Floats:
        z, r, induced = self._parts(x)
        outside = r > self.radius * _ON_SURFACE
        result = z * (-len(self.center) * outside * induced * z[:, 0] / r**2)[:, None]
        result[:, 0] += 1 + induced
        return result
