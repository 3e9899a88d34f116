from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import woi_gpu as woi
from woi_gpu.plots.sections import section

SAMPLE = Path(__file__).parents[1] / "samples" / "problem-1.toml"


@pytest.mark.parametrize("where", ["--grid 16", "--points points.csv"])
def test_u_is_drawn_the_right_way_round(command, where):
    command(f"solve disc.toml {where} --walkers 1e4 --plot u.png")
    image = imread("u.png")
    panel = image[:, : int(0.38 * image.shape[1])]  # u, without its colour bar
    warmth = panel[..., 0] - panel[..., 2]
    cold, hot = np.nonzero(warmth < -0.2)[1], np.nonzero((warmth > 0.3) & (panel[..., 1] < 0.4))[1]
    assert cold.max() < hot.min()  # u = x


def test_a_grid_in_space_is_drawn_by_its_middle_plane(command):
    command("solve examples/cow.toml --grid 5 --walkers 1e4 --plot u.svg")
    assert "z = 0" in Path("u.svg").read_text()


@pytest.mark.parametrize("axes", [[0, 1], [0, 2], [1, 2]])
def test_outlines_lie_on_their_surfaces_and_close(axes):
    tilted = woi.Ellipsoid([0, 0, -2], [[2, 0.5, 0.7], [0.5, 3, -0.4], [0.7, -0.4, 4]])
    problem = woi.Problem([*woi.Problem.load(SAMPLE).regions, woi.Region(tilted, 1)])
    model = problem._model
    for k, index in enumerate(model.region):
        through = model.scene.center[k] + 0.3 * model.scene.half[k]
        segments = section(model.scene, k, axes, through)
        ends = np.tile(through, (2 * len(segments), 1))
        ends[:, axes] = segments.reshape(-1, 2)
        distance = problem.regions[index].surface.distance(model.origin + model.scale * ends)
        assert len(segments) >= 4 and np.abs(distance).max() < 1e-9
        assert set(np.unique(ends.round(9), axis=0, return_counts=True)[1]) == {2}
