"""How the faces of a mesh meet. Side 3 f + c runs from corner c of face f to the next corner."""

from typing import NamedTuple

import numpy as np


class Edges(NamedTuple):
    twin: np.ndarray  # for each side on an edge of two faces, the other side
    open: np.ndarray  # sides with an edge to themselves
    crowded: np.ndarray  # one side of each edge of more than two faces

    @property
    def closed(self) -> bool:
        return not len(self.open) and not len(self.crowded)


def ends(faces: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The two vertices of each of some sides."""
    return faces[sides[:, None] // 3, (sides[:, None] + [0, 1]) % 3]


def find_edges(faces: np.ndarray) -> Edges:
    tails, heads = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(tails, heads) << 32 | np.maximum(tails, heads)
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    counts = np.diff(starts, append=len(keys))
    twin, paired = np.full(len(keys), -1), starts[counts == 2]
    one, other = order[paired], order[paired + 1]
    twin[one], twin[other] = other, one
    return Edges(twin, order[starts[counts == 1]], order[starts[counts > 2]])
