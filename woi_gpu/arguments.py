"""Checks on the keywords of the public calls."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

from woi_gpu.errors import ProblemError


def whole(name: str, value: Any, least: int, most: float = 1e15) -> int:
    """An integer, which may be written as 1e6, and is rounded if it comes from `logspace`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise ProblemError(f"{name}={value!r} must be a number from {least} to {most:g}.")
    return int(round(value))


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ProblemError(f"{name}={value!r} must be a positive number, such as 0.01.")
    return float(value)


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ProblemError(f"{name}={value!r} is unknown. Use {', '.join(map(repr, choices))}.")
    return value


def checked_seed(seed: Any) -> int:
    """A seed; None asks for a fresh one, which the result's `stats` then record."""
    if seed is None:
        import secrets

        return secrets.randbits(53)
    if isinstance(seed, Real) and seed % 1:
        raise ProblemError(f"seed={seed!r} must be a whole number.")
    return whole("seed", seed, 0, 2.0**128)
