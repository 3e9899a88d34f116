"""Whether one face (a triangle in 3D, a segment in 2D) reaches a convex set.

Sets with flat sides are lists of half-spaces, `planes[p, :d] . x <= planes[p, d]`.
"""

import numpy as np

from woi_kernels.cpu.jit import inline

MAX_CORNERS = 16  # of a triangle clipped by six planes, with room for rounding


@inline
def _dot(axes: tuple[int, ...], a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for k in range(len(axes)):
        total += a[k] * b[k]
    return total


@inline
def prism(
    axes: tuple[int, ...],
    face: np.ndarray,
    normal: np.ndarray,
    thickness: float,
    margin: float,
    planes: np.ndarray,
) -> int:
    """The planes of a face that is thickened, and widened by `margin`; returns their number."""
    d = len(axes)
    for side in range(d):
        start, end, plane = face[side], face[(side + 1) % d], planes[side]
        for k in range(d):
            if d == 2:
                plane[k] = start[k] - end[k]
            else:
                i, j = (k + 1) % 3, (k + 2) % 3
                plane[k] = (end[i] - start[i]) * normal[j] - (end[j] - start[j]) * normal[i]
        plane[d] = _dot(axes, plane, start) + margin * np.sqrt(_dot(axes, plane, plane))
    for k in range(d):
        planes[d, k], planes[d + 1, k] = normal[k], -normal[k]
    level = _dot(axes, normal, face[0])
    planes[d, d], planes[d + 1, d] = thickness + level, thickness - level
    return d + 2


@inline
def reaches_polytope(
    axes: tuple[int, ...], face: np.ndarray, planes: np.ndarray, count: int, work: np.ndarray
) -> bool:
    """Clip a face by `count` planes. If some of it is left, `work[0, 0]` is a point of that."""
    d = len(axes)
    for p in range(count):
        outside = True
        for c in range(d):
            outside &= _dot(axes, planes[p], face[c]) > planes[p, d]
        if outside:
            return False
    for c in range(d):
        for k in range(d):
            work[count % 2, c, k] = face[c, k]
    size = d
    for p in range(count):
        old, new, kept = work[(count - p) % 2], work[(count - p - 1) % 2], 0
        for c in range(min(size, MAX_CORNERS // 2)):
            here, there = old[c], old[(c + 1) % size]
            a = _dot(axes, planes[p], here) - planes[p, d]
            b = _dot(axes, planes[p], there) - planes[p, d]
            if a <= 0:
                for k in range(d):
                    new[kept, k] = here[k]
                kept += 1
            if (a <= 0) != (b <= 0):
                for k in range(d):
                    new[kept, k] = here[k] + a / (a - b) * (there[k] - here[k])
                kept += 1
        size = kept
    return size > 0


@inline
def meets_box(
    axes: tuple[int, ...],
    face: np.ndarray,
    center: np.ndarray,
    half: np.ndarray,
    gap: float,
    planes: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Whether a face comes within `gap` of a box's surface, and where (`work[0, 0]`)."""
    d = len(axes)
    for side in range(2 * d):
        axis, sign = side // 2, 2.0 * (side % 2) - 1.0
        inside = True
        for c in range(d):
            inside &= sign * (face[c, axis] - center[axis]) < half[axis] - gap
        if inside:
            continue
        for p in range(2 * d):
            toward = 2.0 * (p % 2) - 1.0
            for k in range(d):
                planes[p, k] = toward if k == p // 2 else 0.0
            reach = -half[axis] if p == side ^ 1 else half[p // 2]
            planes[p, d] = toward * center[p // 2] + reach + gap
        if reaches_polytope(axes, face, planes, 2 * d, work):
            return True
    return False


@inline
def _nearest_to_origin(
    axes: tuple[int, ...], face: np.ndarray, best: np.ndarray, edge: np.ndarray
) -> None:
    d, least = len(axes), np.inf
    for c in range(d):
        for k in range(d):
            edge[k] = face[(c + 1) % d, k] - face[c, k]
        t = min(max(-_dot(axes, face[c], edge) / _dot(axes, edge, edge), 0.0), 1.0)
        for k in range(d):
            edge[k] = face[c, k] + t * edge[k]
        if _dot(axes, edge, edge) < least:
            least = _dot(axes, edge, edge)
            for k in range(d):
                best[k] = edge[k]
    if d == 3:
        uu = uv = vv = up = vp = 0.0
        for k in range(d):
            u, v = face[1, k] - face[0, k], face[2, k] - face[0, k]
            uu, uv, vv = uu + u * u, uv + u * v, vv + v * v
            up, vp = up - u * face[0, k], vp - v * face[0, k]
        area = uu * vv - uv * uv
        s, t = (vv * up - uv * vp) / area, (uu * vp - uv * up) / area
        for k in range(d):
            edge[k] = (1 - s - t) * face[0, k] + s * face[1, k] + t * face[2, k]
        if s > 0 and t > 0 and s + t < 1 and _dot(axes, edge, edge) < least:
            for k in range(d):
                best[k] = edge[k]


@inline
def meets_ellipsoid(
    axes: tuple[int, ...],
    face: np.ndarray,
    center: np.ndarray,
    root: np.ndarray,
    inverse_root: np.ndarray,
    slack: float,
    work: np.ndarray,
) -> bool:
    """Whether a face has a point with |root (x - center)| within `slack` of 1 (`work[0, 0]`)."""
    d = len(axes)
    mapped, near, step = work[1], work[0, 1], work[0, 2]
    far, farthest = 0, 0.0
    for c in range(d):
        for k in range(d):
            step[k] = face[c, k] - center[k]
        for k in range(d):
            mapped[c, k] = _dot(axes, root[k], step)
        if _dot(axes, mapped[c], mapped[c]) > farthest:
            far, farthest = c, _dot(axes, mapped[c], mapped[c])
    if farthest < (1 - slack) ** 2:
        return False
    _nearest_to_origin(axes, mapped, near, step)
    if _dot(axes, near, near) > (1 + slack) ** 2:
        return False
    for k in range(d):
        step[k] = mapped[far, k] - near[k]
    a, b, rest = _dot(axes, step, step), _dot(axes, near, step), 1 - _dot(axes, near, near)
    t = min((np.sqrt(b * b + a * rest) - b) / a, 1.0) if rest > 0 and a > 0 else 0.0
    for k in range(d):
        near[k] += t * step[k]
    for k in range(d):
        work[0, 0, k] = center[k] + _dot(axes, inverse_root[k], near)
    return True
