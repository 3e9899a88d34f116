"""Exact answers and small models for the tests of electrodes."""

from itertools import product

import numpy as np
from scipy.special import eval_legendre

import woi_gpu as woi


def spiral(count):
    """Unit vectors spread over the sphere."""
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]


def circle(count):
    angles = 2 * np.pi * np.arange(count) / count
    return angles, np.c_[np.cos(angles), np.sin(angles)]


def shells(radii, sigma, dimension=3):
    balls = [woi.Sphere(np.zeros(dimension), radius) for radius in radii]
    return woi.Problem([woi.Region(ball, value) for ball, value in zip(balls, sigma)])


def ball_voltages(directions, chord, currents, core=0.0, contrast=1.0):
    """For caps on the unit ball of conductivity 1, around a concentric ball of radius `core`."""
    n, edge = np.arange(1, 3001), 1 - chord**2 / 2
    caps = (eval_legendre(n - 1, edge) - eval_legendre(n + 1, edge)) / ((2 * n + 1) * (1 - edge))
    echo = n * (1 - contrast) / (n * contrast + n + 1) * core ** (2 * n + 1.0)
    series = (2 * n + 1) / (4 * np.pi) * caps**2 * (1 + echo) / (n - (n + 1) * echo)
    u = np.polynomial.legendre.legval(directions @ directions.T, np.r_[0, series]) @ currents
    return u - u.mean(axis=0)


def box_leadfield(size, electrodes, dipoles, terms=60):
    """For the box from 0 to `size`, of conductivity 1, with electrodes on its last upper face."""
    d, height = len(size), size[-1]
    modes = np.array(list(product(range(terms), repeat=d - 1)))[1:]
    wave = np.pi * modes / size[:-1]
    k = np.linalg.norm(wave, axis=1)
    reading = np.cos(electrodes[:, None, :-1] * wave).prod(axis=2)
    reading *= np.where(modes, 2, 1).prod(axis=1) / np.prod(size[:-1])
    x = dipoles[:, None, :d] + 1e-30j * dipoles[:, None, d:]  # a derivative by a complex step
    depth = (np.exp(k * (x[..., -1] - height)) + np.exp(-k * (x[..., -1] + height))) / k
    source = np.cos(x[..., :-1] * wave).prod(axis=2) * depth / -np.expm1(-2 * k * height)
    u = reading @ source.imag.T / 1e-30
    return u - u.mean(axis=0)


def right(result, exact, within):
    """The error is within the error bars, and those are sharp enough for that to mean something."""
    error, bar, size = (
        np.sqrt(np.nanmean(part**2, axis=0)) for part in (result.u - exact, result.u_stderr, exact)
    )
    return bool((bar < within * size).all() and (error < 3 * bar).all())
