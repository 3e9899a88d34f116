"""The plain swarm on touching regions, conductors and open space, against exact answers."""

import numpy as np
import pytest

import woi_gpu as woi
from support.painted import box, plates
from support.statistics import rms, same
from support.swarms import retune
from woi_gpu.methods.swarm.pinches import pinch_doubts
from woi_gpu.methods.swarm.tuning import TUNING
from woi_validation import case

FLAT = {"dimension": 2}


def run(example, count=40, **keywords):
    points = example.points(count) if count else np.zeros((0, example.problem.dimension))
    return woi.solve(example.problem, points, **{"walkers": 5e4, "control": False} | keywords)


def score(found, stderr, exact):
    """The largest error, in standard errors. What is given, and so has none, must be exact."""
    return np.max(np.abs(found - np.array(exact)) / (stderr + 1e-6))


@pytest.mark.parametrize(
    ("name", "options", "sharper_than"),
    [
        ("series", FLAT | {"driven": True}, 0.02),
        ("checkers", FLAT, 0.01),
        ("annulus", {"painted": True}, 0.01),
        ("van-der-pauw", FLAT, 0.03),
        ("crossing-spheres", {}, 0.02),
        ("open-ball", {"metal": True}, 0.01),
    ],
    ids=str,
)
def test_u_and_the_conductors(name, options, sharper_than):
    example = case(name, **options)
    result = run(example, gradient=True)
    assert result.stats["relative_stderr"] < sharper_than
    assert rms(result.u - example.exact(result.points)) < 3 * rms(result.u_stderr)
    assert rms(result.grad - example.exact_gradient(result.points)) < 3 * rms(result.grad_stderr)
    assert score(result.potentials, result.potentials_stderr, example.potentials) < 4
    assert score(result.currents, result.currents_stderr, example.currents or 0.0) < 4


def test_a_ball_that_the_wall_cuts(backend):
    example = case("half-ball", **FLAT)
    result = run(example, reference="mean", backend=backend)
    exact = example.exact(result.points)
    assert rms(result.u - exact + exact.mean()) < 3 * rms(result.u_stderr) < 0.01 * exact.std()


def test_no_current_leaks_round_a_thin_barrier(monkeypatch):
    example = case("barrier", thickness=0.02, contrast=0.02)

    def misfit():
        result = run(example, 0)
        assert result.currents_stderr[1] < 0.04 * example.currents[1]
        return score(result.currents, result.currents_stderr, example.currents)

    retune(monkeypatch, negligible=20.0, roulette_level=0, slow_population=1.0)
    assert misfit() < 4
    retune(monkeypatch, most_barriers=0, banded_share=2.0)
    assert misfit() > 5


def test_a_piece_that_insulators_cut_off_does_not_stall_the_run():
    cuts = [woi.Region(box(2, x=(start, start + 0.1)), 0) for start in (0.2, 0.6)]
    ends = [
        woi.Conductor(box(2, x=(0, 0.2), y=span), potential=level)
        for span, level in (((1, 1.1), 1), ((-0.1, 0), 0))
    ]
    problem = woi.Problem([woi.Region(box(2), 1), *cuts, *ends], overlap=True)
    with pytest.warns(woi.AccuracyWarning, match="cut a piece of the domain off"):
        result = woi.solve(problem, [[0.1, 0.25], [0.1, 0.75]], walkers=5e4)
    assert score(result.currents, result.currents_stderr, [0.2, -0.2]) < 4
    assert score(result.u, result.u_stderr, [0.25, 0.75]) < 4 and result.stats["generations"] < 100


def test_overlapping_holes_need_the_extrapolation(monkeypatch):
    """The reference is from finite volumes on five grids; see `woi_validation.references`."""
    example, reference = case("holes"), 0.61077
    retune(monkeypatch, fewest_walkers=2048, slow_population=1.0, negligible=2.0)
    result = run(example, 0, walkers=4)
    assert abs(result.currents[1] - reference) < 3 * result.currents_stderr[1] < 0.05
    retune(monkeypatch, crowd=1000, banded_share=2.0)
    result = run(example, 0, walkers=4)
    assert result.currents[1] - reference > 3 * result.currents_stderr[1]


def test_checkers_of_a_high_contrast_give_a_warning(monkeypatch):
    assert not pinch_doubts(case("checkers", contrast=10).problem._model, TUNING)
    assert not pinch_doubts(case("series", sigma=[1, 1000, 1]).problem._model, TUNING)
    retune(monkeypatch, negligible=1e4)
    for contrast in (100, 0.01):
        with pytest.warns(woi.AccuracyWarning, match="cannot resolve.*only an edge or a point"):
            woi.conductance(case("checkers", contrast=contrast).problem, walkers=4)


def test_the_edges_of_a_cube_need_narrow_blocks(monkeypatch):
    example = case("cube")

    def misfit():
        runs = [run(example, 0, seed=seed) for seed in range(5)]
        error = np.mean([result.currents[0] for result in runs]) - example.currents[0]
        return abs(error) / rms([result.currents_stderr for result in runs])

    assert misfit() < 1.3
    retune(monkeypatch, banded_share=2.0)
    assert misfit() > 1.7


def test_u_in_a_conductor_is_its_potential_and_shifts_with_the_reference():
    problem = woi.Problem([woi.Region(box(2), 2), *plates(2)])
    points = [[-0.05, 0.5], [1.05, 0.5], [0.25, 0.5]]
    result = woi.solve(problem, points, walkers=5e4, gradient=True)
    assert result.u[:2].tolist() == result.potentials.tolist() == [1, 0]
    assert not result.u_stderr[:2].any() and not result.grad[:2].any()
    assert result.region.tolist() == [1, 2, 0]
    shifted = woi.solve(problem, points, walkers=5e4, reference=points[2])
    assert shifted.potentials == pytest.approx(result.potentials - result.u[2], abs=1e-6)
    assert np.array_equal(shifted.currents, result.currents)


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_currents_are_in_the_users_units(scale):
    ball = woi.Conductor(woi.Sphere([scale, 0, 0], scale), current=3.0)
    result = woi.solve(woi.Problem([ball], outside=2.0), [[3 * scale, 0, 0]], walkers=5e4)
    own = 3.0 / (4 * np.pi * 2.0 * scale)
    assert result.currents == pytest.approx([3.0], rel=1e-14) and not result.currents_stderr.any()
    assert (
        abs(result.potentials[0] - own) < 4 * result.potentials_stderr[0] + 1e-5 * own < own / 100
    )
    assert abs(result.u[0] - own / 2) < 4 * result.u_stderr[0] + 1e-5 * own < own / 100


def test_a_field_keeps_its_conductors(tmp_path):
    example, options = case("series", **FLAT), {"walkers": 5e4, "control": False}
    woi.walk(example.problem, **options).save(tmp_path / "layers.field")
    loaded = woi.Field.load(tmp_path / "layers.field").evaluate(example.points(40))
    solved = run(example)
    assert same(loaded, solved) and np.array_equal(loaded.currents, solved.currents)
