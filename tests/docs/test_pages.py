"""Every `python` and `sh` block of the docs runs as written, a page's blocks in their order."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.data import ROOT

pytestmark = pytest.mark.docs
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.M | re.S)


def blocks(page):
    """Commands that set up an environment belong to test_install.py."""
    return [b for b in BLOCK.findall(page.read_text("utf-8")) if "-m venv" not in b[1]]


def runnable(page):
    marks = [pytest.mark.torch] if page.name == "learning.md" else []
    return pytest.param(page, marks=marks, id=page.relative_to(ROOT).as_posix())


@pytest.mark.parametrize("page", [runnable(page) for page in PAGES if blocks(page)])
def test_the_examples_run(page, tmp_path):
    if page.name == "learning.md":
        pytest.importorskip("torch")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = ["import subprocess"]
    for language, code in blocks(page):
        shell = f"subprocess.run(['bash', '-euc', {code!r}], check=True)"
        script.append(code if language == "python" else shell)
    (tmp_path / "page.py").write_text("\n".join(script), "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
