"""Seconds and memory to reach a given error, beside finite and boundary elements.

Every code climbs a ladder of settings, and is credited with its quickest single run that reaches
the target. A run goes from arrays of geometry to values at the queries, so it includes the peers'
meshing and our own checks and hierarchies, but not imports or compilation.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

import woi_gpu as woi
from woi_validation import catalogue, references, shapes
from woi_validation.error import relative_error
from woi_validation.references.meshing import Setting
from woi_validation.studies import trial
from woi_validation.studies.isolation import isolated
from woi_validation.studies.trial import Row, Truth

TARGETS = (0.01, 0.001)
PROBLEMS: dict[str, tuple[str, dict[str, Any]]] = {
    "cow": ("cow", {}),
    "hill": ("hill", {}),
    **{f"inclusions-{count}": ("inclusions", {"count": count}) for count in (100, 1000)},
    **{f"faces-{count}": ("surface", {"faces": count}) for count in (5000, 50000, 500000)},
}
_VOLUME = [
    (0.2, 1, 0),
    (0.2, 2, 0),
    (0.2, 3, 0),
    (0.1, 2, 0),
    (0.1, 3, 1),
    (0.05, 3, 1),
    (0.05, 4, 2),
]
_SURFACE = [(0.1, 0, 0), (0.2, 1, 0), (0.1, 1, 1), (0.05, 1, 1), (0.05, 2, 2)]
LADDERS = {
    "fem": [Setting(*rung, hasty=True) for rung in _VOLUME],
    "fem-remeshed": [Setting(*rung, remesh=True, hasty=True) for rung in _VOLUME],
    "bem": [Setting(*rung) for rung in _SURFACE],
}


def _peer(truth: Truth, code: str) -> Iterator[Row]:
    import ngsolve

    module, problem = references.CODES[code.partition("-")[0]], truth.case.problem
    ngsolve.SetHeapSize(10**8)
    with ngsolve.TaskManager():
        module.solve(catalogue.case("ball").problem, Setting(0.2, 1), 1e-2)
        waiting = LADDERS[code][::-1]
        while waiting:
            setting = waiting.pop()
            yield {"setting": str(setting)}
            start = time.perf_counter()
            try:
                arrays, mesh = module.solve(problem, setting, 1e-4)
            except woi.ProblemError as error:  # more care, or a finer setting, may still work
                waiting += [replace(setting, hasty=False)] * setting.hasty
                yield {"outcome": f"failed: {error}"}
                continue
            values = module.evaluate(setting, arrays, mesh, truth.points)
            seconds, miss = time.perf_counter() - start, relative_error(values, truth.u)
            unknowns = len(arrays["coefficients"])
            yield {"outcome": "ran", "seconds": seconds, "error": miss, "unknowns": unknowns}
            if miss <= min(TARGETS):
                return


def _rebuilt(problem: woi.Problem) -> woi.Problem:
    regions = []
    for region in problem.regions:
        surface = region.surface
        if isinstance(surface, woi.Mesh):
            surface = woi.Mesh(surface.vertices, surface.faces)
        regions.append(woi.Region(surface, region.sigma, region.flux, region.name))
    return woi.Problem(regions)


def _swarm(truth: Truth, backend: str, cap: float) -> Iterator[Row]:
    core = woi.Region(woi.Sphere([0, 0, 0], 0.3), 2)
    small = catalogue.manufactured([woi.Region(shapes.icosphere(2), 1), core])
    woi.solve(small.problem, small.points(len(truth.points)), walkers=1000, backend=backend)
    walkers = 10_000
    while True:
        yield {"setting": f"{walkers:,} walkers"}  # or the swarm's smallest size, if that is more
        start = time.perf_counter()
        case = replace(truth.case, problem=_rebuilt(truth.case.problem))
        setup = time.perf_counter() - start
        row = trial.run(replace(truth, case=case), walkers=walkers, backend=backend).row
        # A lucky run does not count: its own error bar must meet the target too.
        error = max(row["error"], row["stderr"])
        figures = {"seconds": setup + row["seconds"], "setup_seconds": setup, "error": error}
        walkers = row["walkers"]
        figures["setting"] = f"{walkers:,} walkers"
        yield {"outcome": "ran"} | figures | trial.provenance(row["backend"], row["seed"])
        if error <= min(TARGETS):
            return
        target = max(target for target in TARGETS if target < error)
        growth = float(np.clip(1.15 * (error / target) ** 1.7, 1.3, 12))
        walkers = int(float(f"{walkers * growth:.2g}"))
        if row["seconds"] > cap / 2 and row["seconds"] * growth > 1.5 * cap:
            yield {"outcome": f"over {cap:g} s, by extrapolation"}
            return


def measure(
    name: str,
    codes: Sequence[str],
    queries: int,
    caps: tuple[float, float],
    backend: str,
    mesh: str | None,
) -> Iterator[Row]:
    kind, options = PROBLEMS[name]
    case = catalogue.case(kind, **(options | {"mesh": mesh} if kind == "cow" else options))
    truth = Truth.at(case, case.points(queries))
    for code in codes:
        shared = {"problem": name, "code": code, "queries": queries, "time_cap": caps[0]}
        if code == "swarm":
            rows = isolated(_swarm, (truth, backend, caps[0]), *caps)
            source = trial.provenance(backend, 0)
        elif code == "fem-remeshed" and kind not in ("cow", "surface"):
            continue
        else:
            rows = isolated(_peer, (truth, code), *caps)
            source = trial.provenance("numba", None) | {"backend": f"ngsolve {version('ngsolve')}"}
        for row in rows:
            yield shared | {"setting": None, "seconds": np.nan, "error": np.nan} | source | row


def summarise(frame: pd.DataFrame) -> pd.DataFrame:
    """Each code's quickest run that reaches each target, or why there is none."""
    rows = []
    for (problem, code), runs in frame.groupby(["problem", "code"], sort=False):
        for target in TARGETS:
            row = {"problem": problem, "target_error": target, "code": code}
            reached = runs[runs["error"] <= target]
            if len(reached):
                best = reached.loc[reached["seconds"].idxmin()]
                row |= best[["setting", "error", "seconds", "peak_gb"]].to_dict()
            else:
                outcome = runs["outcome"].iloc[-1]
                row["setting"] = "not reached" if outcome == "ran" else outcome
            rows.append(row)
    columns = ["problem", "target_error", "code", "setting", "error", "seconds", "peak_gb"]
    return pd.DataFrame(rows, columns=columns)


def ratios(summary: pd.DataFrame, cap: float) -> pd.DataFrame:
    """The best peer's seconds over the swarm's. Where one ran out of time, that is a bound."""
    rows = []
    for (problem, target), group in summary.groupby(["problem", "target_error"], sort=False):
        ours, peers = group[group["code"] == "swarm"], group[group["code"] != "swarm"]
        if ours.empty or peers.empty:
            continue
        own, best = ours.iloc[0], peers.sort_values("seconds").iloc[0]
        late = f"over {cap:g} s"
        ratio = ""
        if pd.notna(own["seconds"]) and pd.notna(best["seconds"]):
            ratio = f"{best['seconds'] / own['seconds']:.2g}"
        elif pd.notna(own["seconds"]) and (peers["setting"] == late).any():
            ratio = f"> {cap / own['seconds']:.2g}"
        elif pd.notna(best["seconds"]) and own["setting"].startswith(late):
            ratio = f"< {best['seconds'] / cap:.2g}"
        peer = best["code"] if pd.notna(best["seconds"]) else "none finished"
        figures = [own["seconds"], own["peak_gb"], peer, best["seconds"], best["peak_gb"]]
        rows.append([problem, target, *figures, ratio])
    columns = ["swarm_seconds", "swarm_gb", "best_peer", "peer_seconds", "peer_gb", "speedup"]
    return pd.DataFrame(rows, columns=["problem", "target_error", *columns])
