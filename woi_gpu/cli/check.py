"""``woi check``: a problem's regions and currents, without solving it."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from woi_gpu.cli import options

if TYPE_CHECKING:
    from woi_gpu.problems import Problem


def add_parser(subparsers: Any) -> None:
    about = "check a problem, and print its region tree, areas and flux balance"
    parser = subparsers.add_parser("check", help=about, description=about.capitalize() + ".")
    options.add_problem(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    problem = options.load_problem(args)
    counts = f"regions: {len(problem.regions):,}, sources: {len(problem.sources):,}"
    print(f"{args.problem}: {problem.dimension}D, {counts}\n")
    net, total = _currents(problem)
    rows = [("#", "region", "surface", "sigma", "area", "volume", "net flux", "total |flux|")]
    rows += _tree(problem, net, total)
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"\n{_balance(problem, total)}")
    return 0


def _currents(problem: "Problem") -> tuple[Any, Any]:
    """The integrals of each surface's flux and of its size, in the user's units."""
    import numpy as np

    model = problem._model
    around = np.append(0.0, model.sigma[model.scene.parent[1:]])
    factor = (model.sigma + around) / 2 * model.scale ** (problem.dimension - 2)
    net = model.net * factor * np.where(model.scene.parent < 0, 1, -1)
    total = model.total * factor
    return np.where(np.abs(net) > 1e-6 * total, net, 0.0), total


def _tree(problem: "Problem", net: Any, total: Any) -> Iterator[Any]:
    model = problem._model
    for k, index in enumerate(model.region):
        region = problem.regions[index]
        surface = region.surface
        shape = type(surface).__name__.lower()
        if hasattr(surface, "faces"):
            shape += f" ({len(surface.faces):,} faces)"
        values = (region.sigma, surface.area, surface.volume)
        flux = [f"{net[k]:.4g}", f"{total[k]:.4g}"] if total[k] else ["-", "-"]
        name = "  " * model.scene.depth[k] + model.names[k]
        yield (str(index), name, shape, *(f"{value:.6g}" for value in values), *flux)


def _balance(problem: "Problem", total: Any) -> str:
    import numpy as np

    currents = np.array([getattr(source, "current", 0.0) for source in problem.sources])
    flowing = (total.sum() + np.abs(currents).sum()) / 2
    if flowing:
        return f"flux balance: a current of {flowing:.4g} enters, and as much leaves"
    if problem.sources:
        return "flux balance: only dipoles, which add no net current"
    return "flux balance: no flux and no sources, so only electrodes can drive this problem"
