import numpy as np
import pandas as pd
import pytest

import woi_gpu as woi
import woi_validation as validation
from woi_validation.studies.fits import bias_and_noise


def test_bias_is_told_from_noise():
    noise = np.random.default_rng(0).normal(size=(4, 20_000))
    norm = np.sqrt(noise.shape[1])
    assert bias_and_noise(noise + 0.3, norm) == pytest.approx((0.3, 1), abs=0.02)
    assert bias_and_noise(noise, norm)[0] < 0.1  # the mean of the runs alone would give 0.5


def test_slope_intervals_cover_the_true_slope():
    rng = np.random.default_rng(0)
    walkers = np.tile(np.repeat([1e3, 1e4, 1e5], 2), 200)
    frame = pd.DataFrame({"case": np.repeat(np.arange(200), 6), "walkers": walkers})
    frame = frame.assign(dimension=3, method="swarm", steps=None, backend="numba")
    frame["error"] = walkers**-0.5 * rng.lognormal(sigma=0.2, size=len(walkers))
    fits = validation.slopes(frame)
    assert 0.9 <= ((fits["low"] < -0.5) & (fits["high"] > -0.5)).mean() <= 0.99
    assert (fits["high"] < -0.25).mean() > 0.9


def test_truncation_shows_as_bias_and_leaves_the_noise_converging():
    frame = validation.converge(
        "kink", methods="woi", walkers=[1e3, 1e4, 1e5], steps=1, seeds=8, queries=50, clearance=0.03
    )
    assert len(frame) == 24 and frame["seed"].is_unique
    assert {"version", "backend", "hardware", "seconds", "gradient_coverage"} <= set(frame)
    last = frame.iloc[-1]
    assert last["bias"] > 3 * last["noise"]
    fits = validation.slopes(frame).set_index("quantity")["slope"]
    assert fits[["noise", "gradient_noise"]].tolist() == pytest.approx([-0.5, -0.5], abs=0.12)
    assert fits["error"] > fits["noise"] + 0.1


def test_a_problem_without_a_formula_is_compared_with_a_larger_swarm():
    case = validation.case("kink", dimension=2)
    settings = {"methods": "woi", "walkers": 4000, "seeds": 2, "queries": 50, "gradient": False}
    known, unknown = (validation.converge(subject, **settings) for subject in (case, case.problem))
    assert unknown["against"][0].startswith("swarm") and known["against"][0] == "exact"
    np.testing.assert_allclose(unknown["error"], known["error"], rtol=0.1)


@pytest.mark.parametrize(
    ("subject", "settings", "message"),
    [
        ("absent.toml", {}, "neither a problem file nor a case"),
        ("hill", {"dimensions": [2, 3]}, "no option 'dimension'"),
        ("kink", {"seeds": [1, 2]}, "give a count"),
        ("kink", {"walkers": []}, "at least one"),
        ("kink", {"clearance": 0.9}, "lower it"),
    ],
)
def test_bad_studies_are_refused(subject, settings, message):
    with pytest.raises(woi.ProblemError, match=message):
        validation.converge(subject, **settings)
