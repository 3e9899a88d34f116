"""The layout of the 64-bit keys that order a cloud: side, then Hilbert index, then row."""


def key_layout(count: int, surfaces: int, dimension: int) -> tuple[int, int]:
    """Levels of the Hilbert curve, and bits for the row."""
    row_bits = max(count - 1, 1).bit_length()
    room = (64 - row_bits - (2 * surfaces).bit_length()) // dimension
    enough = -(-row_bits // (dimension - 1)) + 3  # to separate neighbours where charge gathers
    return min(room, enough, 22), row_bits
