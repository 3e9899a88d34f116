"""Tiles: a first-level cache's worth of charges, laid out for vector loads.

A tile is a flat float32 array with a row of STRIDE numbers for the charge and for each coordinate.
Sums are float32 within a tile, where a lane adds up at most TILE / LANES terms, and float64 across
tiles. Nothing here checks bounds, and every array is C-contiguous float32.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from woi_kernels.cpu.jit import inline
from woi_kernels.cpu.sums.lanes import FLOAT, LANES, ROW, Lanes, primitive, repeat, shuffle, spread

TILE = 1024
STRIDE = TILE + LANES


def _address(context: Any, builder: Any, signature: Any, arguments: Any, *, scale: int = 1) -> Any:
    """Where the first two arguments, an array and a flat index, point."""
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], index, types.intp)
    return builder.gep(data, [builder.mul(offset, offset.type(scale))])


def _row(builder: Any, address: Any, k: int) -> Any:
    return builder.bitcast(builder.gep(address, [cgutils.intp_t(k * STRIDE)]), ROW.as_pointer())


def _loader(rows: int) -> Any:
    def generate(context: Any, builder: Any, *operands: Any) -> Any:
        address = _address(context, builder, *operands)
        loaded = [builder.load(_row(builder, address, k), align=4) for k in range(rows)]
        return cgutils.pack_array(builder, loaded)

    return generate


@primitive
def load(typing: Any, array: Any, index: Any) -> Any:
    """LANES consecutive numbers."""
    return Lanes(1)(array, index), _loader(1)


@primitive
def load_rows(typing: Any, tile: Any, index: Any, axes: Any) -> Any:
    """LANES consecutive numbers from each of d rows of a tile."""
    return Lanes(len(axes))(tile, index, axes), _loader(len(axes))


@primitive
def store(typing: Any, array: Any, index: Any, x: Any) -> Any:
    """The inverse of `load` and `load_rows`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        for k in range(x.rows):
            builder.store(
                builder.extract_value(arguments[2], k), _row(builder, address, k), align=4
            )

    return types.none(array, index, x), generate


@primitive
def load_points(typing: Any, points: Any, index: Any, axes: Any) -> Any:
    """LANES consecutive rows of an (n, d) array, one in each lane."""
    d = len(axes)

    def generate(context: Any, builder: Any, *operands: Any) -> Any:
        kind = ir.VectorType(FLOAT, LANES * d).as_pointer()
        block = builder.load(
            builder.bitcast(_address(context, builder, *operands, scale=d), kind), align=4
        )
        rows = [shuffle(builder, block, list(range(k, LANES * d, d))) for k in range(d)]
        return cgutils.pack_array(builder, rows)

    return Lanes(d)(points, index, axes), generate


@primitive
def spread_point(typing: Any, points: Any, index: Any, axes: Any) -> Any:
    """One row of an (n, d) array, in every lane."""
    d = len(axes)

    def generate(context: Any, builder: Any, *operands: Any) -> Any:
        address = _address(context, builder, *operands, scale=d)
        numbers = [builder.load(builder.gep(address, [cgutils.intp_t(k)])) for k in range(d)]
        return cgutils.pack_array(builder, [repeat(builder, number) for number in numbers])

    return Lanes(d)(points, index, axes), generate


@primitive
def spread_local(typing: Any, point: Any, axes: Any) -> Any:
    """A float64 array of d numbers, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(point)(context, builder, arguments[0]).data
        numbers = [builder.load(builder.gep(data, [cgutils.intp_t(k)])) for k in range(len(axes))]
        rows = [repeat(builder, builder.fptrunc(number, FLOAT)) for number in numbers]
        return cgutils.pack_array(builder, rows)

    return Lanes(len(axes))(point, axes), generate


@inline
def aligned(buffer: np.ndarray) -> int:
    """The first index of `buffer` that starts a cache line; it is less than LANES."""
    return int(-(np.int64(buffer.ctypes.data) // 4) % LANES)


def new_tile(dimension: int) -> np.ndarray:
    """Room for a tile that starts at `aligned`."""
    return np.zeros((dimension + 1) * STRIDE + LANES, np.float32)


@inline
def fill(
    axes: tuple[int, ...],
    position: np.ndarray,
    charge: np.ndarray,
    lo: int,
    count: int,
    tile: np.ndarray,
    at: int,
) -> None:
    """Copy `count` charges to column `at` onwards, and follow them with a vector of zero ones."""
    whole = count - count % LANES
    for j in range(0, whole, LANES):
        store(tile, at + j, load(charge, lo + j))
        store(tile, STRIDE + at + j, load_points(position, lo + j, axes))
    store(tile, at + count, spread(0))
    store(tile, STRIDE + at + count, spread_point(position, lo, axes))
    for j in range(whole, count):
        tile[np.uint64(at + j)] = charge[np.uint64(lo + j)]
        for k in range(len(axes)):
            tile[np.uint64((k + 1) * STRIDE + at + j)] = position[np.uint64(lo + j), k]
