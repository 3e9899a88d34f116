"""Momentum, paired lines and Russian roulette save work, and leave the answer alone."""

import numpy as np
import pytest

import woi_gpu as woi
from support.statistics import agrees, misfit, rms, same
from support.swarms import retune
from woi_gpu.backends.numba_backend import NumbaBackend
from woi_gpu.methods.job import Job
from woi_gpu.methods.swarm import pace
from woi_kernels.arrays import Batch, Cloud
from woi_validation import case


def run(example, **keywords):
    return woi.solve(
        example.problem, example.points(80, 0), **{"walkers": 4e4, "control": False} | keywords
    )


def centered(example, **keywords):
    return run(example, reference="mean", **keywords)


def test_any_steps_sum_the_same_series():
    """Each entry stands for one mode, which a generation multiplies by its eigenvalue."""
    eigenvalues = np.array([0.9, 0.3, 0.0, -0.8])
    total, walkers, earlier, previous = np.ones(4), np.ones(4), np.ones(4), pace.Step()
    steps = [(1, 0), (0.8, 0), (1.3, 0.3), (0.6, 0.1), (1.5, 0.5), (1, 0), *[(1.3, 0.3)] * 80]
    for step in (pace.Step(*numbers) for numbers in steps):
        parts = eigenvalues * walkers, walkers, earlier
        earlier, walkers, previous = walkers, np.dot(step.factors(previous), parts), step
        total += walkers
    assert total == pytest.approx(1 / (1 - eigenvalues), rel=1e-5)


def test_momentum_shortens_a_slow_decay(monkeypatch):
    example = case("ring")
    quick = centered(example)
    assert agrees(quick, example, 0.02)
    with monkeypatch.context() as patch:
        retune(patch, slow_rate=1.0)
        assert quick.stats["generations"] < 0.7 * centered(example).stats["generations"]

    def unscaled(step, previous, right=pace.Step.factors):
        return 1.0, *right(step, previous)[1:]

    monkeypatch.setattr(pace.Step, "factors", unscaled)
    assert misfit(centered(example), example.exact(quick.points)) > 4


def test_momentum_that_feeds_the_noise_is_dropped(monkeypatch):
    retune(monkeypatch, momentum=0.9)
    example = case("ring")
    assert agrees(centered(example), example, 0.3)


def test_parallel_lines_cancel_far_from_a_small_inclusion():
    ball = woi.Region(woi.Sphere([0.2, 0, 0], 0.02), 2, "nx")
    job = Job(woi.Problem([woi.Region(woi.Sphere([0, 0, 0], 1), 1), ball])._model, "numba")
    normal = np.eye(3, dtype=np.float32)[[0, 0]] * np.float32([[1], [-1]])
    on = np.ones(2, np.int32)
    pair = Cloud(np.float32([0.2, 0, 0]) + np.float32(0.02) * normal, on, -on, normal[:, 0].copy())

    def noise(signs):
        """Walkers of one sign take different directions; their deposits' signs are put right."""
        keys, moments = np.arange(200, dtype=np.uint64), []
        batch = Batch.of(np, [pair._replace(charge=np.float32(signs))] * len(keys))
        deposits = job.backend.shoot(batch, job.alpha * [1, 0], keys)
        for cloud in map(deposits.replica, range(len(keys))):
            moments.append(np.float32([1, 1, -1, -1]) @ cloud.position[:, 1] ** 2)
        return np.std(moments)

    assert noise([1, -1]) < 0.1 * noise([1, 1])


@pytest.mark.parametrize("name", ["inclusions", "cow"])
def test_most_replicas_stop_early_at_no_cost_in_noise(monkeypatch, name):
    example = case(name)
    quick = centered(example).stats
    retune(monkeypatch, roulette_level=0)
    whole = centered(example).stats
    assert quick["lines"] < 0.85 * whole["lines"]
    assert quick["relative_stderr"] < 1.1 * whole["relative_stderr"]


def test_the_survivors_of_the_roulette_stand_for_a_whole_crowd(monkeypatch):
    """They take over far too early here, so that their share of the answer is large."""
    example = case("inclusions", count=30)
    usual = centered(example, walkers=4e5)
    exact = example.exact(usual.points)
    assert agrees(usual, example, 0.01)

    def score():
        return rms(centered(example, walkers=4e5).u - exact + exact.mean()) / rms(usual.u_stderr)

    monkeypatch.setattr(pace.Pace, "_in_tail", lambda self: True)
    assert score() < 3
    monkeypatch.setattr(pace.Pace, "goes_on", lambda self: False)
    assert score() > 4


def test_noise_that_grows_gets_larger_blocks_at_once(monkeypatch):
    """Blocks start far too small here."""
    example = case("inclusions", count=30, contrast=1e4)
    retune(monkeypatch, smallest_block=4, finest_block=4, block_margin=0.1)
    with pytest.warns(woi.AccuracyWarning, match="not usable"):
        assert agrees(centered(example), example, 0.3)
    retune(monkeypatch, rebound=np.inf)
    with pytest.raises(woi.ProblemError, match="does not die away"):
        centered(example)


@pytest.mark.parametrize("name", ["ring", "series", "plate"])
def test_the_numbers_do_not_depend_on_how_replicas_are_grouped(monkeypatch, name):
    example, results = case(name, **{"dimension": 2} if name == "series" else {}), []
    for batch in (1, 1 << 30):
        monkeypatch.setattr(NumbaBackend, "batch", batch)
        results.append(run(example))
    assert same(*results) and np.array_equal(results[0].currents, results[1].currents)
