"""A loss as weighted misfits of quantities that are linear in the network."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from woi_gpu.surrogate.perceptron import Perceptron

CHUNK = 1536  # rows whose states fit in a core's cache
YIELD = 0.05


class Term(NamedTuple):
    """The mean over m rows of weight * (quantity - target)**2, with n inputs to the network.

    A finite `knee` makes the term give way where the network cannot meet it, so that it does not
    drag the network off the other terms: a misfit past the knee counts linearly, as in Huber's
    loss, and a mean past YIELD counts logarithmically. The flux on a faceted mesh is such a term.
    """

    inputs: Tensor  # (m, k, n)
    stencil: Tensor | None  # (k,): the quantity combines k values. None: it is the derivative
    #                         at inputs[:, 0] in the direction inputs[:, 1]
    target: Tensor  # (m,)
    weight: Tensor  # (m,)
    batch: int  # rows in a minibatch
    knee: float = math.inf

    def rows(self, index: Tensor | slice) -> "Term":
        return self._replace(
            inputs=self.inputs[index], target=self.target[index], weight=self.weight[index]
        )

    def to(self, device: torch.device) -> "Term":
        tensors = {k: v.to(device) for k, v in self._asdict().items() if isinstance(v, Tensor)}
        return self._replace(**tensors)  # type: ignore[arg-type]

    def chunks(self) -> Iterator["Term"]:
        """Parts whose means add up to this one's."""
        count = len(self.target)
        parts = -(-count * self.inputs.shape[1] // CHUNK)
        for part in range(parts):
            chunk = self.rows(slice(part * count // parts, (part + 1) * count // parts))
            yield chunk._replace(weight=chunk.weight * (len(chunk.target) / count))


def misfits(network: Perceptron, terms: Sequence[Term]) -> tuple[list[Tensor], list[Tensor], int]:
    """Each term's misfits from one pass, with that pass's states and its number of tangents.

    Terms with a stencil must come before the others.
    """
    values = [term.inputs.flatten(0, 1) for term in terms if term.stencil is not None]
    slopes = [term.inputs for term in terms if term.stencil is None]
    sizes = [len(inputs) for inputs in slopes]
    rows = torch.cat([*values, *(s[:, 0] for s in slopes), *(s[:, 1] for s in slopes)])
    outputs, states = network.forward(rows, sum(sizes))
    parts = list(outputs.split([*map(len, values), sum(sizes), *sizes]))
    del parts[len(values)]
    found = [
        (part if term.stencil is None else part.view(-1, len(term.stencil)) @ term.stencil)
        - term.target
        for term, part in zip(terms, parts)
    ]
    return found, states, sum(sizes)


def add_gradient(network: Perceptron, terms: Sequence[Term]) -> None:
    """Add the gradient of the terms' sum to the network's."""
    found, states, tangents = misfits(network, terms)
    values, slopes = [], []
    for term, misfit in zip(terms, found):
        pull = misfit.clamp(-term.knee, term.knee).mul_(term.weight).mul_(2 / len(misfit))
        if term.knee < math.inf:
            pull /= (_mean(term, misfit) / YIELD).clamp_(min=1)
        if term.stencil is None:
            slopes.append(pull)
        else:
            values.append(torch.outer(pull, term.stencil).ravel())
    network.backward(states, tangents, torch.cat([*values, pull.new_zeros(tangents), *slopes]))


def loss(network: Perceptron, terms: Sequence[Term]) -> float:
    total = 0.0
    for term in terms:
        mean = sum(float(_mean(part, misfits(network, [part])[0][0])) for part in term.chunks())
        yields = term.knee < math.inf and mean > YIELD
        total += YIELD * (1 + math.log(mean / YIELD)) if yields else mean
    return total


def _mean(term: Term, misfit: Tensor) -> Tensor:
    capped = misfit.clamp(-term.knee, term.knee)
    return (term.weight * capped * (2 * misfit - capped)).mean()
