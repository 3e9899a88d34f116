"""The answer of each replica of a batch, as it grows: the union of its generations."""

import numpy as np

from woi_gpu.methods.swarm import moves
from woi_gpu.methods.swarm.setup import Setup
from woi_kernels.arrays import Batch
from woi_kernels.cpu.random import derive

_STREAM = -2  # names a replica's random numbers for thinning, apart from its generations'


class History:
    """Generations, each with its weight in each replica's answer."""

    def __init__(self, setup: Setup, keys: list[int]) -> None:
        self.setup, self.backend = setup, setup.job.backend
        self.generators = [np.random.default_rng(derive(key, _STREAM)) for key in keys]
        self.parts: list[tuple[Batch, np.ndarray]] = []
        self.counts = np.zeros(len(keys), np.int64)

    def add(self, generation: Batch, weights: np.ndarray) -> None:
        """Keep a generation, and thin the replicas whose answers have grown too large."""
        tuning = self.setup.tuning
        largest = tuning.largest_cloud
        self.parts.append((generation, weights))
        self.counts += generation.counts * (weights != 0)
        if (full := self.counts > tuning.cloud_slack * largest).any():
            thin = self.withdrawn(np.full(len(full), largest), full)
            self.parts.append((thin, full.astype(float)))
            self.counts[full] = thin.counts[full]

    def whole(self, chosen: np.ndarray) -> Batch:
        """The answers of the chosen replicas; the others are empty."""
        parts, weights = zip(*self.parts)
        return self.backend.merge(list(parts), np.array(weights) * chosen)

    def withdrawn(self, keep: np.ndarray, chosen: np.ndarray) -> Batch:
        """The same, thinned to about `keep` charges each and sorted by patch.

        Their generations are let go before the sort, which takes the most memory.
        """
        whole = self.whole(chosen)
        self.parts = [(part, own * ~chosen) for part, own in self.parts if own[~chosen].any()]
        generators = [rng if wanted else None for rng, wanted in zip(self.generators, chosen)]
        return moves.compressed(self.setup, whole, keep, generators)


def kept_for(setup: Setup, walkers: int, decay: list[float]) -> int:
    """How many charges can stand for a replica without adding much to its noise."""
    tuning = setup.tuning
    share = tuning.kept_shares[0 if setup.narrow else 1] * max(sum(decay), 2)
    enough = max(share * walkers, 2 * tuning.fewest_walkers)
    return int(min(enough, tuning.largest_cloud))
