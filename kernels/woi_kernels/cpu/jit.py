"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Without reassociation, which `fast_kernel` allows, rounding is as written.
kernel: Callable[[Callable[..., Any]], Any] = njit(cache=True, nogil=True, error_model="numpy")
fast_kernel: Callable[[Callable[..., Any]], Any] = njit(
    cache=True, nogil=True, error_model="numpy", fastmath=True
)
# A kernel that allocates nothing can skip reference counting, which is costly for a whole scene.
bare_kernel: Callable[[Callable[..., Any]], Any] = njit(
    cache=True, nogil=True, error_model="numpy", _nrt=False
)
# For small functions that only kernels call. LLVM inlines them, which compiles faster than Numba's
# own inlining.
inline: Callable[[Callable[..., Any]], Any] = njit(
    error_model="numpy",
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)


def axes(dimension: int) -> tuple[int, ...]:
    """An argument whose length is part of its type, so that loops over `len(axes)` unroll."""
    return tuple(range(dimension))
