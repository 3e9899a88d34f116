"""The balance heuristic (Veach and Guibas, 1995) for the deposits of lines, on all backends.

A line from the walker (y, q) leaves a deposit at x with a density in proportion to |K(x, y)|. So
any walker of a group could have left a given deposit, and the deposit takes their mean sign:

    its new charge = |its charge| sign(alpha) sum(q K) / sum(|q K|),  over the group's walkers.

The deposits' mean is unchanged, however the groups are made, as long as that is done before their
lines are drawn. Walker i of a replica is in group i mod G, so that a group is spread over the
whole scene and holds both signs.
"""

from typing import NamedTuple

import numpy as np

# A walker counts for a deposit only if it is this far from the tangent plane there, in scene units.
# Closer in, float32 leaves the sign of K in doubt. A deposit whose own walker does not count keeps
# its charge, so the mean is still exact.
LEAST_HEIGHT = 1e-5


class Balance(NamedTuple):
    """Which deposits of a batch are balanced, and among how many walkers."""

    group: int  # walkers, at most
    signs: np.ndarray  # host (R, P) int32: that of alpha, or 0 to leave a patch's deposits alone

    def groups(self, walkers: np.ndarray) -> np.ndarray:
        """G for each replica, from its number of walkers; 0 if it has nothing to balance."""
        return np.where(self.signs.any(axis=1), -(-walkers // self.group), 0).astype(np.int32)
