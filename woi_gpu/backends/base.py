"""What an estimator may ask of a backend. A backend knows nothing of estimators."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from woi_kernels.arrays import Array, Batch, Cloud, Samples, Totals
from woi_kernels.balance import Balance
from woi_kernels.terms import Terms


class Backend(Protocol):
    """Kernels bound to one packed scene, in its coordinates.

    Arrays are the backend's own (`xp`) unless a docstring says host. A `key` is a 63-bit integer
    that names a stream of random numbers; draw i of a stream depends on the key and i alone.
    """

    name: str
    xp: Any
    chunk: int  # rows that suit one call, where an estimator has the choice
    batch: int  # walkers that suit one batch of replicas
    fill: int  # walkers that keep the device busy in one launch; 0 on a CPU

    def to_device(self, array: np.ndarray) -> Array: ...

    def to_host(self, array: Array) -> np.ndarray: ...

    def uniforms(self, key: int, index: Array, columns: int) -> Array:
        """Rows `index` (int64) of a table of Philox numbers in (0, 1), as float32."""

    def sobol(self, key: int, index: Array, columns: int) -> Array:
        """Rows `index` (int64) of a scrambled Sobol sequence in (0, 1), as float32."""

    def sample(self, surface: Array, uniforms: Array) -> Samples:
        """Map d uniforms per row to a point on the surface of that row."""

    def patches_at(self, surface: Array, samples: Samples) -> Array:
        """The patch of each sample (int32); -1 where its surface has no patch of its own."""

    def step(self, walkers: Cloud, target: Array, key: int, dropped: Array | None = None) -> Cloud:
        """Move each walker to its `target` surface, weighting its charge by K over the density.

        A walker whose line fails every attempt loses its charge, and adds 1 to `dropped`, which
        is an int64 array of one entry.
        """

    def shoot(
        self, walkers: Batch, alpha: Array, keys: np.ndarray, balance: Balance | None = None
    ) -> Batch:
        """Deposits at every other crossing of one line per walker, in the walkers' order.

        `keys` (host, uint64) names each replica's stream of Sobol directions. A walker takes the
        row that is its rank among the replica's walkers of its sign. On a neutral patch, walkers
        of equal rank then shoot parallel lines, whose deposits cancel far away.

        With `balance`, groups of walkers share the signs of their deposits.
        """

    def merge(self, parts: list[Batch], factors: np.ndarray) -> Batch:
        """For each replica, its rows of each part in turn, with charges times a factor.

        `factors` (host) has shape (parts, R). A factor of 0 leaves those rows out.
        """

    def order(self, batch: Batch, frames: np.ndarray) -> Batch:
        """Sort each replica by patch, by side and along a Hilbert curve; this sets `offsets`.

        `frames` (host, (R, d + 1, d)) holds each curve's rotation, then its shift. A patch has two
        sides, by the sign of its normal along the frame's first axis.
        """

    def totals(self, batch: Batch) -> Totals:
        """Sums by replica and patch, whether or not the batch is ordered."""

    def cancel(self, ordered: Batch, blocks: np.ndarray, frames: np.ndarray) -> Batch:
        """In blocks of a side, the least noisy charges with the same net charge and dipole.

        A block holds at least `blocks` charges (host, (R, P)). What that fit removes is ordered in
        `frames`, fitted likewise and added back, and the result is in that second order. A patch
        that is one block keeps its order and its first fit.
        """

    def pin(self, batch: Batch, shares: np.ndarray) -> Batch:
        """Replace q by q - share |q|, with a share (host, (R, P)) for each replica and patch."""

    def comb(
        self, ordered: Batch, units: np.ndarray, offsets: np.ndarray, shares: np.ndarray
    ) -> Batch:
        """Pin, then resample systematically to charges of plus or minus `units` (host, (R, P)).

        Each replica's running sum of q / unit starts at its offset (host, in [0, 1)) and is rounded
        down. Each step of the rounded sum is one charge. An infinite unit leaves none.
        """

    def bind_terms(self, terms: Terms) -> Callable[[Array, Array, Array], Array]:
        """A function from positions, normals and surfaces to u0's slope and jump there, (2, n)."""

    def sum(self, points: Array, position: Array, charge: Array, gradient: bool) -> Array:
        """The potential at each point, then its gradient: (m, 1) or (m, 1 + d), float64."""

    def near_correction(
        self,
        points: Array,
        centers: Array,
        surface: np.ndarray,
        position: Array,
        charge: Array,
        starts: np.ndarray,
        gradient: bool,
    ) -> Array:
        """For each row, expand the potential of one surface's charges about a centre.

        `surface` (host) ascends, and the charges of surface i are `starts[i]:starts[i + 1]` (host).
        Returns (rows, 2, 1 or 1 + d), float64: the Taylor polynomial at the point minus the plain
        sum there, and the polynomial's last term.
        """
