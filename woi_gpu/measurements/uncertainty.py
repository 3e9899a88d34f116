"""Error bars that cover both the replicas' noise and what the cells cannot represent."""

import numpy as np

from woi_gpu.runs import State

FLOOR = 1e-5  # of a column's RMS: the quadrature's own error, which no comparison here sees


def add_replica(state: State, voltages: np.ndarray) -> State:
    """Welford's update, with voltages of shape (matrices, electrodes, columns)."""
    count, before = state.get("count", 0) + 1, state.get("mean", 0.0)
    mean = before + (voltages - before) / count
    squares = state.get("squares", 0.0) + ((voltages - before) * (voltages - mean))[0]
    return state | {"count": np.asarray(count), "mean": mean, "squares": squares}


def rms(columns: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(columns**2, axis=0))


def noise_and_bias(state: State, creased: bool) -> tuple[np.ndarray, np.ndarray]:
    """Standard errors of the mean, and the size of the error that all replicas share.

    The latter is the rest of a geometric series whose last two terms are the changes that the two
    highest degrees made. At creases the series slows down, so it is taken to leave more.
    Either can be small by chance for one entry, so both borrow from the rest of its column.
    """
    count, (best, lower, lowest, correction) = int(state["count"]), state["mean"]
    last = best - lower
    ratio = np.minimum(rms(last) / np.maximum(rms(lower - lowest), 1e-300), 0.75)
    rest = np.maximum(ratio / (1 - ratio), 1.0 if creased else 0.5)
    bias = rest * np.sqrt((last**2 + rms(last) ** 2) / 2)
    bias = np.hypot(bias, correction)  # it is only the first term of its own series
    noise = np.sqrt(state["squares"] / (count * (count - 1)))
    return np.maximum(noise, rms(noise) / 2), np.hypot(bias, FLOOR * rms(best))
