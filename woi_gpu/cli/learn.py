"""``woi learn``: train a network, and save it for ``woi eval``."""

import argparse
import math
from typing import Any

from woi_gpu.cli import options
from woi_gpu.cli.summary import exit_status
from woi_gpu.errors import ProblemError

_KEYWORDS = (
    *("model", "preset", "seed", "boundary_points", "iterations", "device"),
    *("samples", "method", "walkers", "backend"),
)


def add_parser(subparsers: Any) -> None:
    about = "train a neural network that gives u anywhere"
    parser = subparsers.add_parser("learn", help=about, description=about.capitalize() + ".")
    options.add_problem(parser)
    add, count = parser.add_argument, options.count
    add("-o", "--out", required=True, metavar="FILE", help="the network to write")
    add("--model", choices=["mlp", "kink"], help="the paper's (default), or one that can bend")
    add("--preset", choices=["paper"], help="train the mlp as published; this takes minutes")
    add("--data", metavar="FILE", help="learn from this result of woi solve (.csv or .npz)")
    add("--boundary-points", type=count, metavar="N", help="where the Neumann condition is fitted")
    add("--iterations", type=count, metavar="N", help="the most steps of training to take")
    add("--device", metavar="NAME", help="auto (default), cpu, cuda, cuda:1 and so on")
    add("--seed", type=int, metavar="N", help="the same seed gives the same network (default: 0)")
    options.add_quiet(parser)
    generated = parser.add_argument_group("without --data")
    add = generated.add_argument
    add("--samples", type=count, metavar="N", help="how many points to solve at (default: 8000)")
    add("--method", metavar="NAME", help="swarm (default), woi (default with --preset), woi-vr")
    add("--walkers", type=count, metavar="N", help="how many walkers each point sees")
    options.add_backend(generated)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    options.check_outputs([args.out], [args.problem, args.cond, args.data])
    try:
        from woi_gpu.surrogate import fit
    except ModuleNotFoundError as error:
        raise ProblemError(str(error)) from None
    from woi_gpu.surrogate.result_file import read_result

    problem = options.load_problem(args)
    result = None if args.data is None else read_result(args.data, problem)
    progress = False if args.quiet else None
    network = fit(problem, result, progress=progress, **options.given(args, _KEYWORDS))
    network.save(args.out)
    stats = network.stats
    if not args.quiet:
        print(
            f"{stats['model']}: {stats['samples']:,} samples, {stats['iterations']:,} iterations, "
            f"device {stats['device']}, seed {stats['seed']}, {stats['seconds']:.1f} s of training"
        )
        noise = stats["relative_stderr"]
        bar = f"; the data's standard error is {100 * noise:.3g}%" if math.isfinite(noise) else ""
        print(f"misfit: {100 * stats['relative_misfit']:.3g}% of the spread of u{bar}")
        print("wrote", args.out)
    return exit_status(stats)
