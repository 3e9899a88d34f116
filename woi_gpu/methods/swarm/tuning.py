"""Every tuned number of the swarm, each with the case of the catalogue that needs it.

V is the sum of |charge| over a generation, V0 that of the first, and W the walkers of a replica.
"""

from dataclasses import dataclass

CLOUDS = 12  # independent clouds, whose spread is the error bar; stored fields hold as many


@dataclass(frozen=True)
class Tuning:
    """The swarm's settings. They trade noise, bias and time, and none changes what is solved."""

    # Replicas
    largest_replica: int = 1 << 19
    """Walkers. Larger replicas are more accurate, but take more memory."""
    wide_share: float = 1 / 3
    """Of that, above 3D. Larger replicas have no less noise for the work there, and `point-charge`
    in 6D must stay under 1 GB."""
    trusted_rounds: int = 4
    """Above 3D, where blocks are needed. With more, the noise may fall under their bias: `box`
    in 6D."""
    wide_bias: float = 0.7
    """That bias at its worst, as a share of one round's standard error."""
    largest_generation: int = 1 << 21
    """Deposits that the first generation aims to stay under, for the memory of `inclusions`."""
    most_deposits: int = 30_000_000
    """A crowd that needs more deposits than this in a generation is refused."""
    memory: int = 2 << 30
    """Bytes for all the replicas that run at the same time in one process."""

    # Seeds
    pilot_seeds: int = 1 << 14
    """Seeds of the trial that shows how peaked beta is, and how crowded the scene."""
    oversampling: float = 1.5
    """Seeds for each walker where beta is even."""
    peak_exponent: float = 2 / 3
    """A peaked beta gets more seeds, by its peakedness to this power: `point-charge`."""
    most_oversampling: float = 8.0
    """The limit of that."""

    # Balancing
    group: int = 64
    """Walkers that share the signs of their deposits. More cost more than they gain: `kink`."""
    fewest_balanced: int = 512
    """Walkers, in proportion to a patch's share of the area. Pinning the net charge of n balanced
    deposits has a bias of 1 / n: `inclusions`."""
    balanced_roundness: float = 0.45
    """Of the boundary. In a thinner one, balancing adds noise to the slow modes: `rod`, `ring`."""
    unaided_gain: float = 0.8
    """A generation that balanced lines shrink by this much needs no blocks, and so has no bias
    from them: `point-charge` in 6D."""
    harmless_level: float = 0.02
    """V / V0 below which the blocks' bias is too small for a long run to show."""

    # Blocks
    smallest_block: int = 64
    """Deposits. Smaller blocks remove too little noise for V to fall: `skull`."""
    block_margin: float = 4.0
    """Deposits for each fitted number and each unit of squared gain: `inclusions`."""
    block_growth: tuple[float, ...] = (0.45, 0.4)
    """In 2D and 3D a block has n^growth of n deposits, where its bias is still under the noise:
    `series` at 3 million walkers."""
    fewest_blocks: int = 64
    """On a patch, as far as `finest_block` allows. Fewer would erase the shape of a small `cow`,
    and bias `small-electrodes`."""
    finest_block: int = 16
    """Deposits, in the blocks of a patch that few lines meet."""
    narrow_dimensions: int = 3
    """Past this a block is about as wide as its surface, so the answer keeps the deposits and
    cancelling only steers the next generation: `box` in 6D."""

    # Cells
    band_voxels: tuple[tuple[int, ...], ...] = ((64, 256, 1024), (32, 128))
    """In 2D and 3D, the scene's width over that of each band along a junction: `disc-electrode`."""
    band_block: int = 8
    """The fewest deposits in a block of a band: `cube`."""
    fewest_band_blocks: int = 16
    """In a band, however small that makes them. Fewer bias the current of `disc-electrode`."""
    early_generations: int = 4
    """They hold most of the singular charge, so their bands' blocks are half the stable size:
    `cube`, `disc-electrode`."""
    junction_bias: float = 0.9
    """Of one round's standard error: what blocks still shift the conductors' currents by, where
    there are bands. It is added to their error bars: `disc-electrode`, `cube`."""
    worst_junction: float = 0.7
    """A gradient that grows faster than r to minus this gets a warning: `checkers` past 17 to 1."""
    banded_share: float = 1 / 64
    """Of the area, from which a patch has charges enough for bands: `grains`."""
    barrier_contrast: float = 2.0
    """A region that conducts this much worse than one that it meets may be a `barrier`."""
    barrier_roundness: float = 0.5
    """It is one if d volume / (area x radius), which is 1 for a ball, is less than this."""
    most_barriers: int = 8
    """The largest are taken, since each costs a search for nearest points."""

    # Dense crowds
    crowd: int = 16
    """Surfaces, from which they have too many junctions and gaps for bands: `grains`."""
    closeness: float = 0.15
    """From which a `crowd` is dense. The balls of `composite` have 0.13, and need nothing."""
    fineness: int = 4
    """The ratio of walkers in the two runs that are extrapolated."""
    coarse_blocks: float = 2.0
    """On each surface in the coarser run. With one, `grains` are mere dipoles, and 3% off."""

    # Population control
    fewest_walkers: int = 4096
    """In a generation. Fewer would make blocks as wide as the shape: `ring`."""
    slow_population: float = 4.0
    """Slow modes compound the blocks' bias, so they keep up to this many times more: `rod`."""
    slow_level: float = 0.1
    """V / V0 below which that surplus shrinks, as the root of V."""

    # Stopping
    negligible: float = 0.3
    """A replica ends when all later generations add up to under this times V0 W^-noise_rate."""
    noise_rate: float = 0.75
    """The noise of a replica falls no faster than W to minus this power: `kink` in 2D."""
    rate_span: int = 8
    """Generations over which the rate of decay is measured."""
    slowest_rate: float = 0.99
    """The rate that is assumed while V is not falling."""

    stranded_rate: float = 0.97
    """Among insulators, charge that decays more slowly lies on pieces that they cut off."""
    stranded_level: float = 3.0
    """Such charge is left where it is, if V is under this many times the replica's noise."""

    # Trouble
    patience: int = 30
    """Generations without a new low of V, after which blocks and the population are doubled."""
    rebound: float = 4.0
    """They are doubled at once if V is this many times its low, or it could overflow meanwhile."""
    most_caution: int = 16
    """The limit of that doubling."""
    longest_stall: int = 300
    """Generations without a new low, after which the run fails."""
    most_growth: float = 1e4
    """V / V0 at which the run fails."""
    most_generations: int = 20_000
    """After which the run fails."""

    # Momentum and damping
    slow_rate: float = 0.75
    """A rate of decay that momentum improves on: `ring`, `skull`."""
    momentum: float = 0.3
    """It carries noise along too: at 0.55 the charge of the `rod` diverges."""
    settling: int = 6
    """Generations in which V finds its level under momentum; with no new low, it is dropped."""
    relaxation: float = 0.8
    """The share of each step that is taken where surfaces meet. Dents and pores have modes that
    alternate for ever, and these then die: `holes`."""

    # Russian roulette
    roulette_level: float = 24.0
    """The tail of the series starts at this many times what is `negligible`. It is a third of the
    work of a small run of the `cow`. An earlier start widens the error bars of a `barrier`."""
    roulette: int = 4
    """One replica in so many sums that tail, with that weight."""

    # Deflation
    good_contrast: float = 3.0
    """A piece that conducts this much better than all it touches has its net current fixed.
    Fixing that of every region makes a thin `barrier` diverge."""
    fewest_layer_points: int = 32
    """On each surface that a layer covers."""
    probes: tuple[int, int] = (256, 64)
    """Points that read the potentials of all the conductors, in open space and within a boundary.
    The `cube` gains from many. Among `grains` they cost more than they give."""
    probes_each: tuple[int, int] = (6, 128)
    """The fewest and the most of them in one conductor."""

    # Keeping the answer
    largest_cloud: int = 1 << 19
    """Charges that a replica's answer is thinned to, at most."""
    cloud_slack: int = 3
    """A growing answer is thinned when it has this many times more."""
    kept_shares: tuple[float, float] = (0.25, 0.5)
    """Charges kept for each walker and each unit of the sum of V / V0, with narrow blocks and
    with wide ones. Thinning then adds little noise."""
    fewest_kept: int = 32
    """Charges on a patch, however weak it is, for the points near a small inclusion."""
    few_hits: int = 16
    """Deposits of a replica on a surface. With fewer, the error bars near it are too small."""

    # Reaching a tolerance
    error_rates: tuple[float, float, float] = (0.85, 0.65, 0.55)
    """In 2D, 3D and above, the error of a replica falls about as W to minus this power."""
    futile: tuple[float, float] = (20.0, 0.85)
    """If that many times the walkers leave this share of the error, it is at a floor: `kink`."""
    round_margin: float = 1.1
    """On the number of further rounds that the error bar asks for."""
    size_margin: float = 1.3
    """On the size of larger replicas, which is predicted less well."""
    few_rounds: int = 3
    """Up to this many rounds are cheaper than starting again with larger replicas."""
    longest_step: float = 200.0
    """The factor on the walkers in one step. A small run predicts a large one poorly."""
    hurried_pairs: float = 1e10
    """Pairs of a charge and a point that are summed after Ctrl-C: a few seconds."""


TUNING = Tuning()
