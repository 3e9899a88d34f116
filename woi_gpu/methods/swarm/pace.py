"""Population control: how large a replica's generations are, how they step, and when they end."""

import math
from typing import NamedTuple

import numpy as np

from woi_gpu.errors import ProblemError
from woi_gpu.methods.swarm.moves import stable_block
from woi_gpu.methods.swarm.setup import Setup

BLAMED = 3  # surfaces that an error names, at most
BLAME_SHARE = 0.1  # of the worst one's charge, to be named beside it


class Step(NamedTuple):
    """A step of Richardson's iteration: s = `weight` x residual + `momentum` x the step before."""

    weight: float = 1.0
    momentum: float = 0.0

    def factors(self, previous: "Step") -> tuple[float, float, float]:
        """The factors on the deposits, the walkers and the walkers before them that make this step.

        With T = alpha K, the residual after the walkers s is (s - momentum s_before) / weight
        - s + T s, with the previous step's numbers. Whatever the steps, they add up to gamma.
        """
        ratio = self.weight / previous.weight
        return self.weight, ratio - self.weight + self.momentum, -ratio * previous.momentum


def fewest_walkers(
    setup: Setup, gain: float, per_line: float, caution: int = 1, blocks: float = 0.5
) -> int:
    """Enough for some `blocks` of deposits on each surface, if `caution` times as many fit."""
    tuning = setup.tuning
    block = int(max(tuning.smallest_block, stable_block(setup, gain)))
    deposits = setup.surfaces * block * blocks
    if caution * deposits > tuning.most_deposits:
        raise ProblemError(
            f"a line leaves {per_line:.0f} deposits among these {setup.surfaces:,} surfaces, so "
            f"that a generation of the swarm needs {caution * deposits:,.0f} charges in memory; "
            f"the limit is {tuning.most_deposits:,}. Use fewer inclusions, or a lower contrast."
        )
    return max(tuning.fewest_walkers, int(deposits / per_line))


class Pace:
    """The choices of one replica, made from the sizes V of its generations so far."""

    def __init__(
        self, setup: Setup, walkers: int, start: float, survivor: bool, fineness: int
    ) -> None:
        self.setup, self.tuning, self.walkers, self.start = setup, setup.tuning, walkers, start
        self.fineness = fineness  # multiplies the smallest population; see `extrapolation`
        self.decay = [1.0]  # V / V0 of each generation
        self.gain = 1.0  # V after shooting over V before
        self.caution = 1  # multiplies blocks and the smallest population
        self.weight = 1  # of the generations in the answer; more once it has survived the roulette
        self.stranded = False  # whether it ended with charge on a piece that is cut off
        self.blocked = False  # whether blocks have had enough of its charge to leave a bias
        self._survivor = survivor
        self._fewest = self.tuning.fewest_walkers
        self._momentum = 0.0
        self._settled = 0  # the first generation that compares with the latest; 0 until momentum
        self._step = Step()

    @property
    def size(self) -> float:
        """V of the latest generation."""
        return self.decay[-1] * self.start

    def shot(self, walkers: int, deposits: int, size: float) -> tuple[float, float, float]:
        """Take in the number and the V of some walkers' deposits; return the `Step.factors`."""
        relaxation = 1.0
        if not self.setup.job.model.scene.nested:
            relaxation = self.tuning.relaxation / math.sqrt(self.caution)
        previous, self._step = self._step, Step(relaxation * (1 + self._momentum), self._momentum)
        self.gain = self._step.weight * size / self.size
        per_line = max(deposits / walkers, 1.0)
        self._fewest = self.caution * fewest_walkers(self.setup, self.gain, per_line, self.caution)
        return self._step.factors(previous)

    def goes_unaided(self, balanced: bool, factors: np.ndarray) -> bool:
        """Whether the step with these factors shrinks V so much that it needs no blocks.

        What damping and momentum carry over counts too, since only blocks would cancel that.
        """
        _, of_walkers, of_earlier = np.abs(factors).tolist()
        earlier = self.decay[-2] / self.decay[-1] if of_earlier else 0.0
        carried = of_walkers + of_earlier * earlier
        unaided = balanced and self.gain + carried < self.tuning.unaided_gain
        self.blocked |= not unaided and self.decay[-1] > self.tuning.harmless_level
        return unaided

    def record(self, sizes: np.ndarray) -> None:
        """Take in a new generation's V on each patch."""
        tuning, decay = self.tuning, self.decay
        decay.append(float(sizes.sum()) / self.start)
        recent = decay[self._settled :] or decay[-1:]
        lowest = min(recent)
        stalled = len(recent) - 1 - recent.index(lowest)  # generations since the lowest
        too_long = len(decay) > tuning.most_generations or stalled > tuning.longest_stall
        if too_long or not decay[-1] < tuning.most_growth:
            raise self._failure(sizes)
        rebounded = decay[-1] > tuning.rebound * self.caution * lowest
        if stalled and (rebounded or stalled % tuning.patience == 0):
            self.caution = min(2 * self.caution, tuning.most_caution)
        if stalled >= tuning.settling:
            self._momentum = 0.0
        elif not self._settled and self._lingers():
            self._momentum, self._settled = tuning.momentum, len(decay) + tuning.settling

    def population(self) -> int:
        """The walkers of the next generation."""
        tuning = self.tuning
        slowness = min(sum(self.decay) / 2, tuning.slow_population)  # 1 if V halves each time
        fading = math.sqrt(min(self.decay[-1] / tuning.slow_level, 1.0))
        for_slow_modes = tuning.fewest_walkers * slowness * fading
        for_shapes = self.fineness * max(for_slow_modes, tuning.fewest_walkers)
        return int(max(self._deserved(), for_shapes, self._fewest))

    def goes_on(self) -> bool:
        """Whether another generation is needed. In the tail this plays Russian roulette."""
        if self._rest() < 1:
            return False
        if self._is_stranded():
            self.stranded = True
            return False
        if self.weight == 1 and self._in_tail():
            self.weight = self.tuning.roulette
            return self._survivor
        return True

    def _is_stranded(self) -> bool:
        """Whether all that is left is noise on a piece that no current leaves, which never decays.

        It only shifts u on that piece. V is the current that is still out of balance, so no
        conductor's current can be off by much more.
        """
        tuning, lasting = self.tuning, len(self.decay) > self.tuning.rate_span
        small = self.decay[-1] < tuning.stranded_level * self._noise()
        return self.setup.porous and lasting and small and self._rate() > tuning.stranded_rate

    def _in_tail(self) -> bool:
        """Whether the rest of the series is under the replica's noise, but may not be dropped.

        Dropping it would be a bias that all replicas share, so some of them must go on.
        """
        return len(self.decay) > 2 and self._rest() < self.tuning.roulette_level

    def _deserved(self) -> float:
        """W sqrt(V / V0): the population that gives the least noise for the work."""
        return self.walkers * math.sqrt(min(self.decay[-1], 1.0))

    def _lingers(self) -> bool:
        """Whether a slow mode is left, and each generation costs more than its size deserves.

        In a crowd, noise sets the rate of decay, and momentum would add to it.
        """
        crowded = self._fewest > self.tuning.fewest_walkers
        if len(self.decay) < 4 or crowded or self.population() <= self._deserved():
            return False
        before_last, last, now = self.decay[-3:]
        return self.tuning.slow_rate**2 * before_last < now < last < before_last

    def _rest(self) -> float:
        """This generation and those to come, at the present rate, over what may be neglected."""
        return self.decay[-1] / (1 - self._rate()) / (self.tuning.negligible * self._noise())

    def _noise(self) -> float:
        """Of the replica, beside V0. It grows with the gain of lines, and falls with walkers."""
        return float(max(self.gain**2 / 2, 1) * self.walkers**-self.tuning.noise_rate)

    def _rate(self) -> float:
        """The factor by which V has lately fallen in a generation."""
        span = min(len(self.decay) - 1, self.tuning.rate_span)
        if not span:
            return 0.0
        rate = (self.decay[-1] / self.decay[-1 - span]) ** (1 / span)
        return float(min(rate, self.tuning.slowest_rate))

    def _failure(self, sizes: np.ndarray) -> ProblemError:
        model = self.setup.job.model
        shares = np.bincount(model.scene.patch_surface, sizes) / sizes.sum()
        worst = np.argsort(-shares)[:BLAMED]
        worst = worst[~(shares[worst] < BLAME_SHARE * shares.max())]
        names = ", ".join(f"{model.names[i]} ({shares[i]:.0%})" for i in worst)
        return ProblemError(
            f"the swarm's charge does not die away: after {len(self.decay) - 1} generations it is "
            f"{self.decay[-1]:.3g} times its first size. Most of it is on {names}. The usual cause "
            "is a very thin part or gap at a high contrast, or a very long boundary. Thicken it or "
            "lower the contrast, or use method='bem'."
        )
