"""Counter-based random numbers: any draw can be replayed from its key and its index."""

from hashlib import blake2b
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from woi_kernels.cpu.jit import inline, kernel
from woi_kernels.cpu.threads import over_ranges
from woi_kernels.sobol import TABLE

U = np.uint64
LOW = U(0xFFFFFFFF)


def derive(key: int, *path: int) -> int:
    """The key of an independent stream, named by a parent key and some integers."""
    name = ",".join(str(int(part)) for part in (key, *path))
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little") >> 1


@inline
def philox(key: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any]:
    """Philox4x32-10 (Salmon et al., 2011). Each 32-bit word is held in a uint64."""
    low, high = key & LOW, key >> U(32)
    for _ in range(10):
        first, second = U(0xD2511F53) * a, U(0xCD9E8D57) * c
        a, c = (second >> U(32)) ^ b ^ low, (first >> U(32)) ^ d ^ high
        b, d = second & LOW, first & LOW
        low, high = (low + U(0x9E3779B9)) & LOW, (high + U(0xBB67AE85)) & LOW
    return a, b, c, d


@inline
def _unit(word: Any) -> float:
    """The middle of one of 2^23 cells of (0, 1), which float32 holds exactly."""
    return (np.int32(word >> U(9)) + 0.5) * 2.0**-23


@inline
def philox_row(key: Any, index: int, out: np.ndarray) -> None:
    for start in range(0, len(out), 4):
        words = philox(U(key), U(index) & LOW, U(index) >> U(32), U(start // 4), U(0))
        for k in range(min(4, len(out) - start)):
            out[start + k] = _unit(words[k])


@intrinsic
def _reverse(context: Any, word: Any) -> Any:
    return types.uint32(types.uint32), lambda c, builder, s, args: builder.bitreverse(args[0])


@inline
def sobol_row(key: Any, index: int, out: np.ndarray) -> None:
    """A Sobol point under a hashed Owen scrambling (Laine and Karras, 2011), for index < 2^32."""
    for k in range(len(out)):
        x = U(
            TABLE[k, 0, index & 255]
            ^ TABLE[k, 1, index >> 8 & 255]
            ^ TABLE[k, 2, index >> 16 & 255]
            ^ TABLE[k, 3, index >> 24 & 255]
        )
        seed = U(key) + U(k + 1) * U(0x9E3779B97F4A7C15)  # SplitMix64 gives each column its own
        seed = (seed ^ (seed >> U(30))) * U(0xBF58476D1CE4E5B9)
        seed = (seed ^ (seed >> U(27))) * U(0x94D049BB133111EB)
        seed ^= seed >> U(31)
        # In each line a bit depends on lower bits alone, so every stratum keeps its one point.
        x ^= x * U(0x3D20ADEA)
        x += seed & LOW
        x *= (seed >> U(32)) | U(1)
        x ^= x * U(0x05526C56)
        x ^= x * U(0x53A22864)
        out[k] = _unit(U(_reverse(np.uint32(x & LOW))))  # type: ignore[call-arg]


@inline
def _circle(turn: float) -> tuple[float, float]:
    """A point that goes once round the unit circle as `turn` goes from 0 to 1."""
    x = np.pi * (turn - 0.5)
    square, sine, cosine = x * x, 1.0, 1.0
    for k in range(8, 0, -1):  # Taylor series of the half angle; libm is three times slower
        sine = 1.0 - sine * (square * (1.0 / (2 * k * (2 * k + 1))))
        cosine = 1.0 - cosine * (square * (1.0 / (2 * k * (2 * k - 1))))
    sine *= x
    return (sine - cosine) * (sine + cosine), -2.0 * sine * cosine


@inline
def direction(axes: tuple[int, ...], u: np.ndarray, out: np.ndarray, whole: bool) -> None:
    """Map uniforms smoothly to a uniform unit vector: on the `whole` sphere, or on half of it."""
    d = len(axes)
    if d == 3:
        z = 2.0 * u[0] - 1.0 if whole else float(u[0])
        radius = np.sqrt((1.0 - z) * (1.0 + z))
        x, y = _circle(u[1])
        out[0], out[1], out[2] = radius * x, radius * y, z
        return
    # Pairs of coordinates have uniform phases, and squared lengths that are uniform on a simplex.
    # An odd dimension takes the next even one and drops a coordinate.
    pairs, left, total = (d + 1) // 2, 1.0, 0.0
    for k in range(pairs):
        later, share = pairs - 1 - k, left
        if later:
            v = float(u[2 * k])
            left *= v if later == 1 else np.sqrt(v) if later == 2 else v ** (1.0 / later)
            share -= left
        turn = float(u[2 * k + 1 if later else 2 * k])
        x, y = _circle(0.5 * turn if 2 * k + 1 == d or (k == 0 and not whole) else turn)
        radius = np.sqrt(share)
        out[2 * k] = radius * x
        total += share * x * x
        if 2 * k + 1 < d:
            out[2 * k + 1] = radius * y
            total += share * y * y
    if d % 2:
        scale = 1.0 / np.sqrt(total)
        for k in range(d):
            out[k] *= scale


@kernel
def _fill(key: Any, index: np.ndarray, quasi: bool, out: np.ndarray) -> None:
    row = np.empty(out.shape[1], np.float32)
    for i in range(len(index)):
        if quasi:
            sobol_row(key, index[i], row)
        else:
            philox_row(key, index[i], row)
        for k in range(len(row)):
            out[i, k] = row[k]


def _table(key: int, index: np.ndarray, columns: int, quasi: bool) -> np.ndarray:
    index = np.ascontiguousarray(index, np.int64)
    out = np.empty((len(index), columns), np.float32)
    over_ranges(lambda lo, hi: _fill(U(key), index[lo:hi], quasi, out[lo:hi]), len(out), 1 << 15)
    return out


def uniforms(key: int, index: np.ndarray, columns: int) -> np.ndarray:
    """Rows of a table of independent numbers in (0, 1)."""
    return _table(key, index, columns, False)


def sobol(key: int, index: np.ndarray, columns: int) -> np.ndarray:
    """Rows of a scrambled Sobol sequence."""
    if columns > len(TABLE):
        raise ValueError(f"Sobol points have at most {len(TABLE)} columns, not {columns}")
    return _table(key, index, columns, True)
