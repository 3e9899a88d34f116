"""The ``woi-validate`` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from woi_gpu import ProblemError, __version__

# Modules of woi_validation.commands, each with add_parser(subparsers) and run(args).
COMMANDS = [
    "paper",
    "converge",
    "swarm",
    "peers",
    "measurements",
    "bench",
    "kernels",
]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="woi-validate", description="Measure woi-gpu's accuracy and speed."
    )
    parser.add_argument("--version", action="version", version=f"woi-gpu {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        import_module(f"woi_validation.commands.{name}").add_parser(subparsers)
    args = parser.parse_args(argv)
    try:
        return int(args.run(args))
    except (ProblemError, OSError) as error:
        print(f"woi-validate: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("woi-validate: interrupted", file=sys.stderr)
        return 130
