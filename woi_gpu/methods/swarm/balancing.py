"""Which deposits get the balance heuristic of `woi_kernels.balance`.

It about halves the noise of u. But the deposits of one line no longer obey Gauss's law exactly,
which adds noise to net charges and to slow modes. In 3D it is therefore kept from the problems that
rest on those. In more dimensions the local noise is by far the greater. In 2D the lines of a large
run are so evenly spread that it would only add noise.
"""

import numpy as np

from woi_gpu.methods.swarm.setup import Setup
from woi_kernels.balance import Balance


def balance_for(setup: Setup, walkers: np.ndarray) -> Balance | None:
    """For a generation with these numbers of walkers in its replicas; None if no patch gains."""
    model, tuning = setup.job.model, setup.tuning
    if setup.dimension == 2 or (setup.narrow and not _is_safe(setup)):
        return None
    share = model.patch_area / model.patch_area.sum()
    ample = walkers[:, None] * share >= tuning.fewest_balanced
    signs = (np.sign(model.alpha) * ample).astype(np.int32)
    return Balance(tuning.group, signs) if signs.any() else None


def _is_safe(setup: Setup) -> bool:
    """Whether every net charge is pinned, and no thin boundary makes slow modes."""
    model = setup.job.model
    pinned = (setup.closed.group >= 0).all() and setup.deflation.constraints is None
    thin = model.bounded and model.scene.roundness[0] < setup.tuning.balanced_roundness
    return bool(pinned and not thin)
