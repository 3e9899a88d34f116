import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from support.runs import solve
from support.statistics import same
from woi_gpu.runs import Runner


@pytest.mark.parametrize("method", ["swarm", "woi"])
def test_a_thread_pool(method):
    with ThreadPoolExecutor(3) as pool:
        assert same(solve(method=method, executor=pool), solve(method=method))


class Counting(ProcessPoolExecutor):
    payloads = tasks = 0

    def submit(self, *arguments):
        self.tasks += 1
        self.payloads += any(isinstance(argument, bytes) for argument in arguments)
        return super().submit(*arguments)


def test_a_process_pool_takes_a_lambda_and_gets_the_scene_once():
    keywords = {"flux": lambda x, normal: normal[:, 0], "method": "woi"}
    with Counting(1, multiprocessing.get_context("spawn")) as pool:
        assert same(solve(executor=pool, **keywords), solve(**keywords))
        assert (pool.payloads, pool.tasks) == (1, 32)
        pool._max_workers = 0.5  # so no task carries the scene until the worker asks for it
        pool.payloads, pool._adjust_process_count = 0, lambda: None
        assert same(solve(executor=pool), solve()) and pool.payloads >= 1


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("method", ["swarm", "woi"])
def test_a_dask_cluster(client, method):
    keywords = {"flux": lambda x, normal: normal[:, 0], "method": method, "gradient": True}
    assert same(solve(executor=client, **keywords), solve(**keywords))


def test_a_dask_worker_killed_in_mid_run(client, monkeypatch):
    alone, victims = solve(walkers=6e5), [*client.run(os.getpid).values()][:1]

    def advance(self):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(Runner, "advance", advance)
    assert same(solve(walkers=6e5, executor=client), alone) and not victims
