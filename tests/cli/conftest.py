import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from woi_gpu.cli import main

DISC = '[[region]]\nsphere = { center = [5, 0], radius = 2 }\nsigma = 2\nflux = "2 * nx"\n'


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run ``woi`` in a folder with the examples, a disc in which u = x, and points in that disc."""
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path / "examples")
    (tmp_path / "disc.toml").write_text(DISC)
    (tmp_path / "points.csv").write_text("Name;Y;X;u\nleft;0;4;a\nright;0,5;6,5;b\nmid;0;5;c\n")
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        try:
            found = main(line.split())
        except SystemExit as stop:
            found = stop.code
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err)

    return run
