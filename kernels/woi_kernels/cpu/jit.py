"""How kernels are compiled."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

from numba import njit

Decorator = Callable[[Callable[..., Any]], Any]


def _edition() -> str:
    """A hash of every source that a kernel may inline."""
    here = Path(__file__).parent
    sources = sorted([*here.parent.glob("*.py"), *here.rglob("*.py")])
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


_EDITION = _edition()


def compiled(**options: Any) -> Decorator:
    """A kernel that Python calls: it releases the GIL, and is cached on disk."""

    def decorate(function: Callable[..., Any]) -> Any:
        # Numba checks only the kernel's own file before it reuses a cached copy, so an upgrade
        # could leave stale callees in it. The cache's file is named after this name.
        function.__qualname__ += f"_{_EDITION}"
        return njit(cache=True, nogil=True, error_model="numpy", **options)(function)

    return decorate


def inlined(**options: Any) -> Decorator:
    """A small function that only kernels call. LLVM inlines it, faster than Numba would."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return njit(error_model="numpy", forceinline=True, **options)


kernel = compiled()  # rounds as written
fast_kernel = compiled(fastmath=True)
bare_kernel = compiled(_nrt=False)  # allocates nothing, so it skips a scene's reference counts
inline = inlined()


def axes(dimension: int) -> tuple[int, ...]:
    """An argument whose length is part of its type, so that loops over `len(axes)` unroll."""
    return tuple(range(dimension))
