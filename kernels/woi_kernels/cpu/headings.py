"""Random directions, drawn a block at a time so that the loops use vector instructions."""

from typing import Any

import numpy as np

from woi_kernels.cpu.intrinsics import local
from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.random import direction, philox_row, sobol_row

BLOCK = 64
U = np.uint64


def make_block(dimension: int) -> np.ndarray:
    """Room for BLOCK columns, each of a direction and then d + 1 uniforms."""
    return np.empty((2 * dimension + 1) * BLOCK)


@inline
def read(axes: tuple[int, ...], block: np.ndarray, row: int, column: Any, out: np.ndarray) -> None:
    for k in range(len(axes)):
        out[k] = block[U((row + k) * BLOCK) + U(column)]


@inline
def _write(
    axes: tuple[int, ...], block: np.ndarray, row: int, column: Any, values: np.ndarray
) -> None:
    for k in range(len(axes)):
        block[U((row + k) * BLOCK) + U(column)] = values[k]


@inline
def draw(
    axes: tuple[int, ...],
    key: Any,
    first: int,
    lo: int,
    hi: int,
    rows: np.ndarray,
    whole: bool,
    block: np.ndarray,
) -> None:
    """Fill each column j in `lo:hi` from the key's Sobol row `rows[first + j]`.

    If there are no `rows`, it is Philox row `first + j`.
    """
    d, u, more, heading = len(axes), local(axes), local(axes + (0,)), local(axes)
    if len(rows):
        for j in range(lo, hi):
            sobol_row(key, rows[U(first + j)], u)
            _write(axes, block, d, j, u)
    else:
        for j in range(lo, hi):
            philox_row(key, first + j, more)
            _write(axes + (0,), block, d, j, more)
    for j in range(lo, hi):
        read(axes, block, d, j, u)
        direction(axes, u, heading, whole)
        _write(axes, block, 0, j, heading)
