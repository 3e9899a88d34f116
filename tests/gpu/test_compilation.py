"""Every kernel compiles for real GPUs, and none spills."""

import re
from pathlib import Path

import pytest

from woi_validation.cli import main

pytestmark = pytest.mark.warp


@pytest.fixture
def resources():
    pytest.importorskip("cupy", reason="CuPy is not installed (tox -e warp)")
    from woi_kernels.gpu import resources

    return resources


def test_all_kernels_compile_in_2_to_6_dimensions_without_spills(resources, capsys):
    assert main(["kernels"]) == 0
    title, _, _, _, *lines = capsys.readouterr().out.splitlines()
    assert "sm_80 / sm_90" in title
    rows = {row[0]: row[1:] for row in (line.strip("| ").split(" | ") for line in lines)}
    for name, (*registers, shared, local) in rows.items():
        assert len(registers) == 5 and all(re.fullmatch(r"\d+ / \d+", cell) for cell in registers)
        assert local == "0"
        assert shared != "0" or not name.startswith(("potential", "correction"))

    folder = Path(resources.__file__).parent
    written = sum(path.read_text().count("@kernel") for path in folder.rglob("*.py"))
    tiled = (folder / "sums.cu").read_text().count("__global__")
    assert len([name for name in rows if "gradient" not in name]) == written + tiled


def test_the_report_reads_what_the_assembler_says_and_sees_a_spill(resources):
    code = resources.sums.source(6, True).replace("__launch_bounds__(THREADS)", "")
    cubin, log = resources.compile_cuda(code, 80, "--maxrregcount=24", "--ptxas-options=-v")
    pattern = (
        r"for correction\n.*?(\d+) bytes stack.*?(\d+) bytes sp.*\n.*Used (\d+).*?(\d+) bytes sm"
    )
    stack, spilled, registers, shared = map(int, re.search(pattern, log).groups())
    assert spilled > 0 and stack > 0
    assert resources.read_cubin(cubin)["correction"] == (registers, shared, stack)


@pytest.mark.parametrize(
    ("flags", "named"), [("--arch 7", "sm_7"), ("--dimensions 1", "dimension 1")]
)
def test_bad_options_are_named(resources, capsys, flags, named):
    assert main(["kernels", *flags.split()]) == 2
    assert named in capsys.readouterr().err
