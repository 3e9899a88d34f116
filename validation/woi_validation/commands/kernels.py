"""``woi-validate kernels``: compile the GPU's kernels, and report what each one uses."""

import argparse
from importlib.util import find_spec
from typing import Any

from woi_gpu import ProblemError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "kernels",
        help="compile the GPU kernels and report their registers and spills",
        description="Compile every GPU kernel to a cubin, which needs no GPU, driver or nvcc, and "
        "print a Markdown table of what it uses. The status is 1 if a kernel spills.",
    )
    add = parser.add_argument
    add("--dimensions", nargs="+", type=int, default=[2, 3, 4, 5, 6], metavar="D", help="2 to 6")
    add("--arch", nargs="+", type=int, default=[80, 90], metavar="SM", help="80 and 90")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if not (find_spec("warp") and find_spec("cupy")):
        raise ProblemError("compiling needs Warp and CuPy. Run pip install 'woi-gpu[warp]'.")
    from woi_validation.bench.kernels import report

    dimensions, architectures = (list(dict.fromkeys(v)) for v in (args.dimensions, args.arch))
    table, spills = report(dimensions, architectures)
    print(table)
    return int(spills)
