"""The SOAP optimiser: Adam in the eigenbases of each layer's gradient covariances."""

import torch
from torch import Tensor

MOMENTUM, MEMORY = 0.95, 0.99
REFRESH = 20  # steps between eigendecompositions


class Soap:
    """Moves a stack of matrices in place."""

    def __init__(self, weights: Tensor) -> None:
        self._weights, self._count = weights, 0
        layers, rows, columns = weights.shape
        self._mean, self._square = torch.zeros_like(weights), torch.zeros_like(weights)
        self._covariances = [weights.new_zeros(layers, n, n) for n in (rows, columns)]
        self._bases = self._covariances

    def step(self, gradient: Tensor, rate: float) -> None:
        for covariance, side in zip(self._covariances, (gradient, gradient.mT)):
            covariance.baddbmm_(side, side.mT, beta=MEMORY, alpha=1 - MEMORY)
        if self._count % REFRESH == 0 or self._count < REFRESH // 2:
            self._bases = [_eigenvectors(covariance) for covariance in self._covariances]
        self._count += 1
        left, right = self._bases
        self._mean.lerp_(gradient, 1 - MOMENTUM)
        self._square.lerp_((left.mT @ gradient @ right).square_(), 1 - MEMORY)
        spread = (self._square / (1 - MEMORY**self._count)).add_(1e-24).rsqrt_()
        # The clamp matters just after the bases turn, when the squares are still the old ones'.
        move = (left.mT @ self._mean @ right).mul_(spread).clamp_(-1, 1)
        self._weights.baddbmm_(left @ move, right.mT, alpha=-rate)


def _eigenvectors(covariance: Tensor) -> Tensor:
    """In double precision and with a ridge, since padding makes the matrices singular."""
    matrix = covariance.double()
    diagonal = matrix.diagonal(dim1=1, dim2=2)
    diagonal += 1e-9 * diagonal.amax(dim=1, keepdim=True) + 1e-30
    return torch.linalg.eigh(matrix)[1].to(covariance.dtype).contiguous()
