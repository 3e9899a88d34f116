"""A solve on Dask workers of this machine, and the sizes of what travels to and from them."""

import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from functools import partial
from importlib.util import find_spec
from statistics import median
from typing import Any

from woi_kernels.cpu.threads import thread_limit
from woi_validation.bench.measure import Options, Row, at_least, cores, duration, skipped, timed
from woi_validation.bench.solves import cow_solve


class _Meter(Executor):
    """Runs each task at once, and notes its time and the bytes that a worker would exchange."""

    def __init__(self) -> None:
        self.sent: list[int] = []
        self.returned: list[int] = []
        self.seconds: list[float] = []

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        seconds, result = timed(partial(function, *args, **keywords))
        self.sent.append(len(pickle.dumps(args)))
        self.returned.append(len(pickle.dumps(result)))
        self.seconds.append(seconds)
        future: Future[Any] = Future()
        future.set_result(result)
        return future


def _on_cluster(run: Callable[..., Any], workers: int, warm_up: int) -> float:
    from distributed import Client, LocalCluster

    local = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.ERROR,
    )
    with local, Client(local, set_as_default=False) as client, thread_limit(1):
        for _ in range(2):  # until every worker has loaded the kernels
            run(executor=client, walkers=warm_up)
        return timed(partial(run, executor=client))[0]


def two_workers(options: Options) -> Iterator[Row]:
    walkers, meter = options.size(2e6), _Meter()
    run = cow_solve(options, 100, walkers=walkers)
    with thread_limit(1):
        whole = timed(partial(run, executor=meter))[0]
    yield Row("the scene, sent once to each worker", f"{max(meter.sent) / 1e6:.3g} MB")
    detail = f"the median of {len(meter.seconds)} tasks, for {walkers:,} walkers and 100 points"
    yield Row("a task's time", duration(median(meter.seconds)), detail=detail)
    yield Row("a task's result", f"{median(meter.returned) / 1e6:.3g} MB")
    share = f"{1 - sum(meter.seconds) / whole:.1%}"
    yield Row("work left to the caller", share, detail=f"of {duration(whole)} on one thread")
    what = "two one-thread Dask workers over one"
    if not find_spec("distributed"):
        yield skipped(what, "pip install distributed")
    elif options.backend != "numba" or cores() < 2:
        yield skipped(what, "needs the numba backend and two cores")
    else:
        one, two = (_on_cluster(run, workers, options.size(1e5)) for workers in (1, 2))
        yield at_least(
            what, one / two, 1.7, f"{duration(two)} against {duration(one)}, on loopback"
        )
