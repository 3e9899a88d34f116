"""The paper's network, four tanh layers of 64, and its derivatives written out for training.

All weights sit in one tensor (layer, output, input), padded with zeros and with the biases in the
last column, so that an optimiser's step is a few batched operations. Written out, every
term of a loss shares one pass, and derivatives by the inputs need no second graph.
"""

from itertools import pairwise

import torch
from torch import Tensor, nn

WIDTH, DEPTH = 64, 4
_aten = torch.ops.aten


def _shapes(inputs: int) -> list[tuple[int, int]]:
    return list(pairwise([inputs, *[WIDTH] * DEPTH, 1]))


def _layers(weights: Tensor, inputs: int) -> list[tuple[Tensor, Tensor]]:
    return [(w[:m, :n], w[:m, -1]) for w, (n, m) in zip(weights, _shapes(inputs))]


def initial_weights(inputs: int, generator: torch.Generator, gain: float = 1.0) -> Tensor:
    """Uniform as in `torch.nn.Linear`; `gain` widens the matrices of the hidden layers."""
    weights = torch.zeros(DEPTH + 1, WIDTH, WIDTH + 1, dtype=torch.float32, device="cpu")
    for matrix, bias in _layers(weights, inputs):
        bound = matrix.shape[1] ** -0.5
        matrix.uniform_(-bound, bound, generator=generator).mul_(gain if len(bias) > 1 else 1)
        bias.uniform_(-bound, bound, generator=generator)
    return weights


def as_module(weights: Tensor, inputs: int) -> nn.Sequential:
    """The same function as ordinary layers, on the CPU."""
    modules: list[nn.Module] = []
    for matrix, bias in _layers(weights.cpu(), inputs):
        linear = nn.Linear(matrix.shape[1], len(bias), device="meta")  # draws no random numbers
        linear.weight, linear.bias = nn.Parameter(matrix.clone()), nn.Parameter(bias.clone())
        modules += [linear, nn.Tanh()]
    return nn.Sequential(*modules[:-1])


class Perceptron:
    """Values, directional derivatives, and the gradient of both by the weights."""

    def __init__(self, weights: Tensor, inputs: int) -> None:
        self.weights, self.gradient = weights, torch.zeros_like(weights)
        self._layers = _layers(self.weights, inputs)
        self._gradients = _layers(self.gradient, inputs)
        self._minus_one = weights.new_tensor(-1.0)

    def forward(self, rows: Tensor, tangents: int) -> tuple[Tensor, list[Tensor]]:
        """One output per row, and the states that `backward` needs.

        Rows are inputs, but for the last `tangents`: those are directions, in which to
        differentiate at the same number of inputs just before them.
        """
        points = len(rows) - tangents
        states = [rows]
        for matrix, bias in self._layers[:-1]:
            state = states[-1] @ matrix.T
            value, tangent = state[:points], state[points:]
            # tanh z = 2 sigmoid(2 z) - 1, and PyTorch's sigmoid is several times as fast on a CPU.
            torch.add(2 * bias, value, alpha=2, out=value).sigmoid_()
            torch.add(self._minus_one, value, alpha=2, out=value)
            if tangents:
                _aten.tanh_backward(tangent, value[points - tangents :], grad_input=tangent)
            states.append(state)
        matrix, bias = self._layers[-1]
        outputs = states[-1] @ matrix[0]
        outputs[:points] += bias
        return outputs, states

    def backward(self, states: list[Tensor], tangents: int, cotangent: Tensor) -> None:
        """Add the gradient of `cotangent . outputs` to `self.gradient`."""
        points = len(cotangent) - tangents
        paired = slice(points - tangents, points)
        back = cotangent[:, None]
        for index in range(DEPTH, -1, -1):
            state, (matrix, bias) = states[index], self._gradients[index]
            matrix += (state.T @ back).T  # in this order it is fast for few inputs too
            bias += back[:points].sum(dim=0)
            if index == 0:
                return
            above = self._layers[index][0]
            back = back * above if index == DEPTH else back @ above
            value, tangent = back[:points], back[points:]
            _aten.tanh_backward(value, state[:points], grad_input=value)
            if tangents:
                value[paired].addcmul_(tangent * state[points:], state[paired], value=-2)
                _aten.tanh_backward(tangent, state[paired], grad_input=tangent)
