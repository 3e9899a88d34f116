"""Lines aimed at vertices and edges cross the same faces in Warp as in Numba."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from support.devices import wrinkled
from woi_kernels.cpu.lines import crossings
from woi_kernels.scene import mesh, pack
from woi_validation import shapes


@cache
def crossing_kernel(d):
    import warp as wp

    from woi_kernels.gpu.walking.common import F, Surfaces, kernel, load
    from woi_kernels.gpu.walking.intersection import cross_leaf
    from woi_kernels.gpu.walking.traversal import line_probe, next_leaf

    vector = wp.types.vector(d, F)

    @kernel
    def signs(scene: Surfaces, points: wp.array2d[F], ways: wp.array2d[F], out: wp.array2d[int]):
        i = wp.tid()
        origin, heading = load(points, i, vector()), load(ways, i, vector())
        probe = line_probe(origin, heading)
        leaf = next_leaf(scene, probe, scene.entry[0])
        while leaf >= 0:
            hit = cross_leaf(scene, leaf, -1, origin, heading)
            if hit.sign != 0:
                out[i, hit.face] = hit.sign
            leaf = next_leaf(scene, probe, scene.onward[leaf])

    return signs


def lattice_solid():
    vertices, faces = shapes.block([4, 4, 4])
    return mesh(vertices / np.abs(vertices).max(), faces)


@pytest.mark.parametrize(
    "shape",
    [lambda: wrinkled(2, 1), lambda: wrinkled(3, 1), lattice_solid],
    ids=["2D", "3D", "flat"],
)
def test_lines_through_vertices_and_edges(device, shape):
    from woi_gpu.backends import device_backend
    from woi_kernels.gpu.lines import DeviceScene

    scene, rng, count = pack([shape()], [-1]), np.random.default_rng(0), 4000
    d, corners = scene.dimension, scene.corners[rng.integers(len(scene.corners), size=count)]
    origin = (corners[:, 0] + corners[np.arange(count), rng.integers(2, size=count)]) / 2
    heading = rng.standard_normal((count, d))
    heading[::2] = np.eye(d)[rng.integers(d, size=count // 2)]
    heading[1::4] = corners[1::4, 1] - corners[1::4, 0]
    heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    unit = np.sqrt(sum(heading.T**2)) == 1  # Numba normalises again, which must change no bit
    origin, heading = origin[unit], heading[unit]

    offsets, _, _, face, sign = crossings(scene, origin, heading, -1, -1)
    expected = np.zeros((len(origin), len(scene.corners)), np.int32)
    expected[np.repeat(np.arange(len(origin)), np.diff(offsets)), face] = sign
    place = device_backend.CudaDevice() if device == "cuda" else device_backend.Device()
    resident, found = DeviceScene(place, scene), place.to_device(0 * expected)
    lines = map(place.to_device, (origin, heading))
    place.launch(lambda: crossing_kernel(d), len(origin), resident.surfaces, *lines, found)
    found = place.to_host(found)
    assert found.any(axis=1).mean() > 0.5 and not found.sum(axis=1).any()
    assert_array_equal(found, expected)
