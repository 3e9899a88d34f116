"""From data to trained weights: the units, the loss and the optimiser of each way to train."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch

from woi_gpu.problems.model import Model
from woi_gpu.surrogate import losses, training
from woi_gpu.surrogate.data import Data
from woi_gpu.surrogate.encoding import Encoding
from woi_gpu.surrogate.perceptron import Perceptron, initial_weights
from woi_gpu.surrogate.terms import Term

HELD_OUT = 0.1  # of the data
CHECKS = 500  # held-out points for each equation
INTERIOR_POINTS = 8000
GAIN = 2.0  # of the first weights; PyTorch's own start the network nearly linear
BOUNDARY = np.zeros(1, np.int32)


class Setup(NamedTuple):
    model: Model
    encoding: Encoding
    data: Data
    interior: np.ndarray  # uniform points, in scene coordinates
    boundary_points: int
    iterations: int
    rng: np.random.Generator
    device: torch.device
    tick: Callable[[], object]


class Trained(NamedTuple):
    """u = offset + spread * the network at the encoded point."""

    weights: torch.Tensor
    offset: float
    spread: float
    checked: np.ndarray  # the rows of the data on which to judge the fit
    ending: str


def as_published(setup: Setup) -> Trained:
    """The paper's recipe works in the user's units, and trains on all the data."""
    model, d = setup.model, setup.encoding.size
    network = Perceptron(initial_weights(d, _generator(setup.rng)).to(setup.device), d)
    boundary = losses.conditions(model, BOUNDARY, setup.boundary_points, setup.rng)
    terms = losses.paper_loss(setup.data, boundary, model.origin, model.scale)
    terms = [term.to(setup.device) for term in terms]
    ending = training.train_as_published(network, terms, setup.iterations, setup.tick)
    first = network.weights[0]  # from now on it is fed scene coordinates
    first[:, -1] += first[:, :d] @ first.new_tensor(model.origin)
    first[:, :d] *= model.scale
    return Trained(network.weights, 0.0, 1.0, np.arange(len(setup.data.u)), ending)


def by_default(setup: Setup, kink: bool) -> Trained:
    model, encoding, rng = setup.model, setup.encoding, setup.rng
    offset, spread = float(setup.data.u.mean()), float(setup.data.u.std())
    generator = _generator(rng)
    weights = initial_weights(encoding.size, generator, GAIN).to(setup.device)
    held, kept = np.split(rng.permutation(len(setup.data.u)), [round(HELD_OUT * len(setup.data.u))])
    if spread == 0:
        return Trained(weights, offset, 0.0, held, "converged")
    data = setup.data.normalised(offset, spread)

    def loss_on(rows: np.ndarray, interior: np.ndarray, count: int) -> list[Term]:
        drawn = [
            losses.conditions(model, surfaces, count, rng, spread)
            for surfaces in (BOUNDARY, np.flatnonzero(encoding.group >= 0))
            if len(surfaces)
        ]
        if kink:
            terms = losses.kink_loss(encoding, data.rows(rows), interior, drawn, rng)
        else:
            terms = losses.paper_loss(data.rows(rows), drawn[0], np.zeros(1), 1.0)
        return [term.to(setup.device) for term in terms]

    terms = loss_on(kept, setup.interior[CHECKS:], setup.boundary_points)
    held_out = loss_on(held, setup.interior[:CHECKS], CHECKS)
    network = Perceptron(weights, encoding.size)
    ending = training.train(network, terms, held_out, setup.iterations, generator, setup.tick)
    return Trained(weights, offset, spread, held, ending)


def _generator(rng: np.random.Generator) -> torch.Generator:
    """A stream of its own on the CPU, so that every device gets the same draws."""
    return torch.Generator().manual_seed(int(rng.integers(2**62)))
