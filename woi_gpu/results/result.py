"""Values at points, with their error bars."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from woi_gpu.errors import ProblemError

if TYPE_CHECKING:
    import pandas as pd


def axis_names(dimension: int) -> list[str]:
    return list("xyz"[:dimension]) if dimension <= 3 else [f"x{k + 1}" for k in range(dimension)]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The solution at `points`, in their order. Points outside hold NaN, and region -1."""

    points: np.ndarray
    u: np.ndarray
    u_stderr: np.ndarray
    grad: np.ndarray | None
    grad_stderr: np.ndarray | None
    region: np.ndarray
    stats: dict[str, Any]

    def interval(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper confidence limits for u, from Student's t."""
        from scipy.special import stdtrit

        if not 0 < level < 1:
            raise ProblemError(f"level={level!r} is not between 0 and 1. For 95%, pass 0.95.")
        half = stdtrit(self.stats["degrees_of_freedom"], (1 + level) / 2) * self.u_stderr
        return self.u - half, self.u + half

    def to_frame(self) -> "pd.DataFrame":
        """One row per point: coordinates, region, u, u_stderr, then the gradient's columns."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> dict[str, np.ndarray]:
        names = axis_names(self.points.shape[1])
        columns = dict(zip(names, self.points.T))
        columns |= {"region": self.region, "u": self.u, "u_stderr": self.u_stderr}
        if self.grad is not None and self.grad_stderr is not None:
            columns |= {f"grad_{name}": part for name, part in zip(names, self.grad.T)}
            columns |= {f"grad_{name}_stderr": a for name, a in zip(names, self.grad_stderr.T)}
        return columns

    def __repr__(self) -> str:
        method, error = self.stats["method"], 100 * self.stats["relative_stderr"]
        return f"<Result: {len(self.u)} points, {method}, error bar {error:.2g}%>"
