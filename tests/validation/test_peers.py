import multiprocessing

import pandas as pd
import pytest

from support import jobs
from woi_validation import references
from woi_validation.cli import main
from woi_validation.studies import peers
from woi_validation.studies.isolation import isolated


@pytest.mark.parametrize(
    ("job", "seconds", "outcome"),
    [
        (jobs.stall, 0.1, "over 0.1 s"),
        (jobs.swell, 60, "over 0.3 GB"),
        (jobs.fail, 60, "failed: no mesh"),
        (jobs.die, 60, "failed: the process died"),
    ],
)
def test_a_cap_or_a_failure_ends_the_work_and_is_recorded(job, seconds, outcome):
    (row,) = isolated(job, (), seconds, 0.3)
    assert (row["setting"], row["outcome"]) == ("first", outcome)
    assert not multiprocessing.active_children()


def test_each_code_is_credited_with_its_quickest_run_and_caps_give_bounds():
    runs = [
        ("swarm", "ran", 1, 0.02),
        ("swarm", "ran", 2, 0.008),
        ("swarm", "ran", 10, 0.0009),
        ("fem", "ran", 9, 0.009),
        ("fem", "ran", 6, 0.004),
        ("fem", "over 40 s", None, None),
        ("bem", "over 8 GB", None, None),
    ]
    frame = pd.DataFrame(runs, columns=["code", "outcome", "seconds", "error"])
    summary = peers.summarise(frame.assign(problem="cow", setting="any", peak_gb=1.0))
    assert peers.ratios(summary, 40)["speedup"].tolist() == ["3", "> 4"]


@pytest.mark.skipif(not references.available(), reason="NGSolve is not installed")
def test_a_peer_climbs_its_ladder_to_the_target(tmp_path):
    flags = "peers --only inclusions-100 --codes fem --queries 100 --time-cap 600 --out"
    assert main([*flags.split(), str(tmp_path)]) == 0
    errors = pd.read_csv(tmp_path / "peers.csv")["error"]
    assert errors.iloc[-1] <= 0.001 < errors.iloc[:-1].min()
