"""The study's table, from runs far too short to meet a target."""

import pytest

from woi_validation import networks

pytest.importorskip("torch")
pytestmark = [pytest.mark.torch, pytest.mark.filterwarnings("ignore:The network misses")]

from woi_gpu.surrogate import training  # noqa: E402


@pytest.mark.parametrize(("quick", "recipes"), [(True, 0), (False, 2)])
def test_each_network_is_held_to_its_target(monkeypatch, quick, recipes):
    monkeypatch.setattr(networks, "TRIALS", [networks.TRIALS[0]._replace(samples=100)])
    monkeypatch.setattr(networks, "SERIES_WALKERS", {"woi": 1e5, "woi-vr": 1e5})
    monkeypatch.setattr(networks, "BATCHES", 2)
    monkeypatch.setattr(training, "PAPER_EPOCHS", 2)
    monkeypatch.setattr(training, "MAX_ITERATIONS", 2)
    table = networks.study(quick)
    recipe, kink = table[table.training == "paper"], table[table.model == "kink"]
    assert list(recipe.target_error) == pytest.approx([1.25 * 0.0123, 1.25 * 0.0121][:recipes])
    assert list(kink.target_error) == [*kink.data_error[:-1] / 2, 0.001]
    assert not kink.met.any() and not recipe.met.any()
    assert ("time_ratio" in table) != quick
