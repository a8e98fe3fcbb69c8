"""The array factor as a differentiable function of JAX, and a line that is designed with it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.test_util import check_grads

import arraysynth_fast as asf

jax.config.update("jax_enable_x64", True)
U = np.linspace(0.13, 1, 200)


@jax.custom_vjp
def array_factor(x: Any, weights: Any) -> Any:
    def field(x: Any, weights: Any) -> Any:
        return asf.array_factor(x, u=U, weights=weights)

    return jax.pure_callback(field, jax.ShapeDtypeStruct(U.shape, complex), x, weights)


def backward(arguments: Any, cotangent: Any) -> Any:
    # JAX's cotangent of a complex value is dL/dRe - j dL/dIm, which is the conjugate of ours.
    def gradient(x: Any, weights: Any, given: Any) -> Any:
        by_x, _, by_weight = asf.array_factor_vjp(x, u=U, weights=weights, cotangent=np.conj(given))
        return by_x, by_weight.conj()

    return jax.pure_callback(gradient, arguments, *arguments, cotangent)


array_factor.defvjp(lambda *arguments: (array_factor(*arguments), arguments), backward)

gaps, ones = jnp.full(16, 0.55), jnp.ones(16, complex)
check_grads(array_factor, (gaps.cumsum(), ones), order=1, modes=["rev"], eps=1e-6)

slope = jax.jit(jax.grad(lambda gaps: jnp.linalg.norm(array_factor(gaps.cumsum(), ones), 32)))
for step in np.geomspace(0.02, 0.001, 300):
    gaps = (gaps - step * jnp.sign(slope(gaps))).clip(0.4, 1)
print(f"{asf.psll(gaps.cumsum(), sidelobes_from_u=0.13):.2f} dB")
