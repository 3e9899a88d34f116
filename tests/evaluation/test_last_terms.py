"""The rounds of a run judge their expansions together."""

import numpy as np
import pytest

import woi_gpu as woi
from support.statistics import rms
from support.swarms import retune
from woi_gpu.evaluation.last_terms import LastTerms
from woi_validation import case


def test_each_expansion_has_the_mean_of_the_rounds_that_had_it():
    slopes, state = np.random.default_rng(0).normal(1, 1, (4, 12, 3, 2)), {}
    for number, keys in enumerate([[7, 3, 5], [3, 9, 7], [5, 7, 1], [7, 5, 2]]):
        terms = LastTerms(state, 0.1, 2)
        pooled = terms.pooled(np.array(keys), slopes[number], np.full(3, 4.0))
        state = terms.state()
    sevens = slopes[range(4), :, [0, 2, 1, 0]]
    assert pooled.share == pytest.approx([0.4, 0.3, 0.1])
    assert pooled.mean[0, 1:] == pytest.approx(sevens.mean(axis=(0, 1)))
    assert pooled.mean[:, 0] == pytest.approx(np.linalg.norm(pooled.mean[:, 1:], axis=1))
    assert pooled.variance[0, 1:] == pytest.approx(sevens.var(axis=1, ddof=1).sum(axis=0) / 12 / 16)


def test_a_run_of_one_round_keeps_nothing():
    terms = LastTerms({}, 1.0, 2)
    terms.pooled(np.arange(3), np.ones((12, 3, 2)), np.ones(3))
    assert terms.state() == {}


def test_rounds_that_choose_their_radii_alone_are_less_accurate(monkeypatch):
    """Both runs have the same clouds."""
    retune(monkeypatch, largest_replica=4096)
    example = case("point-charge", where="boundary")
    points, options = example.points(100), {"control": False, "reference": "mean"}
    exact = example.exact(points)

    def run():
        result = woi.solve(example.problem, points, walkers=30 * 12 * 4096, **options)
        return result.u - exact + exact.mean(), result.u_stderr

    error, stderr = run()
    assert 0.7 < rms(error / stderr) < 1.4
    monkeypatch.setattr(LastTerms, "state", lambda self: {})
    assert rms(error) < 0.9 * rms(run()[0])
