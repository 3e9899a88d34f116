"""``woi-validate peers``: time and memory beside finite and boundary elements."""

import argparse
from typing import Any

from woi_validation.commands import options

_PROBLEMS = ["cow", "hill", "inclusions-100", "inclusions-1000"]
_PROBLEMS += ["faces-5000", "faces-50000", "faces-500000"]
_CODES = ["swarm", "fem", "fem-remeshed", "bem"]


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "peers",
        help="race the swarm against finite and boundary elements",
        description="Seconds and peak memory to reach errors of 0.01 and 0.001, meshing included.",
    )
    add = parser.add_argument
    add("--only", nargs="+", choices=_PROBLEMS, default=_PROBLEMS)
    add("--codes", nargs="+", choices=_CODES, default=_CODES)
    add("--time-cap", type=options.positive, default=60.0, help="seconds for one run (default: 60)")
    add("--memory-cap", type=options.positive, default=8.0, help="GB for one run (default: 8)")
    add("--queries", type=options.count, default=1000)
    options.add_shared(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import pandas as pd
    from tqdm import tqdm

    from woi_validation import references
    from woi_validation.reports import curves, tables
    from woi_validation.reports.page import Report
    from woi_validation.studies import peers

    options.prepare(args)
    report = Report("The swarm beside other codes")
    problems, codes = list(dict.fromkeys(args.only)), list(dict.fromkeys(args.codes))
    if not references.available():
        report.text(f"Skipped the peers, and the cow and the hill: {references.ABSENT}")
        problems = [name for name in problems if name not in ("cow", "hill")]
        codes = [code for code in codes if code == "swarm"]
    rows, caps = [], (args.time_cap, args.memory_cap)
    for name in tqdm(problems, unit="problem", disable=None, leave=False):
        for row in peers.measure(name, codes, args.queries, caps, args.backend, args.mesh):
            rows.append(row)
            tables.write_csv(args.out / "peers.csv", pd.DataFrame(rows))
    if not rows:
        report.text("None of these codes could be run on these problems.")
        return 0

    frame = pd.DataFrame(rows)
    summary = peers.summarise(frame)
    report.table(
        "Each code's quickest run",
        summary,
        f"From geometry to u at {args.queries:,} points, under caps of {args.time_cap:g} s and "
        f"{args.memory_cap:g} GB a run. Memory is that of the whole Python process.",
    )
    report.table("The swarm against the best peer", peers.ratios(summary, args.time_cap))
    if (finished := frame["outcome"] == "ran").any():
        report.figure(curves.race(frame[finished]), "Error against seconds, for every run.")
    report.save(args.out / "peers.html")
    return 0
