"""Launching the kernels that draw numbers, sample surfaces and move walkers."""

from functools import partial

import numpy as np
import warp as wp

from woi_kernels.arrays import Array, Cloud, Samples
from woi_kernels.gpu.device import Device
from woi_kernels.gpu.links import link
from woi_kernels.gpu.rows import empty_cloud, plain_cloud, running_sum
from woi_kernels.gpu.walking import moves, random, sampling
from woi_kernels.gpu.walking.common import Surfaces
from woi_kernels.scene import Scene
from woi_kernels.sobol import TABLE


class DeviceScene:
    """A scene and the Sobol table, copied to a device."""

    def __init__(self, device: Device, scene: Scene) -> None:
        self.device, self.dimension, self.count = device, scene.dimension, len(scene.kind)
        host = scene._asdict() | link(scene)._asdict()
        names = Surfaces.vars  # type: ignore[attr-defined]
        self.arrays = {name: device.to_device(np.ascontiguousarray(host[name])) for name in names}
        self.surfaces = device.struct(Surfaces, self.arrays)
        self.table = device.to_device(np.ascontiguousarray(TABLE))


def draw(scene: DeviceScene, key: int, index: Array, columns: int, quasi: bool) -> Array:
    """Rows of a scrambled Sobol sequence if `quasi`, or else of Philox numbers."""
    if quasi and columns > len(TABLE):
        raise ValueError(f"Sobol points have at most {len(TABLE)} columns, not {columns}")
    device, xp = scene.device, scene.device.xp
    index, out = xp.ascontiguousarray(index, np.int64), xp.empty((len(index), columns), np.float32)
    device.launch(lambda: random.fill, len(index), scene.table, wp.uint64(key), index, quasi, out)
    return out


def sample(scene: DeviceScene, surface: Array, uniforms: Array) -> Samples:
    xp, n, d = scene.device.xp, len(surface), scene.dimension
    given = xp.ascontiguousarray(surface, np.int32), xp.ascontiguousarray(uniforms, np.float32)
    out = Samples(xp.empty((n, d)), xp.empty((n, d)), xp.empty(n, np.int32), xp.empty(n))
    scene.device.launch(partial(sampling.sample_kernel, d), n, scene.surfaces, *given, *out)
    return out


def step(scene: DeviceScene, walkers: Cloud, target: Array, key: int) -> Cloud:
    device, n, d = scene.device, len(walkers.charge), scene.dimension
    given = plain_cloud(device, walkers), device.xp.ascontiguousarray(target, np.int32)
    out = empty_cloud(device, n, d)
    device.launch(partial(moves.step_kernel, d), n, scene.surfaces, *given, wp.uint64(key), out)
    return out


def shoot(
    scene: DeviceScene, walkers: Cloud, alpha: Array, key: int, directions: Array | None = None
) -> Cloud:
    """Each line is followed twice, to count and to write, so deposits keep the walkers' order."""
    device, xp, n, d = scene.device, scene.device.xp, len(walkers.charge), scene.dimension
    given = plain_cloud(device, walkers), xp.ascontiguousarray(alpha, np.float64), wp.uint64(key)
    rows = xp.ascontiguousarray(xp.arange(n) if directions is None else directions, np.int32)
    attempts, counts = xp.zeros(n, np.uint8), xp.zeros(n, np.int32)
    kernel = partial(moves.shoot_kernel, d)
    follow = partial(
        device.launch, kernel, n, scene.surfaces, scene.table, *given, rows, attempts, counts
    )
    follow(xp.empty(0, np.int64), empty_cloud(device, 0, d))
    starts = running_sum(device, n, lambda part: counts[part])
    out = empty_cloud(device, int(device.to_host(starts[-1])), d)
    follow(starts, out)
    return out
