"""Other people's meshes and tables, which are kept outside the repository."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the third-party file ../shared/data/{name} is absent")
    return path
