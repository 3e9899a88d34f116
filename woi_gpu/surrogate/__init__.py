"""Neural networks that turn estimates at points into a continuous solution. Needs PyTorch."""

try:
    import torch  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "torch":
        raise
    raise ModuleNotFoundError(
        "networks need PyTorch, which comes with the extra 'learn'. "
        "In your checkout of woi-gpu, run: pip install '.[learn]'",
        name="torch",
    ) from None

from woi_gpu.surrogate.fitting import fit
from woi_gpu.surrogate.network import Network

__all__ = ["Network", "fit"]
