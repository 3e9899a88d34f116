"""Tolerances, executors, checkpoints and Ctrl-C."""

import pickle
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pytest

import woi_gpu as woi
from support.measurements import circle, shells
from woi_gpu.measurements import rounds
from woi_kernels.cpu.threads import thread_limit

HEAD, ELECTRODES = shells((1, 0.92, 0.87), (1, 0.01, 1), 2), woi.Electrodes(circle(8)[1])


def run(dipole=(0.8, 0, 1, 1), **keywords):
    return woi.leadfield(HEAD, ELECTRODES, dipole, **({"walkers": 1e4} | keywords))


class Elsewhere(Executor):
    """Sends each task through pickle, as a pool of processes does."""

    def submit(self, *call):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(*pickle.loads(pickle.dumps(call)))


def stop_after(count, monkeypatch):
    tasks, replica = [], rounds.replica

    def counted(setup, task):
        if len(tasks) == count:
            raise KeyboardInterrupt
        tasks.append(task)
        return replica(setup, task)

    monkeypatch.setattr(rounds, "replica", counted)
    return tasks


def test_the_seed_alone_decides_the_numbers():
    first = run()
    with thread_limit(3):
        threaded = run()
    for other in (threaded, run(executor=Elsewhere())):
        assert np.array_equal([first.u, first.u_stderr], [other.u, other.u_stderr])
    assert (run(seed=1).u != first.u).all()


def test_a_tolerance_refines_the_cells_until_it_is_met(monkeypatch):
    monkeypatch.setattr(rounds, "FIRST_WALKERS", 100)
    loose, tight = (run(walkers=None, rtol=rtol).stats for rtol in (0.1, 2e-4))
    assert tight["relative_stderr"] <= 2e-4 < loose["relative_stderr"] <= 0.1
    assert tight["cells"] > loose["cells"]
    with pytest.warns(woi.AccuracyWarning, match="was not reached"):
        assert run(walkers=None, rtol=2e-4, max_walkers=1000).stats["walkers"] == 1000


def test_an_interrupted_run_returns_what_it_has_and_resumes(tmp_path, monkeypatch):
    whole, path = run(), tmp_path / "run.npz"
    with monkeypatch.context() as patch, pytest.warns(woi.AccuracyWarning, match="Interrupted"):
        stop_after(3, patch)
        part = run(checkpoint=path)
    assert part.stats["interrupted"] and part.stats["replicas"] == 3
    tasks = stop_after(99, monkeypatch)
    assert np.array_equal(run(checkpoint=path).u, whole.u) and len(tasks) == 5
    assert np.array_equal(run(checkpoint=path).u_stderr, whole.u_stderr) and len(tasks) == 5
    with pytest.raises(woi.ProblemError, match="'dipoles'"):
        run((0.1, 0, 1, 1), checkpoint=path)


def test_an_interrupt_before_any_error_bar_is_raised(monkeypatch):
    stop_after(1, monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        run()
