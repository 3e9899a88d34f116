"""The Green's function of the Laplacian, and its Taylor series: what every backend's sums share.

With w the area of the unit sphere and r = |x - y|,

    Phi = -ln(r) / w  in 2D,   r^(2-d) / ((d-2) w)  otherwise;      grad Phi = (y - x) / (w r^d).

About a centre c, write a = x - c, b = y - c, s = a.b / |b|^2 and t = |a|^2 / |b|^2. Let G_n be the
part of (1 - 2s + t)^(-d/2) that has degree n in a: a scaled Gegenbauer polynomial, and Chebyshev's
U in 2D. The series starts with Phi(c, y), and in every dimension its term of degree n >= 1 has

    grad Phi_n = (b G_{n-1} - a G_{n-2}) / (w |b|^d),      Phi_n = a . grad Phi_n / n.

From G_{-1} = 0 and G_0 = 1,   n G_n = (2n + d - 2) s G_{n-1} - (n + d - 2) t G_{n-2}.
"""

from woi_kernels.measures import sphere_area

__all__ = ["ORDER", "floor", "sphere_area"]

ORDER = 4  # degree of the Taylor polynomial


def floor(dimension: int) -> float:
    """The least r^2 that counts, in a scene of unit size. It keeps r^-d within float32.

    A closer pair adds nothing, to a sum or to its correction. Raising its r^2 to the floor instead
    would leave two huge terms, whose rounding errors do not cancel.
    """
    return max(1e-12, 1e-30 ** (2 / dimension))
