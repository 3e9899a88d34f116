"""Arguments that the studies share."""

import argparse
import math
import tempfile
from pathlib import Path


def positive(text: str) -> float:
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return value


def count(text: str) -> int:
    """A whole number from 1, which may be written like 1e6."""
    value = positive(text)
    if value != int(value):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number")
    return int(value)


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("woi-report"),
        metavar="FOLDER",
        help="where the CSV and HTML files go (default: %(default)s)",
    )


def add_shared(parser: argparse.ArgumentParser) -> None:
    add_out(parser)
    parser.add_argument("--backend", default="auto", help="as for woi solve")
    parser.add_argument("--mesh", metavar="FILE", help="a closed mesh to use in place of the cow")


def add_scale(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scale",
        type=positive,
        default=1.0,
        help="multiply every walker count, for a trial run; no verdicts are then given",
    )


def prepare(args: argparse.Namespace) -> None:
    """Find out now, not after the runs, if the folder cannot be written or the mesh read."""
    if getattr(args, "mesh", None):
        import woi_gpu as woi

        woi.Mesh.load(args.mesh)
    args.out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=args.out).close()
