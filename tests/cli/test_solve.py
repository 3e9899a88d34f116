import io
import sys
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest

import woi_gpu as woi
from woi_gpu.runs import Runner

DISC = "solve disc.toml --walkers 2e4"
POINTS = [[4, 0], [6.5, 0.5], [5, 0]]


def table(source):
    return np.genfromtxt(source, delimiter=",", names=True, dtype=None, encoding="utf-8")


def test_the_main_job_gives_the_numbers_of_the_library(command):
    ran = command(f"{DISC} --points points.csv --out u.csv --gradient --seed 3 --reference 5,0")
    problem, found = woi.Problem.load("disc.toml"), table("u.csv")
    result = woi.solve(problem, POINTS, walkers=2e4, gradient=True, seed=3, reference=[5, 0])
    frame = result.to_frame()
    assert list(found.dtype.names) == [*frame, "Name", "u_input"]
    assert all(np.array_equal(found[name], frame[name]) for name in frame)
    assert found["Name"].tolist() == ["left", "right", "mid"]
    assert np.all(np.abs(found["u"] - (found["x"] - 5)) <= 6 * found["u_stderr"])
    assert "standard error" in ran.out and "wrote u.csv" in ran.out and not ran.err


def test_the_keywords_of_the_papers_estimators(command):
    flags = "--method woi --steps 2 --schedules 50 --batch-size 2 --backend numba --reference mean"
    ran = command(f"{DISC} --points points.csv {flags} --quiet")
    keywords = {"method": "woi", "steps": 2, "schedules": 50, "batch_size": 2, "reference": "mean"}
    result = woi.solve(woi.Problem.load("disc.toml"), POINTS, walkers=2e4, **keywords)
    assert np.array_equal(table(io.StringIO(ran.out))["u"], result.u)


def test_rtol_and_a_negative_reference(command):
    command("solve examples/plate.toml --grid 6 --rtol 0.02 --reference -1.5,0 --out u.npz")
    with np.load("u.npz") as found:
        assert np.sqrt(np.mean(found["u_stderr"] ** 2)) <= 0.02 * found["u"].std()
        assert found["u"][found["points"][:, 0] > -1].max() < 0


def test_a_point_outside_is_one_plain_warning(command):
    Path("far.csv").write_text("4,0\n6,0\n50,0\n60,0\n")
    ran = command(f"{DISC} --points far.csv")
    found = pd.read_csv(io.StringIO(ran.out))
    assert found.region.tolist() == [0, 0, -1, -1] and found.u.isna().equals(found.region < 0)
    assert ran.err.count("woi: warning:") == 1 and ".py" not in ran.err


def test_a_grid_holds_the_nodes_inside(command):
    command(f"{DISC} --grid 4 --out u.npz")
    command(f"{DISC} --grid 4 --out u.vtu")
    with np.load("u.npz") as found:
        assert found["inside"].sum(axis=1).tolist() == [2, 4, 4, 2]
        assert found["points"][:3].tolist() == [[3.5, -0.5], [3.5, 0.5], [4.5, -1.5]]
        mesh = meshio.read("u.vtu")
        assert np.array_equal(mesh.point_data["u"], found["u"]) and len(mesh.cells[0]) == 5


def test_a_slice_in_six_dimensions_reaches_the_formula_in_the_example(command):
    flags = "--slice x2=0.1 --grid 9 --walkers 5e4 --reference 0,0,0,0,0,0"
    command(f"solve examples/ball6d.toml {flags} --out u.csv")
    found = pd.read_csv("u.csv")
    assert found.nunique().tolist()[:6] == [9, 1, 9, 1, 1, 1] and set(found.x2) == {0.1}
    core = found[found.region == 1]
    assert np.all(np.abs(core.u - 12 * core.x1 / (11 - 5 / 64)) <= 6 * core.u_stderr)
    assert not np.all(np.abs(core.u - core.x1) <= 6 * core.u_stderr)  # as if there were no core


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "say where"),
        ("--points points.csv --grid 3", "say where"),
        ("--points absent.csv", "cannot read absent.csv"),
        ("--grid 3 --out absent/u.csv", "no folder"),
        ("--grid 3 --out u.xlsx", "format of u.xlsx"),
        ("--grid 3 --plot u.csv", "format of u.csv"),
        ("--points points.csv --out points.csv", "also an input"),
        ("--grid 3 --out u.npz --checkpoint u.npz", "also another output"),
        ("--grid 1e5", "limit"),
        ("--slice x=0", "Use --grid"),
        ("--slice q=0", "one of x, y"),
        ("--grid 3 --walkers 1.5", "whole number"),
        ("--grid 3 --max-walkers 1e7", "Add --rtol"),
        ("--grid 3 --scheduler tcp://127.0.0.1:8786", "extra 'dask'"),
    ],
)
def test_mistakes_are_refused_before_any_walk(command, monkeypatch, flags, message):
    monkeypatch.setattr("woi_gpu.solver.solve", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert message in command(f"solve disc.toml {flags}", status=2).err


def test_a_slice_that_misses(command):
    assert "z = -2 to 2" in command("solve examples/cow.toml --slice z=5", status=2).err


def test_ctrl_c_writes_the_estimate_so_far_and_the_checkpoint_resumes(command, monkeypatch):
    line, record = f"{DISC} --points points.csv --out", Runner._record

    def interrupt(self, name, stage):
        record(self, name, stage)
        if stage[0] == 5:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Runner, "_record", interrupt)
        assert "interrupted" in command(f"{line} part.csv --checkpoint run", status=130).out
    command(f"{line} resumed.csv --checkpoint run")
    command(f"{line} whole.csv")
    assert Path("resumed.csv").read_text() == Path("whole.csv").read_text()
    part, whole = table("part.csv"), table("whole.csv")
    assert np.all(part["u"] != whole["u"])
    assert np.all(np.abs(part["u"] - whole["u"]) < 8 * part["u_stderr"])


def test_a_scheduler_gives_the_numbers_of_one_process(command):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        remote = command(f"{DISC} --points points.csv --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks > 0
    assert remote.out == command(f"{DISC} --points points.csv").out
