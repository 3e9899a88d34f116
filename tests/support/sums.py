"""Float64 references for the sums, written without the kernels' recurrence."""

import numpy as np
from scipy.special import eval_chebyt, eval_gegenbauer

from woi_kernels.green import ORDER, sphere_area


def on_sphere(rng, count, d, radius=1.0):
    x = rng.normal(size=(count, d))
    return (radius * x / np.linalg.norm(x, axis=1, keepdims=True)).astype(np.float32)


def in_ball(rng, count, d, radius=1.0):
    return (on_sphere(rng, count, d, radius) * rng.random((count, 1)) ** (1 / d)).astype(np.float32)


def plain_sum(points, position, charge):
    d = points.shape[1]
    offset = position.astype(float) - points.astype(float)[:, None]
    r = np.linalg.norm(offset, axis=2)
    u = (-np.log(r) if d == 2 else r ** (2 - d) / (d - 2)) @ charge
    return np.column_stack([u, np.einsum("ij,ijk->ik", charge / r**d, offset)]) / sphere_area(d)


def taylor_terms(points, centers, position, charge):
    """(ORDER + 1, m, 1 + d): each degree's term and, by central differences, its gradient."""
    d, centers = points.shape[1], centers.astype(float)
    b = position - centers[:, None]
    far = np.linalg.norm(b, axis=2)

    def terms(a):
        near = np.linalg.norm(a, axis=1)[:, None]
        cosine = np.einsum("ik,ijk->ij", a, b) / (near * far)
        for n in range(ORDER + 1):
            if d == 2:
                shape = eval_chebyt(n, cosine) / n if n else -np.log(far)
            else:
                shape = eval_gegenbauer(n, d / 2 - 1, cosine) * far ** (2 - d) / (d - 2)
            yield shape * (near / far) ** n @ charge / sphere_area(d)

    def values(step):
        return np.array(list(terms(points - centers + step)))

    slopes = [(values(step) - values(-step)) / 2e-6 for step in 1e-6 * np.eye(d)]
    return np.stack([values(0), *slopes], axis=2)


def misfit(estimate, exact):
    """The relative L2 error."""
    return np.linalg.norm(estimate - exact) / np.linalg.norm(exact)
