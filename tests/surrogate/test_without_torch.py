"""Without PyTorch, every way in names the extra."""

import importlib
import sys
from pathlib import Path

import pytest

import woi_gpu as woi
from woi_gpu.cli import main
from woi_validation.networks import study

REMEDY = "pip install '.[learn]'"
SAMPLE = Path(__file__).parents[1] / "samples" / "network-1.npz"


@pytest.fixture(autouse=True)
def no_torch(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "woi_gpu.surrogate", raising=False)


def test_import():
    with pytest.raises(ImportError) as caught:
        importlib.import_module("woi_gpu.surrogate")
    assert REMEDY in str(caught.value)


def test_commands(tmp_path, capsys):
    learn = ["learn", "problem.toml", "--out", str(tmp_path / "net")]
    for command in (learn, ["eval", str(SAMPLE), "--grid", "4"]):
        assert main(command) == 2
        assert REMEDY in capsys.readouterr().err


def test_study():
    with pytest.raises(woi.ProblemError) as caught:
        study(quick=True)
    assert REMEDY in str(caught.value)
