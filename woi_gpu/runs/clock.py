"""Seconds by phase."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from woi_gpu.runs.checkpoint import State

_PREFIX = "seconds."


class Clock(dict[str, float]):
    """`with clock("sum"):` adds the time inside to that phase."""

    @contextmanager
    def __call__(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self[phase] = self.get(phase, 0.0) + time.perf_counter() - start

    @classmethod
    def of(cls, *states: State) -> "Clock":
        """The total of the times that `added_to` left in some states."""
        clock = cls()
        for state in states:
            for name in (name for name in state if name.startswith(_PREFIX)):
                phase = name.removeprefix(_PREFIX)
                clock[phase] = clock.get(phase, 0.0) + float(state[name])
        return clock

    def added_to(self, state: State) -> State:
        return state | {
            _PREFIX + phase: np.asarray(state.get(_PREFIX + phase, 0.0) + seconds)
            for phase, seconds in self.items()
        }
