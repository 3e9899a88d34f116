"""Whole solves: their time, what a second thread gains, and how soon the command starts."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from woi_kernels.cpu.sums import direct
from woi_kernels.cpu.threads import thread_limit
from woi_validation import catalogue
from woi_validation.bench import lines, sums
from woi_validation.bench.measure import (
    Options,
    Row,
    at_least,
    best,
    cores,
    duration,
    skipped,
    solve,
    timed,
    times,
    verdict,
)

SMALL_PROBLEM = """
[[region]]
sphere = { center = [0, 0, 0], radius = 1 }
sigma = 1
flux = "nx"

[[region]]
sphere = { center = [0.2, 0, 0], radius = 0.4 }
sigma = 5
"""


def cow_solve(options: Options, queries: int, **keywords: Any) -> Callable[..., Any]:
    """The paper's fourth example, with its kernels loaded."""
    case = catalogue.case("cow", mesh=options.mesh)
    run = partial(solve, case.problem, case.points(queries), options, **keywords)
    run(walkers=1000)
    return run


def whole_solves(options: Options) -> Iterator[Row]:
    walkers, queries = options.size(1e6), options.size(1e4, 100)
    for method in "swarm", "woi":
        run = cow_solve(options, queries, method=method, walkers=walkers)
        plain, result = timed(run)
        phases = ", ".join(f"{name} {s:.2g}" for name, s in result.stats["phases"].items())
        what = f"{method}: {walkers:,} walkers, {queries:,} points"
        yield Row(
            what, duration(plain), detail=f"seconds in each phase, over all threads: {phases}"
        )
        seconds = timed(partial(run, gradient=True))[0]
        yield Row("the same with the gradient", duration(seconds), detail=times(seconds / plain))


def two_threads(options: Options) -> Iterator[Row]:
    if options.backend != "numba" or cores() < 2:
        yield skipped("two threads over one", "needs the numba backend and two cores")
        return
    walkers, arrays = options.size(1e6), sums.job(options.size(5e3, 100), options.size(1e6))
    jobs: dict[str, Callable[[], Any]] = {
        "direct sum": partial(direct.potential, *arrays, 1),
        "lines": lines.shooter(options, lines.mesh_scene(options), options.size(2e6)),
        "swarm solve": cow_solve(options, 1000, walkers=walkers),
        "woi solve": cow_solve(options, 1000, walkers=walkers, method="woi"),
    }
    for name, work in jobs.items():
        seconds = []
        for threads in 1, 2:
            with thread_limit(threads):
                seconds.append(best(work, 2))
        detail = " against ".join(map(duration, reversed(seconds)))
        yield at_least(f"{name}: two threads over one", seconds[0] / seconds[1], 1.7, detail)


def _command(what: str, arguments: list[str], folder: str, limit: float, detail: str) -> Row:
    def run() -> None:
        command = [sys.executable, "-m", "woi_gpu", *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2]
            raise ChildProcessError(f"woi {' '.join(arguments)} failed: {cause}")

    seconds = best(run, 2)
    return Row(what, duration(seconds), f"under {limit:g} s", verdict(seconds < limit), detail)


def start_up(options: Options) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ball.toml").write_text(SMALL_PROBLEM)
        Path(folder, "points.csv").write_text("x,y,z\n0,0,0\n0.9,0,0\n0,0.5,0.5\n")
        yield _command("woi --help", ["--help"], folder, 0.5, "")
        arguments = f"solve ball.toml --points points.csv --walkers 1e4 --backend {options.backend}"
        detail = "two spheres, 10,000 walkers, in a new process"
        yield _command("a small second run", arguments.split(), folder, 3, detail)
