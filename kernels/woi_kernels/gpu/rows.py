"""Array operations whose temporaries are made a part at a time, and whose results are exact."""

from collections.abc import Callable

import numpy as np

from woi_kernels.arrays import Array, Cloud
from woi_kernels.gpu.device import Device

SCRATCH = 48  # bytes of temporaries for each row, at most
CLOUD_TYPES = np.float32, np.int32, np.int32, np.float32


def plain_cloud(device: Device, cloud: Cloud) -> Cloud:
    return Cloud(*map(device.xp.ascontiguousarray, cloud, CLOUD_TYPES))


def empty_cloud(device: Device, count: int, dimension: int) -> Cloud:
    return Cloud(*map(device.xp.empty, ((count, dimension), count, count, count), CLOUD_TYPES))


def running_sum(device: Device, count: int, terms: Callable[[slice], Array]) -> Array:
    """0, then the partial sums of the terms, each rounded to an integer.

    A GPU adds floats in an order that varies from run to run; integers give one answer in any.
    """
    xp = device.xp
    sums = xp.zeros(count + 1, np.int64)

    def work(rows: slice) -> None:
        values = terms(rows)
        values = xp.rint(values) if values.dtype.kind == "f" else values
        sums[1:][rows] = xp.cumsum(values.astype(np.int64, copy=False)) + sums[rows.start]

    device.in_parts(count, SCRATCH, work)
    return sums


def gather(device: Device, cloud: Cloud, count: int, index: Callable[[slice], Array]) -> Cloud:
    """A cloud of `count` rows, which `index` looks up.

    Bits are copied as integers, because CuPy lets a GPU flush denormal floats to zero.
    """
    cloud, d = plain_cloud(device, cloud), cloud.position.shape[1]
    out = empty_cloud(device, count, d)

    def work(rows: slice) -> None:
        chosen = index(rows)
        for new, old in zip(out, cloud):
            new.view(np.int32)[rows] = old.view(np.int32)[chosen]

    device.in_parts(count, SCRATCH + 4 * d, work)
    return out
