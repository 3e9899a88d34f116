"""Choose a backend and bind it to a scene."""

from typing import cast

from woi_gpu.backends.base import Backend
from woi_gpu.errors import ProblemError
from woi_kernels.scene import Scene


def open_backend(name: str, scene: Scene) -> Backend:
    from woi_gpu.backends.numba_backend import NumbaBackend

    if name not in ("auto", "numba"):
        raise ProblemError(f"backend={name!r} is unknown. Use 'auto' or 'numba'.")
    return cast(Backend, NumbaBackend(scene))
