"""``woi-validate measurements``: electrodes against exact answers and against OpenMEEG."""

import argparse
from pathlib import Path
from typing import Any

from woi_validation.commands import options

_SECTIONS = ["tank", "spheres", "routes", "head", "race"]


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "measurements",
        help="check lead fields and electrode voltages, and race OpenMEEG",
        description="A 2D tank and a head of three shells, against exact answers and OpenMEEG.",
    )
    add = parser.add_argument
    add(
        "--openmeeg",
        type=Path,
        metavar="DIR",
        help="OpenMEEG's data: a HeadN folder, or Head3's parent",
    )
    add("--only", nargs="+", choices=_SECTIONS, default=_SECTIONS)
    add("--walkers", type=options.count, default=1_000_000, help="for every call (default: 1e6)")
    add("--dipoles", type=options.count, default=10_000, help="in the long race (default: 10000)")
    add(
        "--time-cap",
        type=options.positive,
        default=30.0,
        help="seconds after which OpenMEEG starts no more of those dipoles (default: 30)",
    )
    options.add_out(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from woi_validation.measurements import heads, study
    from woi_validation.reports import tables
    from woi_validation.reports.page import Report

    options.prepare(args)
    head = args.openmeeg and heads.OpenMEEGHead.find(args.openmeeg)
    bench = study.Study(head, args.walkers, args.dipoles, args.time_cap)
    report, frames = Report("Electrode measurements"), []
    verdicts = {True: "met", False: "missed", None: ""}
    for section in dict.fromkeys(args.only):
        rows = [(*row[:3], verdicts[row[3]]) for row in getattr(bench, section)()]
        frames.append(pd.DataFrame(rows, columns=["what", "measured", "target", "verdict"]))
        report.table(section.capitalize(), frames[-1])
        tables.write_csv(args.out / "measurements.csv", pd.concat(frames))
    report.save(args.out / "measurements.html")
    return 0
