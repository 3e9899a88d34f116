"""What a Taylor polynomial cuts off, judged from its last term."""

from typing import NamedTuple

import numpy as np
from scipy.special import hyp2f1

from woi_gpu.evaluation.sharpness import CRACK
from woi_kernels.green import ORDER, sphere_area

SIGNIFICANT = 2.5  # standard errors by which a last term must stand out from its noise
DEPTH = 0.4  # of a feature's size: a focus lies half a radius behind its tip, and probes overrate
MISSED = 0.5  # of the density of charge: the part of a gradient that the closest charges make
ROUND_NOISE = 4.0  # variances that one round of many takes off, so that its noise is not kept


class Series(NamedTuple):
    """E expansions, with a column for u and any for the gradient."""

    last: np.ndarray  # (E, columns) the last term, as the mean over clouds and rounds
    noise: np.ndarray  # the variance of that mean
    variance: np.ndarray  # that of the point's whole value, at the end of the run
    arm: np.ndarray  # (E,) from the centre to the point
    radius: np.ndarray
    share: np.ndarray  # (E, 1) of the run, in the clouds that the mean is of


class Tail(NamedTuple):
    """The terms past the last, for each expansion and column."""

    square: np.ndarray  # what joins the variance
    matters: np.ndarray  # whether they are known to exceed the noise, so that a shorter radius pays


def tail(series: Series, feature: np.ndarray, power: np.ndarray) -> Tail:
    """What is cut off, where the gradient may grow as r^-`power` toward a `feature` so far away.

    Where the surface is smooth, the tail counts as one more last term, if that stands out from its
    noise. Near a feature it may be many times larger, so even a term that its noise hides counts.
    """
    mean, noise, variance, arm, radius, share = series
    ratio = np.minimum(arm, radius) / (radius + DEPTH * feature)  # of each term to the one before
    suspicion = np.minimum(power / CRACK, 1.0)[:, None]  # a weak singularity hides less in noise
    square, matters = np.zeros_like(mean), np.zeros(mean.shape, bool)
    # u has one more degree than its gradient, and is less singular by one power.
    parts = [(slice(0, 1), ORDER, power - 1), (slice(1, None), ORDER - 1, power)]
    for columns, degree, growth in parts[: mean.shape[1]]:
        seen, spread = mean[:, columns] ** 2, noise[:, columns]
        gain = terms_to_come(ratio, growth, degree)[:, None] ** 2
        certain = (seen - SIGNIFICANT**2 * spread).sum(axis=1, keepdims=True)
        clear = np.maximum(gain, 1) * certain > variance[:, columns].sum(axis=1, keepdims=True)

        possible = np.maximum(seen - ROUND_NOISE * (1 - share) * spread, share * spread)
        lost = np.maximum(clear * np.maximum(gain, 1) * seen, suspicion**2 * gain * possible)
        # Later terms may point another way, so no component has less than the mean.
        square[:, columns] = np.maximum(lost, lost.mean(axis=1, keepdims=True))
        matters[:, columns] = clear
    return Tail(square, matters)


def terms_to_come(q: np.ndarray, p: np.ndarray, n: int) -> np.ndarray:
    """In the Taylor series of (1 - q)^-p, all terms past degree n over that of degree n.

    Each term is q (n + p) / (n + 1) times the one before, so this is 2F1(1, n + p; n + 1; q) - 1.
    """
    out, near = np.zeros(len(q)), q > 0
    out[near] = hyp2f1(1, n + p[near], n + 1, q[near]) - 1
    return out


def missed(spans: np.ndarray, density: np.ndarray, dimension: int, clouds: int) -> np.ndarray:
    """The square of what each column of a gradient lacks, if no cloud has a charge close by.

    That happens where an expansion `spans` much less than one spacing. All clouds then agree, so
    their spread does not show it. The chance of it falls exponentially with the charges expected.
    """
    sheet = dimension - 1
    expected = clouds * sphere_area(sheet) / sheet * spans**sheet
    return ((MISSED * density) ** 2 * np.exp(-expected / 2))[:, None]
