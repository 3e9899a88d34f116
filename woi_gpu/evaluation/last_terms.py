"""The last terms of the expansions, averaged over the rounds of a run.

One round's noise would hide a term that matters to the whole run. And a radius that one round
chose for itself would be correlated with its error, which is a bias that rounds do not remove.
"""

from typing import NamedTuple

import numpy as np

from woi_gpu.evaluation.clouds import mean_and_variance
from woi_gpu.runs import State
from woi_kernels.green import ORDER

PREFIX = "last terms."  # begins the names of their arrays in a state


class Terms(NamedTuple):
    """The last terms of E expansions, with a column for u and d for the gradient."""

    key: np.ndarray  # (E,) names the expansion and its radius, alike in all rounds
    share: np.ndarray  # (E,) of the run, in the rounds that had this expansion
    mean: np.ndarray  # (E, 1 + d)
    variance: np.ndarray  # of that mean


class LastTerms:
    """What the earlier rounds saw, and what a round that is `share` of the run adds to it."""

    def __init__(self, earlier: State, share: float, dimension: int) -> None:
        none = Terms(np.zeros(0, np.int64), np.zeros(0), *np.zeros((2, 0, 1 + dimension)))
        stored = [earlier[PREFIX + name] for name in Terms._fields if PREFIX + name in earlier]
        self.earlier, self.share = Terms(*stored) if stored else none, share
        self.latest: list[Terms] = []

    def pooled(self, key: np.ndarray, slopes: np.ndarray, arm: np.ndarray) -> Terms:
        """Take in the gradients of this round's last terms, (clouds, E, d).

        A term of u is zero in some directions from the centre, however poor the series. Its
        gradient is not, so that and the `arm` from the centre give its size.
        """
        before = self._recalled(key)
        share = before.share + self.share
        weight = (self.share / share)[:, None]
        slope = (1 - weight) * before.mean[:, 1:] + weight * slopes.mean(axis=0)
        steepness = np.linalg.norm(slope, axis=1, keepdims=True)
        reach = arm[:, None] / ORDER
        sizes = (slopes * (slope * reach / (steepness + 1e-300))).sum(axis=2, keepdims=True)
        noise = mean_and_variance(np.concatenate([sizes, slopes], axis=2))[1]
        variance = (1 - weight) ** 2 * before.variance + weight**2 * noise
        terms = Terms(key, share.clip(max=1), np.hstack([steepness * reach, slope]), variance)
        if self.share < 1:
            self.latest.append(terms)
        return terms

    def state(self) -> State:
        """All that is known, for the next round. A run of one round keeps nothing."""
        every = Terms(*map(np.concatenate, zip(*self.latest, self.earlier)))
        newest = np.unique(every.key, return_index=True)[1]
        kept = every._asdict().items() if len(newest) else ()
        return {PREFIX + name: part[newest] for name, part in kept}

    def _recalled(self, key: np.ndarray) -> Terms:
        """The earlier terms with these keys; zeros where there are none."""
        known = np.isin(key, self.earlier.key)
        rows = np.searchsorted(self.earlier.key, key[known])
        found = Terms(*(np.zeros((len(key), *part.shape[1:]), part.dtype) for part in self.earlier))
        for part, source in zip(found, self.earlier):
            part[known] = source[rows]
        return found
