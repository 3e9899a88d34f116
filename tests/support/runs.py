"""A small solve, shared by the tests of checkpoints and executors and by their subprocesses."""

import numpy as np

import woi_gpu as woi

POINTS = np.array([[0.9, 0.1], [0.0, 0.5], [-1.0, 0.0], [0.2, 0.0]])


def solve(sigma=3.0, flux="x", points=POINTS, **keywords):
    regions = [
        woi.Region(woi.Sphere([0, 0], 1), 1, flux),
        woi.Region(woi.Sphere([0, 0], 0.4), sigma),
    ]
    effort = {} if "rtol" in keywords else {"walkers": 1e5}
    return woi.solve(woi.Problem(regions), points, **effort | keywords)
