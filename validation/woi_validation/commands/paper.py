"""``woi-validate paper``: every published error beside ours."""

import argparse
from typing import Any

from woi_validation.commands import options

_METHODS = ["woi", "woi-vr", "swarm"]
_AS_PRINTED = (
    "These are the settings that the paper prints. The authors' scripts take one step fewer, and "
    "other ellipsoids in example 2, and so have less noise: --as-run uses theirs."
)


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "paper",
        help="reproduce the paper's errors and pictures",
        description="Reproduce the paper. Stop it at any time: the same command carries on.",
    )
    add = parser.add_argument
    add("--full", action="store_true", help="every walker count, not just each series' first")
    add("--as-run", action="store_true", help="use the steps and shapes of the authors' scripts")
    add("--examples", type=int, nargs="+", choices=range(1, 6), default=range(1, 6))
    add("--methods", nargs="+", choices=_METHODS, default=_METHODS)
    add("--seeds", type=options.count, help="runs of each figure (default: 2, or 5 with --full)")
    add("--queries", type=options.count, help="(default: 300, or 10,000 with --full)")
    add("--networks", action="store_true", help="train the paper's networks too; needs PyTorch")
    add("--no-slices", action="store_true", help="leave out the pictures of the solutions")
    options.add_scale(parser)
    options.add_shared(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import pandas as pd
    from tqdm import tqdm

    from woi_validation import references
    from woi_validation.reports import curves, tables
    from woi_validation.reports.page import Report
    from woi_validation.studies import fits, paper
    from woi_validation.studies.published import SERIES

    options.prepare(args)
    report = Report("The paper's examples")
    chosen = [series for series in SERIES if series.example in args.examples]
    if args.as_run:
        chosen = [series.scripted() for series in chosen]
    else:
        report.text(_AS_PRINTED)
    if not references.available() and max(args.examples) > 3:
        report.text(f"Skipped the errors of examples 4 and 5: {references.ABSENT}")
    known = [series for series in chosen if series.example <= 3 or references.available()]
    seeds = args.seeds or (5 if args.full else 2)
    queries = args.queries or (10_000 if args.full else 300)
    runs = paper.plan(known, list(dict.fromkeys(args.methods)), seeds, args.full, args.scale)

    path = args.out / "paper.csv"
    stored, rows = tables.read_rows(path), []
    measured = paper.measure(runs, queries, args.backend, args.mesh, stored)
    for row, new in tqdm(measured, total=len(runs), unit="run", disable=None, leave=False):
        rows.append(row)
        if new:
            stored.append(row)
            tables.write_csv(path, pd.DataFrame(stored))
    if rows:
        frame = pd.DataFrame(rows)
        note = (
            f"Mean and standard deviation over seeds, at {queries:,} queries. The constant is "
            "removed by the mean difference, or at one point. The swarm stands beside WoI's figure"
            + ("." if args.full else ", though it has a million walkers throughout.")
        )
        report.table("Errors", paper.summarise(frame), note)
        report.table("Slopes", fits.slopes(frame), "Against walkers, with 95% intervals.")
        report.warnings(frame)
        report.figure(curves.convergence(frame, panel="example"), "Error against walkers.")
    if not args.no_slices:
        _pictures(report, chosen, known, args)
    report.save(path.with_suffix(".html"))
    if args.networks:
        from woi_validation.networks import study

        networks = study(quick=not args.full, backend=args.backend)
        tables.write_csv(args.out / "networks.csv", networks)
        report.table("Networks", networks)
        report.save(path.with_suffix(".html"))
    return 0


def _pictures(report: Any, chosen: list[Any], known: list[Any], args: argparse.Namespace) -> None:
    from woi_validation.reports.slices import picture
    from woi_validation.studies.paper import build

    walkers = max(1000, round(args.scale * (1e6 if args.full else 2e5)))
    for series in chosen:
        if series.label in ("1", "2, 3D plane", "3, 2D", "3, 3D boundary", "4, slice", "5"):
            case = build(series, args.mesh)
            if figure := picture(case, args.methods, walkers, args.backend, series in known):
                where = "" if case.problem.dimension == 2 else ", a slice in 3D,"
                report.figure(figure, f"Example {series.example}{where} with {walkers:,} walkers.")
