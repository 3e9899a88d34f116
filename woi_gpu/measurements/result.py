"""A matrix of voltages, with its error bars."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from woi_gpu.measurements.electrodes import Electrodes

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """Voltages with a row for each electrode, and a mean of zero in each column.

    `electrodes` are where they were moved to, on the boundary, and `distances` how far that was.
    """

    u: np.ndarray
    u_stderr: np.ndarray
    electrodes: Electrodes
    distances: np.ndarray
    stats: dict[str, Any]
    _column: str = field(default="pattern")

    def to_frame(self) -> "pd.DataFrame":
        """One row per entry: electrode (its label), dipole or pattern (from 0), u and u_stderr."""
        import pandas as pd

        count = self.u.size // len(self.u)
        return pd.DataFrame(
            {
                "electrode": np.repeat(self.electrodes.labels, count),
                self._column: np.tile(np.arange(count), len(self.u)),
                "u": self.u.ravel(),
                "u_stderr": self.u_stderr.ravel(),
            }
        )

    def __repr__(self) -> str:
        shape = f"{len(self.u)} electrodes, {self.u.size // len(self.u)} {self._column}s"
        return f"<Measurement: {shape}, error bar {self.stats['relative_stderr']:.2%}>"
