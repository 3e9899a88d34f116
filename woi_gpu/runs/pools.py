"""Map a function over tasks, in order, wherever they run."""

import os
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

from woi_gpu.errors import ProblemError
from woi_gpu.runs.stopping import stopped_by
from woi_kernels.cpu.threads import thread_count, thread_limit

Function = Callable[[Any, Any], Any]
Results = Generator[Any, None, None]
_received: dict[str, Any] = {}  # on a worker process: the shared data of the latest runs


def _in_order(submit: Callable[[Any], Any], tasks: Sequence[Any], workers: int) -> Results:
    """Keep only a few tasks ahead, so that waiting results do not pile up."""
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) > 2 * workers:
                yield pending[0].result()
                pending.popleft()
        while pending:
            yield pending[0].result()
            pending.popleft()
    finally:
        for future in pending:
            future.cancel()


def _alone(function: Function, shared: Any, task: Any) -> Any:
    """An executor decides how many cores are busy, so each of its tasks takes one."""
    with thread_limit(1):
        return function(shared, task)


class Threads:
    """This process's threads, or those of the user's thread pool."""

    def __init__(self, executor: Executor | None) -> None:
        self.executor = executor

    def map(self, function: Function, shared: Any, tasks: Sequence[Any], at_once: int) -> Results:
        threads, stop = thread_count(), threading.Event()
        workers = getattr(self.executor, "_max_workers", min(threads, len(tasks), at_once))
        if self.executor is None and workers <= 1:
            yield from (function(shared, task) for task in tasks)
            return

        def run(task: Any) -> Any:
            with stopped_by(stop), thread_limit(1 if self.executor else threads // workers):
                return function(shared, task)

        pool = self.executor or ThreadPoolExecutor(workers, thread_name_prefix="woi-task")
        try:
            yield from _in_order(lambda task: pool.submit(run, task), tasks, workers)
        finally:
            stop.set()
            if self.executor is None:
                pool.shutdown(wait=False)


def _if_received(function: Function, token: str, payload: bytes | None, task: Any) -> list[Any]:
    """The task's result in a list, or an empty list if this worker still needs the payload."""
    if token not in _received:
        if payload is None:
            return []
        for old in list(_received)[:-1]:
            _received.pop(old, None)
        _received[token] = pickle.loads(payload)
    return [_alone(function, _received[token], task)]


class Processes:
    """Any other `concurrent.futures` executor.

    Its workers cannot be addressed, so the shared data goes with as many tasks as there are
    workers. Later tasks carry only a token, and are sent again if a worker did not know it.
    """

    def __init__(self, executor: Executor) -> None:
        self.executor, self.shared = executor, None
        self.workers = getattr(executor, "_max_workers", None) or os.cpu_count() or 1

    def map(self, function: Function, shared: Any, tasks: Sequence[Any], at_once: int) -> Results:
        if shared is not self.shared:
            import cloudpickle  # unlike pickle, it can send a lambda

            try:
                self.payload = cloudpickle.dumps(shared)
            except (TypeError, pickle.PicklingError) as error:
                raise ProblemError(
                    f"the problem cannot be sent to the executor's workers ({error}). "
                    "Write the flux as an expression, or as a function that holds only arrays."
                ) from error
            self.shared, self.token, self.sent = shared, uuid.uuid4().hex, 0

        def submit(task: Any, again: bool = False) -> Any:
            self.sent += 1
            payload = self.payload if again or self.sent <= self.workers else None
            return self.executor.submit(_if_received, function, self.token, payload, task)

        for task, found in zip(tasks, _in_order(submit, tasks, self.workers)):
            yield (found or submit(task, again=True).result())[0]


def _first(items: tuple[Any]) -> Any:
    return items[0]


class Dask:
    """A Dask client. The shared data is a task's result, which Dask can remake if a worker dies."""

    def __init__(self, client: Any) -> None:
        self.client, self.shared = client, None

    def map(self, function: Function, shared: Any, tasks: Sequence[Any], at_once: int) -> Results:
        if shared is not self.shared:
            self.shared, self.future = shared, self.client.submit(_first, (shared,), pure=False)
        workers = max(sum(self.client.nthreads().values()), 2)
        return _in_order(
            lambda task: self.client.submit(_alone, function, self.future, task, pure=False),
            tasks,
            workers,
        )


def pool_for(executor: Any) -> Threads | Processes | Dask:
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        return Threads(executor)
    if hasattr(executor, "nthreads") and hasattr(executor, "scatter"):
        return Dask(executor)
    if isinstance(executor, Executor):
        return Processes(executor)
    raise ProblemError(
        f"executor={executor!r} cannot run tasks. "
        "Pass a concurrent.futures executor or a dask.distributed.Client."
    )
