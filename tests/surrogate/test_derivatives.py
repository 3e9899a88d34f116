"""The written-out derivatives against autograd."""

import pytest

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.torch

from woi_gpu.surrogate import training  # noqa: E402
from woi_gpu.surrogate.perceptron import Perceptron, as_module, initial_weights  # noqa: E402
from woi_gpu.surrogate.terms import YIELD, Term, add_gradient, loss  # noqa: E402


def random_term(generator, rows, width, stencil, knee=torch.inf):
    def draw(*shape):
        return torch.randn(shape, generator=generator, dtype=torch.float64)

    combined = draw(width) if stencil else None
    return Term(draw(rows, width, 5), combined, draw(rows), draw(rows).abs(), 8, knee)


def autograd_loss(module, terms):
    total = 0
    for term in terms:
        if term.stencil is None:
            at = term.inputs[:, 0].clone().requires_grad_()
            slope = torch.autograd.grad(module(at).sum(), at, create_graph=True)[0]
            found = (slope * term.inputs[:, 1]).sum(dim=1)
        else:
            found = module(term.inputs)[..., 0] @ term.stencil
        delta = min(term.knee, 1e9)
        huber = torch.nn.functional.huber_loss(found, term.target, reduction="none", delta=delta)
        mean = (2 * term.weight * huber).mean()
        total = total + (
            YIELD * (1 + (mean / YIELD).log()) if mean > YIELD and term.knee < 1e9 else mean
        )
    return total


def test_the_loss_and_its_gradient_match_autograd():
    generator = torch.Generator().manual_seed(0)
    network = Perceptron(initial_weights(5, generator, 2.0).double(), 5)
    shapes = [(30, 1, True), (700, 7, True, 2.0), (20, 2, False), (9, 2, False, 0.3)]
    terms = [random_term(generator, *shape) for shape in shapes]
    module = as_module(network.weights, 5)
    expected = autograd_loss(module, terms)
    expected.backward()
    add_gradient(network, terms)
    assert loss(network, terms) == pytest.approx(expected.item(), rel=1e-12)
    for ours, theirs in zip(as_module(network.gradient, 5).parameters(), module.parameters()):
        torch.testing.assert_close(ours.data, theirs.grad)


def test_the_recipe_is_full_batch_adam_on_four_tanh_layers_of_64():
    generator = torch.Generator().manual_seed(1)
    network = Perceptron(initial_weights(5, generator).double(), 5)
    terms = [random_term(generator, 2000, 1, True), random_term(generator, 900, 2, False)]
    module = as_module(network.weights, 5)
    assert [layer.out_features for layer in module[::2]] == [64, 64, 64, 64, 1]
    assert all(isinstance(layer, torch.nn.Tanh) for layer in module[1::2])
    adam = torch.optim.Adam(module.parameters(), lr=1e-4)
    for _ in range(5):
        adam.zero_grad()
        autograd_loss(module, terms).backward()
        adam.step()
    training.train_as_published(network, terms, 5, lambda: None)
    for ours, theirs in zip(as_module(network.weights, 5).parameters(), module.parameters()):
        torch.testing.assert_close(ours, theirs)
