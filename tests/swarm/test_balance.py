"""The balance heuristic lowers the noise of deposits, and leaves their mean alone."""

import numpy as np
import pytest

import woi_gpu as woi
from support.devices import batch_of, mixed_scene, moved, painted_scene, samples_on, walkers_on
from support.statistics import agrees, rms, same
from support.swarms import retune
from woi_gpu.backends import open_backend
from woi_kernels.arrays import Batch, Cloud
from woi_kernels.balance import Balance
from woi_validation import case


def shot(kernels, walkers, alpha, signs=None, group=50):
    keys = np.arange(len(walkers.counts), dtype=np.uint64)
    balance = None if signs is None else Balance(group, np.int32(np.ones((len(keys), 1)) * signs))
    deposits = kernels.shoot(
        moved(kernels.to_device, walkers), kernels.to_device(alpha), keys, balance
    )
    return moved(kernels.to_host, deposits)


@pytest.mark.parametrize("d", [2, 3, 6])
def test_a_deposit_takes_the_mean_sign_of_its_group(backend, d):
    """The walkers are one group, and the formula is checked on the outer sphere."""
    scene = mixed_scene(d)
    kernels, cloud = open_backend(backend, scene), walkers_on(scene, 300)
    walkers, alpha = Batch.of(np, [cloud]), -np.ones(len(scene.kind))
    signs = alpha * (np.arange(len(alpha)) != 1)
    raw, balanced = (
        shot(kernels, walkers, alpha).cloud,
        shot(kernels, walkers, alpha, signs, 300).cloud,
    )
    assert np.array_equal(raw.position, balanced.position)
    assert np.array_equal(raw.charge[raw.patch == 1], balanced.charge[raw.patch == 1])

    outer = raw.patch == 0
    x = raw.position[outer, None].astype(float)
    offset = x - cloud.position
    terms = cloud.charge * (offset * x).sum(axis=2) / np.linalg.norm(offset, axis=2) ** d
    expected = -np.abs(raw.charge[outer]) * terms.sum(axis=1) / np.abs(terms).sum(axis=1)
    assert np.isclose(balanced.charge[outer], expected, atol=0.01).mean() > 0.97


@pytest.mark.parametrize("kind", ["nested", "boxes", "meshes"])
def test_the_mean_is_unchanged_and_the_noise_is_less(backend, kind):
    """Many replicas shoot the same few walkers. Painted scenes have faces in one plane."""
    scene = mixed_scene(3) if kind == "nested" else painted_scene(3, kind)
    surface, samples = samples_on(scene, 300)
    patch = open_backend("numba", scene).patches_at(surface, samples)
    charge = np.random.default_rng(0).normal(size=300).astype(np.float32)
    cloud = Cloud(samples.position.astype(np.float32), patch, samples.face, charge)
    walkers = Batch.of(np, [cloud.take(np.flatnonzero(patch >= 0))] * 400)
    kernels, alpha = open_backend(backend, scene), np.cos(np.arange(len(scene.patch_surface)))
    waves = np.random.default_rng(1).normal(0, 3, (3, 40))

    def moments(signs):
        deposits = shot(kernels, walkers, alpha, signs)
        return np.array(
            [c.charge @ np.cos(c.position @ waves) for c in map(deposits.replica, range(400))]
        )

    def score(change):
        return rms(change.mean(axis=0) / change.std(axis=0)) * len(change) ** 0.5

    raw, balanced = moments(None), moments(np.sign(alpha))
    assert score(balanced - raw) < 2.5 and score(moments(np.abs(np.sign(alpha))) - raw) > 5
    assert rms(balanced.std(axis=0)) < 0.8 * rms(raw.std(axis=0))


@pytest.mark.parametrize("d", [2, 3, 6])
def test_a_replica_is_balanced_in_a_batch_as_it_is_alone(backend, d):
    scene = mixed_scene(d)
    kernels, walkers = open_backend(backend, scene), batch_of(walkers_on(scene, 3000))
    alpha, empty = np.ones(len(scene.kind)), walkers.replica(1)
    together = shot(kernels, walkers, alpha, alpha)
    alone = shot(kernels, Batch.of(np, [empty, empty, walkers.replica(2)]), alpha, alpha)
    assert np.array_equal(together.replica(2).charge, alone.cloud.charge)


def with_and_without(monkeypatch, example):
    options = {"walkers": 1e5, "control": False, "reference": "mean"}
    balanced = woi.solve(example.problem, example.points(80), **options)
    retune(monkeypatch, fewest_balanced=np.inf)
    return balanced, woi.solve(example.problem, example.points(80), **options)


@pytest.mark.parametrize(("d", "share"), [(3, 0.65), (5, 0.85)])
def test_a_solve_is_sharper(monkeypatch, d, share):
    example = case("kink", dimension=d)
    balanced, raw = with_and_without(monkeypatch, example)
    assert agrees(balanced, example, share * raw.stats["relative_stderr"])


@pytest.mark.parametrize("name", ["ring", "cube"])
def test_thin_boundaries_and_conductors_keep_gausss_law_line_by_line(monkeypatch, name):
    assert same(*with_and_without(monkeypatch, case(name)))


def test_a_damped_step_keeps_its_blocks(monkeypatch):
    """Its deposits shrink by more than a fifth, but damping adds back a fifth of the walkers."""
    retune(monkeypatch, most_generations=60, fewest_balanced=0)
    example = case("series", dimension=4)
    result = woi.solve(example.problem, example.points(40), walkers=2e5, control=False)
    assert rms(result.u - example.exact(result.points)) < 3 * rms(result.u_stderr) < 0.04


def test_small_inclusions_are_left_alone(monkeypatch):
    """Their few deposits, once balanced and pinned, would lose a part of their dipole."""
    example = case("inclusions", count=700)
    points = example.points(200)
    exact = example.exact(points)

    def score():
        options = {"walkers": 5e4, "control": False, "reference": "mean"}
        result = woi.solve(example.problem, points, **options)
        return rms((result.u - exact + exact.mean()) / result.u_stderr)

    assert score() < 1.3
    retune(monkeypatch, fewest_balanced=0)
    assert score() > 1.5
