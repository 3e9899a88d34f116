"""Sobol direction numbers, shared by all backends."""

import numpy as np

# Primitive polynomials and first direction numbers of dimensions 2 to 16, from Joe and Kuo (2008).
_START = [
    (3, [1]),
    (7, [1, 3]),
    (11, [1, 3, 1]),
    (13, [1, 1, 1]),
    (19, [1, 1, 3, 3]),
    (25, [1, 3, 5, 13]),
    (37, [1, 1, 5, 5, 17]),
    (41, [1, 1, 5, 5, 5]),
    (47, [1, 1, 7, 11, 19]),
    (55, [1, 1, 5, 1, 1]),
    (59, [1, 1, 1, 3, 11]),
    (61, [1, 3, 5, 5, 31]),
    (67, [1, 3, 3, 9, 7, 49]),
    (91, [1, 1, 1, 15, 21, 21]),
    (97, [1, 3, 1, 13, 27, 49]),
]


def _direction_numbers() -> np.ndarray:
    rows = [[1] * 32]
    for polynomial, first in _START:
        degree, row = len(first), list(first)
        while len(row) < 32:
            value = row[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    value ^= row[-back] << back
            row.append(value)
        rows.append(row)
    reverse = [[int(f"{m << (31 - k):032b}"[::-1], 2) for k, m in enumerate(row)] for row in rows]
    return np.array(reverse, np.uint32)


def _by_byte() -> np.ndarray:
    bits = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.uint32)
    return np.bitwise_xor.reduce(_direction_numbers().reshape(-1, 4, 1, 8) * bits, axis=-1)


# TABLE[column, k, b] is what byte k of the index, when it equals b, adds to the point. Bits are
# reversed, which is the order that the scrambling hash works in.
TABLE = _by_byte()
