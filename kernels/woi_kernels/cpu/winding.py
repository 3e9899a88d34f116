"""The connected bodies of a closed triangle mesh, each wound one way."""

import numpy as np

from woi_kernels.cpu.jit import kernel


def bodies(faces: np.ndarray, twin: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Each face's body, whether to flip it, and a face that cannot be wound consistently (or -1).

    Side 3 f + c runs from corner c of face f to the next; `twin` is the other side on its edge.
    """
    body, flip = np.full(len(faces), -1, np.int64), np.zeros(len(faces), np.bool_)
    tails, twin = np.array(faces, np.int64).ravel(), np.array(twin, np.int64)
    return body, flip, _flood(tails, twin, body, flip, np.empty_like(body))


@kernel
def _flood(
    tails: np.ndarray, twin: np.ndarray, body: np.ndarray, flip: np.ndarray, stack: np.ndarray
) -> int:
    count = 0
    for seed in range(len(body)):
        if body[seed] >= 0:
            continue
        body[seed], stack[0], top = count, seed, 1
        while top > 0:
            top -= 1
            face = stack[top]
            for side in range(3 * face, 3 * face + 3):
                other = twin[side] // 3
                flipped = flip[face] != (tails[side] == tails[twin[side]])
                if body[other] < 0:
                    body[other], flip[other], stack[top] = count, flipped, other
                    top += 1
                elif flip[other] != flipped:
                    return other
        count += 1
    return -1
