"""What the sections share: options, rows of the table, and a stopwatch."""

import os
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import woi_gpu as woi
from woi_validation.reports.tables import significant


class Options(NamedTuple):
    backend: str = "numba"  # never "auto"
    mesh: str | None = None
    scale: float = 1  # of every job; targets are stated for 1

    def size(self, full: float, least: int = 1000) -> int:
        return max(round(full * self.scale), least)


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    result: str = ""  # met, missed or skipped
    detail: str = ""


def times(ratio: float) -> str:
    return f"{significant(ratio)}x"


def duration(seconds: float) -> str:
    return f"{significant(seconds)} s"


def verdict(met: bool) -> str:
    return "met" if met else "missed"


def at_least(what: str, ratio: float, target: float, detail: str) -> Row:
    return Row(what, times(ratio), f"at least {target:g}x", verdict(ratio >= target), detail)


def at_most(what: str, ratio: float, target: float, detail: str) -> Row:
    return Row(what, times(ratio), f"at most {target:g}x", verdict(ratio <= target), detail)


def skipped(what: str, reason: str) -> Row:
    return Row(what, "", "", "skipped", reason)


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best(work: Callable[[], Any], repeats: int = 3) -> float:
    """The shortest of a few runs, which leaves out compilation in the first."""
    return min(timed(work)[0] for _ in range(repeats))


def solve(problem: woi.Problem, points: Any, options: Options, **keywords: Any) -> woi.Result:
    """A solve whose accuracy is not the point."""
    with warnings.catch_warnings(action="ignore", category=woi.AccuracyWarning):
        return woi.solve(problem, points, backend=options.backend, progress=False, **keywords)
