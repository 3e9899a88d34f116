"""The plain swarm against exact answers."""

import numpy as np
import pytest

import woi_gpu as woi
from support.data import shared
from support.statistics import agrees, gradient_misfit, misfit, rms
from support.swarms import retune
from woi_gpu.evaluation import truncation
from woi_gpu.methods.swarm import pace
from woi_kernels.cpu import cancelling
from woi_validation import case, manufactured, shapes


def run(example, count=80, **keywords):
    keywords = {"walkers": 6e4, "gradient": True, "reference": "mean"} | keywords
    return woi.solve(example.problem, example.points(count, 0), control=False, **keywords)


@pytest.mark.parametrize(
    ("name", "options", "sharper_than"),
    [
        ("harmonic", {}, 0.01),
        ("kink", {"dimension": 2}, 0.01),
        ("kink", {}, 0.01),
        ("kink", {"where": "boundary"}, 0.02),
        ("kink", {"where": "interface"}, 0.03),
        ("kink", {"dimension": 6}, 0.08),
        ("point-charge", {}, 0.01),
        ("box", {}, 0.01),
        ("ring", {}, 0.02),
    ],
    ids=str,
)
def test_every_kind_of_surface(backend, name, options, sharper_than):
    example = case(name, **options)
    assert agrees(run(example, backend=backend), example, sharper_than)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ball", {"contrast": 0}),
        ("ball", {"contrast": 1e6}),
        ("gap", {}),
        ("plate", {}),
        ("box", {"where": "corners"}),
        ("box", {"dimension": 2, "where": "corners"}),
        ("inclusions", {"count": 30}),
        ("mesh", {"where": "boundary"}),
        ("shells", {"degree": 12, "where": "boundary"}),
    ],
    ids=str,
)
def test_hard_shapes(name, options):
    example = case(name, **options)
    result = run(example)
    assert agrees(result, example, 0.09) and rms(result.grad_stderr) < 0.3 * rms(result.grad)


def test_spot_as_the_boundary():
    example = case("mesh", mesh=shared("spot/spot_triangulated.obj"))
    assert agrees(run(example), example, 0.03)


def test_slow_modes_need_the_second_fit(monkeypatch):
    """With few walkers, so that blocks are wide."""
    example = case("rod")
    monkeypatch.setattr(pace.Pace, "population", lambda self: self.tuning.fewest_walkers)
    retune(monkeypatch, slow_rate=1.0)

    def score():
        result = run(example, gradient=False)
        return misfit(result, example.exact(result.points))

    assert score() < 3

    def first_fit(scene, ordered, blocks, frames):
        fit = cancelling._fitted(ordered.cloud, ordered.offsets, blocks.ravel())
        return ordered._replace(cloud=ordered.cloud._replace(charge=fit))

    monkeypatch.setattr(cancelling, "cancel", first_fit)
    assert score() > 4


def test_an_inclusion_that_few_lines_meet_keeps_its_shape(monkeypatch):
    retune(monkeypatch, fewest_balanced=np.inf)  # as among conductors, where blocks always act
    cow = shapes.cow()
    small = woi.Mesh(0.4 * cow.vertices, cow.faces)
    example = manufactured([woi.Region(woi.Sphere([0, 0, 0], 2), 1), woi.Region(small, 0)])
    points, normals = small.sample(100)
    points += 0.02 * normals
    exact = example.exact(points)

    def score():
        """The mean error of some runs, over its standard error."""
        options = {"walkers": 4e4, "reference": "mean", "control": False}
        runs = [woi.solve(example.problem, points, seed=seed, **options) for seed in range(3)]
        error = np.mean([result.u for result in runs], axis=0) - (exact - exact.mean())
        return rms(error) / rms([result.u_stderr for result in runs]) * len(runs) ** 0.5

    assert score() < 1.6
    retune(monkeypatch, finest_block=64)
    assert score() > 2


@pytest.mark.parametrize("where", ["inside", "boundary"])
@pytest.mark.parametrize("d", [2, 3])
def test_error_bars_hold_over_seeds(d, where):
    example = case("kink", dimension=d, where=where)
    results = [run(example, 40, seed=seed) for seed in range(8)]
    exact, slope = example.exact(results[0].points), example.exact_gradient(results[0].points)
    exact -= exact.mean()
    assert 0.7 < rms([(r.u - exact) / r.u_stderr for r in results]) < 1.5
    assert 0.7 < rms([(r.grad - slope) / r.grad_stderr for r in results]) < 1.5
    assert np.mean([(r.interval()[0] < exact) & (exact < r.interval()[1]) for r in results]) > 0.88


def test_the_error_falls_faster_than_the_square_root():
    example, walkers = case("kink"), [6e4, 2.4e5, 9.6e5]
    exact = example.exact(example.points(300, 0))

    def error(count):
        runs = [run(example, 300, walkers=count, gradient=False, seed=seed) for seed in range(3)]
        return rms([result.u - exact + exact.mean() for result in runs])

    errors = [error(count) for count in walkers]
    assert np.polyfit(np.log(walkers), np.log(errors), 1)[0] < -0.5


def test_a_gradient_on_an_interface_jumps_by_the_contrast():
    example = case("kink", where="interface")
    inside, outside = (run(example, walkers=3e5, side=side) for side in ("inside", "outside"))
    exact = example.exact_gradient(inside.points * (1 + 1e-4))
    assert gradient_misfit(outside, exact) < 2 < 5 < gradient_misfit(inside, exact)


def test_a_fixed_reach_would_blur_a_rough_solution(monkeypatch):
    example = case("shells", degree=20, where="boundary")
    monkeypatch.setattr(truncation, "SIGNIFICANT", 1e6)
    result = run(example, walkers=3e5, gradient=False)
    assert misfit(result, example.exact(result.points)) > 4
    monkeypatch.undo()
    assert agrees(run(example, walkers=3e5), example, 0.07)


def test_a_poor_expansion_is_noticed_where_its_last_term_is_zero():
    """Points run past the peak of example 2, through the zeros of that term."""
    example = case("point-charge")
    surface, height = example.problem.regions[0].surface, np.linspace(0, 0.6, 150)
    points = np.c_[1.3 - np.sqrt(1 - 0.9 * height**2) + 1e-3, height, 0 * height]
    assert (surface.distance(points) > -2e-3).all()
    result = woi.solve(example.problem, points, walkers=5e5, reference=[1.3, 0, 0], control=False)
    exact = example.exact(points) - example.exact([1.3, 0, 0])
    assert np.abs((result.u - exact) / result.u_stderr).max() < 5


@pytest.mark.parametrize("sigma", [0, 0.3, 1e6])
@pytest.mark.parametrize("d", [2, 3])
def test_net_current_from_an_interface(backend, d, sigma):
    """Current that leaves the inner sphere evenly, and the domain through the outer one."""
    regions = [
        woi.Region(woi.Sphere(np.zeros(d), 1), 2, -1.0),
        woi.Region(woi.Sphere(np.zeros(d), 0.5), sigma, -(2.0 ** (d - 1))),
    ]
    problem = woi.Problem(regions)
    points = problem.sample(60)
    r = np.maximum(np.linalg.norm(points, axis=1), 0.5)
    result = woi.solve(problem, points, walkers=6e4, reference="mean", backend=backend)
    assert misfit(result, (-np.log(r) if d == 2 else 1 / r) / 2) < 3
    assert result.stats["relative_stderr"] < 0.07 and result.stats["generations"] < 30


def test_rtol_is_met_or_reported():
    example = case("kink")
    result = run(example, walkers=None, rtol=0.0015)
    assert agrees(result, example, 0.0015)
    with pytest.warns(woi.AccuracyWarning, match="rtol=1e-05 was not met.*max_walkers"):
        result = run(example, walkers=None, rtol=1e-5, max_walkers=3e5)
    assert 1e5 < result.stats["walkers"] <= 3e5


def test_a_run_ends_when_only_rounding_is_left(monkeypatch):
    """The control variate holds this answer, so the error bar is at its floor from the start."""
    retune(monkeypatch, futile=(3, 0.85), longest_step=4)
    example = case("kink", dimension=2)
    with pytest.warns(woi.AccuracyWarning, match="not met.*stopped helping"):
        result = woi.solve(example.problem, example.points(5), rtol=1e-7)
    assert result.stats["walkers"] < 1e6


def test_stats_describe_the_walk():
    stats = run(case("kink")).stats
    assert stats["lines"] > stats["walkers"] == 60_000
    assert len(stats["decay"]) == stats["generations"] + 1 and stats["decay"][-1] < 1e-3
    assert {"seed", "shoot", "order", "cancel", "comb", "sum", "near"} <= set(stats["phases"])


def test_charge_that_grows_names_its_surfaces(monkeypatch):
    example = case("ball")
    monkeypatch.setattr(example.problem._model, "alpha", np.array([2.0, -30.0]))
    with pytest.raises(woi.ProblemError, match="does not die away.*Most of it is on .*ball"):
        run(example)


def test_a_crowd_that_would_fill_the_memory_is_refused(monkeypatch):
    retune(monkeypatch, most_deposits=1000)
    with pytest.raises(woi.ProblemError, match="fewer inclusions"):
        run(case("inclusions", count=30))


def test_a_surface_that_lines_miss_is_reported():
    speck = woi.Region(woi.Sphere([0.2, 0, 0], 1e-3), 0, name="speck")
    problem = woi.Problem([woi.Region(woi.Sphere([0, 0, 0], 1), 1, "x"), speck])
    with pytest.warns(woi.AccuracyWarning, match="Too few lines crossed.*speck"):
        woi.solve(problem, [[0.2015, 0, 0], [-0.5, 0, 0]], walkers=6e4, control=False)


def test_a_solve_has_no_noise_floor(monkeypatch):
    """Each cloud holds far too few charges, so only averaged readings can go on converging."""
    retune(monkeypatch, largest_replica=4096, largest_cloud=300)
    example = case("kink", dimension=2)
    few, many = (run(example, walkers=rounds * 12 * 4096) for rounds in (1, 12))
    assert many.stats["replicas"] == 144
    assert agrees(many, example, 1.5 * few.stats["relative_stderr"] / 12**0.5)
    assert 0.5 < gradient_misfit(many, example.exact_gradient(many.points)) < 2


def test_rounds_do_not_expose_a_bias_in_many_dimensions(monkeypatch):
    """Replicas are tiny, so that blocks would be wide. The points are far from every surface."""
    retune(monkeypatch, largest_replica=8192)
    example = case("point-charge", dimension=4)
    points = np.eye(4)[0] * 1.3 + 0.15 * np.random.default_rng(0).uniform(-1, 1, (20, 4))
    points[:, 0] -= 0.3

    def score():
        result = woi.solve(example.problem, points, walkers=1e6, reference="mean", control=False)
        return misfit(result, example.exact(points))

    assert score() < 2
    retune(monkeypatch, unaided_gain=0, smallest_block=4096)
    with pytest.warns(woi.AccuracyWarning, match=r"averages \d+ rounds.*not its bias"):
        assert score() > 4


def test_a_field_that_its_size_limits_says_so(monkeypatch):
    retune(monkeypatch, largest_replica=8192)
    example, options = case("kink"), {"walkers": 3e5, "control": False}
    with pytest.warns(woi.AccuracyWarning, match="limited by its size.*max_charges"):
        small = woi.walk(example.problem, max_charges=2e4, **options)
    whole = woi.walk(example.problem, **options)
    assert small.stats["replicas"] == 48 and small.stats["charges"] < 2.1e4
    assert small.stats["limited"] and not whole.stats["limited"]
    points = example.points(80, 0)
    coarse, fine = (field.evaluate(points, reference="mean") for field in (small, whole))
    assert agrees(coarse, example, 0.02) and agrees(fine, example, 0.004)
    assert rms(fine.u_stderr) < 0.7 * rms(coarse.u_stderr)
