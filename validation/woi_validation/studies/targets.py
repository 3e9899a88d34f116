"""The swarm's targets for accuracy, a function for each section. No case is tuned."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from woi_validation import catalogue, references
from woi_validation.error import relative_error
from woi_validation.reports.tables import percent, significant
from woi_validation.studies import trial
from woi_validation.studies.fits import slopes
from woi_validation.studies.isolation import isolated
from woi_validation.studies.published import SERIES
from woi_validation.studies.trial import Row, Trial, Truth

Verdict = tuple[str, str, str, bool | None]  # what, measured, target, met


@dataclass
class Bench:
    """The settings of a study, and the rows that it has measured."""

    backend: str = "auto"
    scale: float = 1  # of every walker count
    repeats: int = 1  # times the usual number of seeds
    mesh: str | None = None
    section: str = ""
    rows: list[Row] = field(default_factory=list)
    refinements: list[Row] = field(default_factory=list)

    def runs(self, truth: Truth, walkers: float, seeds: int, **options: Any) -> list[Trial]:
        count = max(1000, round(walkers * self.scale))
        first = len(self.rows)  # no two runs share a seed
        trials = [
            trial.run(truth, seed=seed, walkers=count, backend=self.backend, **options)
            for seed in range(first, first + seeds * self.repeats)
        ]
        self.rows += [{"section": self.section} | one.row for one in trials]
        return trials


def _truth(name: str, queries: int = 1000, **options: Any) -> Truth:
    case = catalogue.case(name, **options)
    return Truth.at(case, case.points(queries))


def _rms(trials: list[Trial], column: str = "error") -> float:
    return float(np.sqrt(np.mean([one.row[column] ** 2 for one in trials])))


def _at_most(what: str, error: float, limit: float) -> Verdict:
    return what, percent(error), percent(limit), error <= limit


def _paper_cases() -> Iterator[tuple[str, Truth, int, float]]:
    """Examples 1 to 3: label, truth, the paper's M, and the swarm's target at 10^6 walkers."""
    for series in SERIES:
        if 1 in series.woi:
            truth = _truth(series.case, **series.options)
            yield series.label, truth, series.steps, series.woi[1] / 100 / 20
    for where, limit in (("inside", 0.0012), ("boundary", 0.002), ("interface", 0.002)):
        yield f"3, 3D {where}", _truth("kink", where=where), 6, limit


def published(bench: Bench) -> Iterator[Verdict]:
    """A twentieth of the paper's error, and a hundredth of WoI's squared error times seconds."""
    gains = []
    for label, truth, steps, limit in _paper_cases():
        cost = {}
        for method, options in (("swarm", {}), ("woi", {"steps": steps})):
            trial.warm_up(truth, method, bench.backend)
            trials = bench.runs(truth, 1e6, 2, method=method, **options)
            cost[method] = _rms(trials) ** 2 * min(one.row["seconds"] for one in trials)
            if method == "swarm":
                yield _at_most(f"example {label}: error at 10^6 walkers", _rms(trials), limit)
        gains.append(cost["woi"] / cost["swarm"])
        yield f"example {label}: gain in error^2 x seconds", f"{significant(gains[-1])}x", "", None
    mean = float(np.exp(np.mean(np.log(gains))))
    yield "gain over woi, geometric mean", f"{significant(mean)}x", "100x", mean >= 100


def _calibrated(what: str, figures: list[tuple[float, float]]) -> Verdict:
    z, covered = np.transpose(figures)
    rms, coverage = float(np.sqrt(np.mean(z**2))), float(covered.mean())
    measured = f"z {rms:.2f}, {coverage:.1%} covered"
    return what, measured, "z 0.7 to 1.5, 90%", 0.7 <= rms <= 1.5 and coverage >= 0.9


def calibration(bench: Bench) -> Iterator[Verdict]:
    """Error bars of example 3 in 2D to 6D, pooled by dimension and by place."""
    places, count = ("inside", "near", "boundary", "interface"), 100
    for power, seeds in ((5, 12), (7, 1)):
        pools: dict[str, list[tuple[float, float]]] = {}
        for dimension in range(2, 7):
            cases = [catalogue.case("kink", dimension=dimension, where=where) for where in places]
            points = np.concatenate([case.points(count, i) for i, case in enumerate(cases)])
            trials = bench.runs(Truth.at(cases[0], points), 10**power, seeds, gradient=True)
            for prefix, name in (("", "u"), ("gradient_", "gradient")):
                for i, place in enumerate(places):
                    chosen = slice(i * count, (i + 1) * count)
                    found = [one.calibration(prefix, chosen) for one in trials]
                    figures = [(row[f"{prefix}z"], row[f"{prefix}coverage"]) for row in found]
                    pools.setdefault(f"{name}, {place}", []).extend(figures)
                    if len(trials) >= 4:  # one run's errors are too alike to judge by
                        pools.setdefault(f"{name}, {dimension}D", []).extend(figures)
        for name in sorted(pools):
            yield _calibrated(f"10^{power} walkers: {name}", pools[name])


def convergence(bench: Bench) -> Iterator[Verdict]:
    truth = _truth("kink", 300)
    levels = [
        bench.runs(truth, 10**power, seeds) for power, seeds in ((5, 8), (6, 4), (7, 1), (8, 1))
    ]
    errors = [_rms(trials) for trials in levels]
    yield "example 3, 3D: error at 10^5 to 10^8", ", ".join(map(percent, errors)), "", None
    fit = slopes(pd.DataFrame([one.row for trials in levels for one in trials])).iloc[0]
    measured = f"{fit.slope:.2f} ({fit.low:.2f} to {fit.high:.2f})"
    yield "slope", measured, "-0.5 or steeper", fit.slope <= -0.5
    fall = errors[-3] / errors[-1]
    yield "no plateau: fall in error from 10^6 to 10^8", f"{fall:.1f}x", "10x", fall >= 10


def gradient(bench: Bench) -> Iterator[Verdict]:
    trials = bench.runs(_truth("kink", 300, where="boundary"), 1e7, 1, gradient=True)
    error = _rms(trials, "gradient_error")
    yield _at_most("example 3, 3D: gradient on the boundary at 10^7", error, 0.005)


def _to_tolerance(name: str, options: Row, rtol: float, backend: str) -> Iterator[Row]:
    truth = _truth(name, **options)
    yield {"case": truth.case.name, "method": "swarm"}
    yield trial.run(truth, rtol=rtol, backend=backend).row | {"outcome": "ran"}


def _reach(bench: Bench, name: str, **options: Any) -> Iterator[Verdict]:
    """Ask for 1% in a fresh process. The error is random, so it may pass 1% by its own noise."""
    rtol = min(0.01 / bench.scale**0.5, 0.3)
    for row in isolated(_to_tolerance, (name, options, rtol, bench.backend), 3600, 8):
        bench.rows.append({"section": bench.section} | row)
        what = f"{row.get('case', name)}: rtol={rtol:.2g}"
        if row["outcome"] != "ran":
            yield what, row["outcome"], "1%", False
            continue
        measured = f"error {percent(row['error'])}, error bar {percent(row['stderr'])}"
        measured += f", {row['walkers']:,} walkers, {row['seconds']:.3g} s"
        yield what, measured, "error bar 1%, error 2%", row["stderr"] <= 0.01 >= row["error"] / 2
        yield f"{row['case']}: peak memory", f"{row['peak_gb']:.2f} GB", "2 GB", row["peak_gb"] < 2


def skull(bench: Bench) -> Iterator[Verdict]:
    yield from _reach(bench, "skull")
    yield from _reach(bench, "skull-meshes")


def inclusions(bench: Bench) -> Iterator[Verdict]:
    yield from _reach(bench, "inclusions", count=1000)


def shapes(bench: Bench) -> Iterator[Verdict]:
    """Right within the error bars, with few walkers too."""
    hard: list[tuple[str, Row]] = [("ball", {"contrast": 0}), ("ball", {"contrast": 1e6})]
    hard += [("gap", {}), ("plate", {}), ("box", {"where": "corners"}), ("rod", {}), ("ring", {})]
    for name, options in [*hard, ("mesh", {"mesh": bench.mesh})]:
        truth = _truth(name, 300, **options)
        for walkers, seeds in ((1e4, 6), (2e5, 3)):
            trials = bench.runs(truth, walkers, seeds)
            z = _rms(trials, "z")
            what = f"{truth.case.name}: {trials[0].row['walkers']:,} walkers"
            yield what, f"error {percent(_rms(trials))}, z {z:.2f}", "z 1.5", z <= 1.5


def independent(bench: Bench) -> Iterator[Verdict]:
    """Examples 4 and 5 against other codes."""
    if not references.available():
        yield "examples 4 and 5", f"skipped: {references.ABSENT}", "0.5%", None
        return
    cow, hill = catalogue.case("cow", mesh=bench.mesh), catalogue.case("hill")
    for case, code in ((cow, "bem"), (cow, "fem"), (hill, "fem")):
        history = references.refine(case.problem, code)[1]
        bench.refinements += [{"case": case.name} | row for row in history]
        trials = bench.runs(Truth.at(case, case.points(1000, seed=1), code), 1e6, 1)
        yield _at_most(f"{case.name}: against {code} at 10^6 walkers", _rms(trials), 0.005)
    points = cow.points(1000, seed=1)
    bem, fem = (references.reference(cow, points, code) for code in ("bem", "fem"))
    yield "cow: bem against fem", percent(relative_error(bem, fem)), "", None


SECTIONS: dict[str, Callable[[Bench], Iterator[Verdict]]] = {
    section.__name__: section
    for section in (
        published,
        calibration,
        convergence,
        gradient,
        skull,
        inclusions,
        shapes,
        independent,
    )
}
