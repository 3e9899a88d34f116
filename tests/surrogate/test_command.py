"""woi learn, and woi eval on what it writes."""

import numpy as np
import pandas as pd
import pytest

import woi_gpu as woi
from woi_gpu.cli import main

torch = pytest.importorskip("torch")
pytestmark = [pytest.mark.torch, pytest.mark.filterwarnings("ignore:The network misses")]

from woi_gpu.surrogate import Network  # noqa: E402
from woi_gpu.surrogate.result_file import read_result  # noqa: E402

DISC = '[[region]]\nsphere = { center = [0, 0], radius = 1 }\nsigma = 2\nflux = "6 * nx"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "disc.toml").write_text(DISC)


def woi_(line):
    return main(line.split())


def test_learn_then_eval(capsys):
    sizes = "--samples 300 --walkers 1e4 --iterations 900 --boundary-points 300"
    assert woi_(f"learn disc.toml --model kink --out net.npz {sizes}") == 0
    assert "misfit" in capsys.readouterr().out
    assert woi_("eval net.npz --grid 8 --gradient --reference 0,0 --out u.csv") == 0
    table = pd.read_csv("u.csv").dropna(subset="u")
    np.testing.assert_allclose(table.u, 3 * table.x, atol=0.1)
    np.testing.assert_allclose(table.grad_x, 3, atol=0.3)


@pytest.mark.parametrize("name", ["data.csv", "data.npz"])
def test_learn_from_a_solved_file(name):
    problem = woi.Problem.load("disc.toml")
    points = np.vstack([problem.sample(50), [[5, 5]]])
    np.save("points.npy", points)
    assert woi_(f"solve disc.toml --points points.npy --walkers 1e4 --gradient --out {name}") == 0
    with pytest.warns(woi.AccuracyWarning):
        solved = woi.solve(problem, points, walkers=1e4, gradient=True)
    read = read_result(name, problem)
    for column in ("points", "u", "u_stderr", "grad", "grad_stderr", "region"):
        np.testing.assert_array_equal(getattr(read, column), getattr(solved, column))
    assert woi_(f"learn disc.toml --data {name} --iterations 3 --out net.npz -q") == 0
    assert Network.load("net.npz").stats["samples"] == 50


@pytest.mark.parametrize(
    ("flags", "table", "message"),
    [
        ("--data t.csv --out net", "x,y\n0.1,0.2\n", "no values named u"),
        ("--data t.csv --out net", "x,y,u\n0.1,0.2,high\n", "high"),
        ("--data t.csv --out t.csv", "x,y,u\n0.1,0.2,1\n", "also an input"),
        ("--out nowhere/net", "", "nowhere"),
        ("--model kink --preset paper --out net", "", "leave it out"),
    ],
)
def test_mistakes_end_with_status_2(tmp_path, capsys, flags, table, message):
    (tmp_path / "t.csv").write_text(table)
    assert woi_(f"learn disc.toml {flags}") == 2
    assert message in capsys.readouterr().err
