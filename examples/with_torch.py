"""The array factor as a differentiable function of PyTorch, and a line that is designed with it."""

from typing import Any

import numpy as np
import torch

import arraysynth_fast as asf

U = np.linspace(0.13, 1, 200)


class ArrayFactor(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        context.save_for_backward(x, weights)
        field = asf.array_factor(x.numpy(force=True), u=U, weights=weights.numpy(force=True))
        return torch.from_numpy(field)

    @staticmethod
    def backward(context: Any, *cotangents: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        # PyTorch's gradient of a complex value is dL/dRe + j dL/dIm, as ours is.
        x, weights, given = (t.numpy(force=True) for t in (*context.saved_tensors, *cotangents))
        by_x, _, by_weight = asf.array_factor_vjp(x, u=U, weights=weights, cotangent=given)
        return torch.from_numpy(by_x), torch.from_numpy(by_weight)


gaps = torch.full((16,), 0.55, dtype=torch.float64, requires_grad=True)
ones = torch.ones(16, dtype=torch.complex128, requires_grad=True)
assert torch.autograd.gradcheck(ArrayFactor.apply, (gaps.cumsum(0), ones))

optimiser = torch.optim.Adam([gaps], lr=0.005)
for _ in range(300):
    optimiser.zero_grad()
    ArrayFactor.apply(gaps.cumsum(0), ones).abs().norm(32).backward()
    optimiser.step()
    gaps.data.clamp_(0.4, 1)
print(f"{asf.psll(gaps.cumsum(0).detach(), sidelobes_from_u=0.13):.2f} dB")
