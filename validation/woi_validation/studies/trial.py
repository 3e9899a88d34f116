"""One solve, compared with the right answer."""

import os
import platform
import time
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import woi_gpu as woi
from woi_validation.catalogue import Case
from woi_validation.error import relative_error
from woi_validation.references import reference
from woi_validation.shapes import Floats

Row = dict[str, Any]


@cache
def hardware(backend: str = "numba") -> str:
    name = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        name = models[0].partition(":")[2].strip() if models else name
    if backend == "cuda":
        from cupy.cuda import runtime

        name = f"{runtime.getDeviceProperties(runtime.getDevice())['name'].decode()}; {name}"
    return f"{name}, {os.environ.get('NUMBA_NUM_THREADS') or os.cpu_count()} threads"


def provenance(backend: str, seed: int | None) -> Row:
    return {
        "seed": seed,
        "version": woi.__version__,
        "backend": backend,
        "hardware": hardware(backend),
    }


@dataclass(frozen=True)
class Truth:
    """A case's right answer at some points."""

    case: Case
    points: Floats
    u: Floats
    gradient: Floats | None

    @classmethod
    def at(cls, case: Case, points: Floats, code: str | None = None) -> "Truth":
        gradient = None if case.exact_gradient is None else case.exact_gradient(points)
        return cls(case, points, reference(case, points, code), gradient)


@dataclass(frozen=True)
class Trial:
    """A run's figures, and its errors point by point, which have a mean of 0 for u."""

    row: Row
    error: dict[str, Floats]  # under the columns' prefixes: "" for u, and "gradient_"
    stderr: dict[str, Floats]
    quantile: float  # standard errors in half a 95% interval

    def calibration(self, prefix: str, chosen: slice = slice(None)) -> Row:
        """The RMS of error over standard error, and the share of 95% intervals that cover."""
        with np.errstate(divide="ignore", invalid="ignore"):
            z = self.error[prefix][chosen] / self.stderr[prefix][chosen]
        return {
            f"{prefix}z": float(np.sqrt(np.mean(z**2))),
            f"{prefix}coverage": float(np.mean(np.abs(z) <= self.quantile)),
        }


def run(truth: Truth, method: str = "swarm", seed: int = 0, **options: Any) -> Trial:
    """Solve with ``woi.solve``'s options. Accuracy warnings go in the row."""
    case = truth.case
    if method != "swarm" and options.get("steps") is None:
        options["steps"] = case.steps
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", woi.AccuracyWarning)
        start = time.perf_counter()
        result = woi.solve(
            case.problem,
            truth.points,
            method=method,
            seed=seed,
            reference="mean",
            progress=False,
            **options,
        )
        seconds = time.perf_counter() - start
    if result.stats["interrupted"]:
        raise KeyboardInterrupt
    row = {
        "case": case.name,
        "dimension": case.problem.dimension,
        "method": method,
        "walkers": int(result.stats["walkers"]),  # a swarm has a smallest size
        "steps": options.get("steps"),
        "queries": len(truth.points),
        "seconds": seconds,
        "error": relative_error(result.u, truth.u),
        "error_at_point": relative_error(result.u, truth.u, "point"),
        "stderr": float(np.linalg.norm(result.u_stderr) / np.linalg.norm(truth.u)),
    }
    difference = result.u - truth.u
    quantile = float(stats.t.ppf(0.975, result.stats["degrees_of_freedom"]))
    trial = Trial(row, {"": difference - difference.mean()}, {"": result.u_stderr}, quantile)
    row |= trial.calibration("")
    if result.grad is not None and result.grad_stderr is not None and truth.gradient is not None:
        trial.error["gradient_"] = result.grad - truth.gradient
        trial.stderr["gradient_"] = result.grad_stderr
        row["gradient_error"] = relative_error(result.grad, truth.gradient)
        row |= trial.calibration("gradient_")
    row["warnings"] = "; ".join(
        str(item.message) for item in caught if item.category is woi.AccuracyWarning
    )
    row |= provenance(result.stats["backend"], seed)
    return trial


def warm_up(truth: Truth, method: str, backend: str, gradient: bool = False) -> str:
    """Load or compile the kernels, so that timed runs leave that out. Returns the backend used."""
    return run(truth, method, walkers=2000, backend=backend, gradient=gradient).row["backend"]
