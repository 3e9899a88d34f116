"""The errors that Ding and Stinchcombe publish, in percent, by millions of walkers."""

from dataclasses import dataclass, field, replace
from typing import Any

_NONE = float("nan")


@dataclass(frozen=True)
class Series:
    example: int
    label: str
    case: str
    options: dict[str, Any]
    steps: int
    woi: dict[int, float]
    reduced: dict[int, float] = field(default_factory=dict)
    as_run: bool = field(default=False, kw_only=True)

    @property
    def title(self) -> str:
        return f"example {self.label}" + ", as run" * self.as_run

    def scripted(self) -> "Series":
        """The settings of the authors' scripts (github.com/XinwenDing/Walk-on-Interfaces).

        They sum M terms where the paper's formula has M + 1, and square example 2's matrices.
        Example 4's steps are already the script's, since the paper gives none.
        """
        options = self.options | {"squared": True} if self.example == 2 else self.options
        return replace(self, options=options, steps=self.steps - (self.example != 4), as_run=True)

    def figures(self, method: str) -> dict[int, float]:
        """Errors as fractions, by walkers. The swarm is set beside WoI's."""
        table = self.reduced if method == "woi-vr" else self.woi
        return {millions * 10**6: percent / 100 for millions, percent in table.items()}


def _charge(dimension: int, *errors: float) -> Series:
    figures = dict(zip((1, 5, 10, 20, 30, 40), errors))
    options = {"dimension": dimension}
    return Series(2, f"2, {dimension}D", "point-charge", options, dimension + 2, figures)


def _both(*errors: float) -> tuple[dict[int, float], dict[int, float]]:
    return dict(zip((1, 5, 10), errors[:3])), dict(zip((2, 10, 20), errors[3:]))


# The paper gives no error for example 5, and neither M nor walker counts for example 4, which
# takes the counts of example 3 in 3D.
SERIES = [
    Series(1, "1", "harmonic", {}, 4, *_both(6.77, 2.94, 2.07, 3.83, 1.72, 1.41)),
    _charge(3, 2.63, 2.40, 1.44, 1.26, 1.26, 1.19),
    _charge(4, 7.02, 4.14, 3.81, 3.43, 3.47, 3.30),
    _charge(5, 25.56, 13.33, 8.05, 7.11, 6.62, 6.39),
    _charge(6, 56.57, 24.45, 17.20, 13.68, 16.30, 13.91),
    Series(
        2,
        "2, 3D plane",
        "point-charge",
        {"where": "plane"},
        6,
        *_both(3.10, 2.09, 1.79, 1.96, 1.64, 1.60),
    ),
    Series(3, "3, 2D", "kink", {"dimension": 2}, 4, *_both(4.51, 1.77, 1.07, 2.55, 1.23, 0.80)),
    Series(3, "3, 3D boundary", "kink", {"where": "boundary"}, 6, {10: 1.28}, {20: 0.83}),
    Series(3, "3, 3D interface", "kink", {"where": "interface"}, 6, {10: 2.00}, {20: 0.93}),
    Series(4, "4, slice", "cow", {"where": "plane"}, 5, {10: 5.51}, {20: 3.46}),
    Series(5, "5", "hill", {}, 5, *(dict.fromkeys((w, 2 * w, 4 * w), _NONE) for w in (10, 20))),
]
