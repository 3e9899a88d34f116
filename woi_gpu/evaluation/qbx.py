"""Quadrature by expansion (QBX): near a surface, a Taylor polynomial replaces the plain sum.

A long radius has the least noise, and a short one the least bias. Each expansion starts long, and
is shortened while what it cuts off exceeds the noise: for u and for the gradient separately. Once
the radius is down to the spacing of the charges, what is still cut off joins the error bar.
"""

from typing import NamedTuple

import numpy as np

from woi_gpu.evaluation import truncation
from woi_gpu.evaluation.centers import SMALLEST, place_centers
from woi_gpu.evaluation.clouds import Clouds, mean_and_variance
from woi_gpu.evaluation.expansions import SPAN, Expansions, nearest_walls
from woi_gpu.evaluation.last_terms import LastTerms
from woi_gpu.evaluation.sharpness import TIP, features_near
from woi_gpu.problems.geometry import Geometry

LEVELS = 8  # radii that are tried at most
NOISE_STEP = 4.0  # the next radius covers so many times less area
SHORTEST_STEP = 0.5  # but is at least this much of the one before
NEGLIGIBLE = 0.5  # of the variance: a tail whose square cannot exceed this is not looked into


class Sites(NamedTuple):
    """What lies about the foot of each expansion."""

    feature: np.ndarray  # how far a tip, a rim or a junction is
    power: np.ndarray  # how fast the gradient may grow toward it
    spacing: np.ndarray  # of one cloud's charges
    density: np.ndarray  # their |q| per area; 0 where they are known to be close enough


def expand(
    geometry: Geometry,
    clouds: Clouds,
    expansions: Expansions,
    values: np.ndarray,
    terms: LastTerms,
    first_row: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Correct the plain sums `values`, (clouds, points, columns), in place.

    Returns what each expansion added, (clouds, E, columns), and the square of what it may have
    cut off, (E, columns). In a run of several rounds, `terms` pools their last terms, and
    `first_row` is the number of the first point among all those of the run.
    """
    scene, count, columns = geometry.scene, len(expansions.row), values.shape[2]
    added, cut = np.zeros((len(clouds), count, columns)), np.zeros((count, columns))
    if not count:
        return added, cut
    centers, radius = place_centers(scene, expansions)
    shrink = max(SHORTEST_STEP, NOISE_STEP ** (-1 / (scene.dimension - 1)))
    active, unsettled = np.arange(count), np.ones((count, columns), bool)
    first_surface = expansions.surface[np.searchsorted(expansions.owner, active)]
    names = (first_row + expansions.row.astype(np.int64)) * len(scene.kind) + first_surface
    for level in range(LEVELS):
        change, slopes = _taylor(clouds, expansions, centers)
        change = (change[:, :, :columns] - added[:, active]) * unsettled
        added[:, active] += change
        add_rows(values, expansions.row, change)

        variance = clouds.share * mean_and_variance(values[:, expansions.row])[1]
        arm = np.linalg.norm(expansions.x - centers, axis=1)
        _, share, last, noise = terms.pooled(names[active] * LEVELS + level, slopes, arm)
        judged = last[:, :columns], noise[:, :columns], variance
        series = truncation.Series(*judged, arm, radius, share[:, None])
        if level == 0:
            sites = _survey(geometry, clouds, expansions, centers, series)
        lost, matters = truncation.tail(series, sites.feature, sites.power)
        spans = radius / np.maximum(sites.spacing, SMALLEST)
        lost[:, 1:] += truncation.missed(spans, sites.density, scene.dimension, len(clouds))
        cut[active] = np.where(unsettled, lost, cut[active])

        unsettled &= matters
        going = unsettled.any(axis=1) & (shrink * radius >= sites.spacing)
        if level == LEVELS - 1 or not going.any():
            break
        active, unsettled = active[going], unsettled[going]
        sites = Sites(*(part[going] for part in sites))
        expansions = expansions.only(going)._replace(radius=shrink * radius[going])
        centers, radius = place_centers(scene, expansions)
    return added, cut


def _survey(
    geometry: Geometry,
    clouds: Clouds,
    expansions: Expansions,
    centers: np.ndarray,
    series: truncation.Series,
) -> Sites:
    """Probes cost more than sums, so they go only where the sharpest feature would matter."""
    scene, count = geometry.scene, len(expansions.row)
    # A step toward the centre takes a point out of a corner, which has no tangent plane to probe.
    inward = (centers - expansions.x) / np.maximum(series.arm, SMALLEST)[:, None]
    walls = nearest_walls(scene, expansions, expansions.x + SMALLEST * inward)
    worst = truncation.tail(series, np.full(count, SMALLEST), np.full(count, TIP)).square
    exposed = (worst > NEGLIGIBLE * series.variance).any(axis=1)
    feature, power = features_near(geometry, walls, expansions.radius * exposed)

    # Charges gather at features and in thin parts, and on a surface that is partly hidden.
    uneven = np.isfinite(feature) | (series.radius < expansions.radius)
    uneven |= ~scene.plain[walls.surface]
    spacing, density = clouds.spacing[walls.surface], np.zeros(count)
    # Counting them is of use only to a radius that will shrink, or a gradient that may miss them.
    shrinks = truncation.tail(series, feature, power).matters.any(axis=1)
    has_gradient = series.last.shape[1] > 1
    uneven &= shrinks | (has_gradient & (series.radius < SPAN * spacing))
    spacing[uneven], density[uneven] = clouds.around(walls.foot[uneven], walls.surface[uneven])
    return Sites(feature, power, spacing, density)


def add_rows(values: np.ndarray, row: np.ndarray, change: np.ndarray) -> None:
    """values[:, row] += change, where a row may come more than once."""
    np.add.at(values.swapaxes(0, 1), row, change.swapaxes(0, 1))


def _taylor(
    clouds: Clouds, expansions: Expansions, centers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each polynomial less the plain sum, (clouds, E, 1 + d), and its last term's gradient."""
    x, owner, surface = expansions.x, expansions.owner, expansions.surface
    arm = np.linalg.norm(x - centers, axis=1)
    sums = np.zeros((len(clouds), len(x), 2, 1 + x.shape[1]))
    members = np.flatnonzero((arm[owner] > 0) & (clouds.counts[surface] > 0))
    if len(members):
        members = members[np.argsort(surface[members], kind="stable")]
        owner = owner[members]
        add_rows(sums, owner, clouds.expand(x[owner], centers[owner], surface[members]))
    return sums[:, :, 0], sums[:, :, 1, 1:]
