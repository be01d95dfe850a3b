"""Linear recursions over time. A CPU takes the steps in turn. On an accelerator each step would be
a launch, so there they are products and doublings, with no loop over time."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ._linalg import SMALL_PRODUCT, dot
from ._platform import by_platform

STEPS_PER_BLOCK = 16
LARGEST_TOEPLITZ = 1024


def companion(coefs: Array) -> Array:
    max_order, k, _ = coefs.shape
    shift = jnp.eye((max_order - 1) * k, max_order * k, dtype=coefs.dtype)
    return jnp.vstack([coefs.swapaxes(0, 1).reshape(k, -1), shift])


def fused_product(stack: Array, matrix: Array) -> Array:
    """Written out, a small product shares a launch with what follows."""
    if len(matrix) > SMALL_PRODUCT:
        return dot(stack, matrix[None])
    return (stack[..., None] * matrix[None, None]).sum(2)


def matrix_powers(matrix: Array, highest: int) -> Array:
    """``A^0, ..., A^highest``, by doubling."""
    powers = matrix[None]
    while len(powers) < highest:
        powers = jnp.concatenate([powers, fused_product(powers, powers[-1])])
    return jnp.concatenate([jnp.eye(len(matrix), dtype=matrix.dtype)[None], powers[:highest]])


def block_response(transition: Array, inputs: Array, size: int = STEPS_PER_BLOCK) -> Array:
    """The first ``k`` entries of ``s_t = transition @ s_{t-1} + [inputs_t, 0]``, from zeros.

    ``inputs`` is ``(steps, k, draws)``. Within a block of steps, the response to its own inputs is
    a product with the Toeplitz matrix of impulse responses. The blocks' end states follow a
    recursion of the same kind, with ``transition ** size``, so the work is linear in the steps.
    """
    steps, k, n_draws = inputs.shape
    n = len(transition)
    size = min(size, steps)
    powers = matrix_powers(transition, size)
    lags = np.subtract.outer(*[np.arange(size)] * 2)
    blocks = jnp.pad(inputs, ((0, -steps % size), (0, 0), (0, 0))).reshape(-1, size * k, n_draws)
    toeplitz = jnp.where((lags >= 0)[..., None, None], powers[np.maximum(lags, 0), :k, :k], 0)
    paths = dot(toeplitz.swapaxes(1, 2).reshape(1, size * k, size * k), blocks)
    if len(blocks) > 1:
        own_ends = dot(powers[-2::-1, :, :k].swapaxes(0, 1).reshape(1, n, size * k), blocks[:-1])
        ends = block_response(powers[-1], own_ends, min(32, max(2, LARGEST_TOEPLITZ // n)))
        carried = dot(powers[1:, :k].reshape(1, size * k, n), ends)
        paths += jnp.pad(carried, ((1, 0), (0, 0), (0, 0)))
    return paths.reshape(-1, k, n_draws)[:steps]


def var_response(coefs: Array, inputs: Array) -> Array:
    """``w_t = sum_j coefs[j - 1] @ w_{t-j} + inputs_t`` from zeros, for ``(steps, k)`` inputs."""

    def step(recent: Array, value: Array) -> tuple[Array, Array]:
        value += (coefs * recent[:, None]).sum((0, 2))
        return jnp.vstack([value, recent[:-1]]), value

    return by_platform(
        lambda: lax.scan(step, jnp.zeros_like(coefs[:, 0]), inputs)[1],
        lambda: block_response(companion(coefs), inputs[..., None])[..., 0],
    )


def first_order(slopes: Array, inputs: Array) -> Array:
    """``z_t = slopes_t z_{t-1} + inputs_t`` from zero, elementwise."""
    slopes = jnp.broadcast_to(slopes, inputs.shape)

    def step(z: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        return (row[0] * z + row[1],) * 2

    def by_doubling(slopes: Array, inputs: Array) -> Array:
        for span in 2 ** np.arange((len(inputs) - 1).bit_length()):
            a, z = (
                jnp.concatenate([jnp.zeros_like(v[:span]), v[:-span]]) for v in (slopes, inputs)
            )
            slopes, inputs = slopes * a, inputs + slopes * z
        return inputs

    def in_turn(*rows: Array) -> Array:
        return lax.scan(step, jnp.zeros_like(inputs[0]), (rows[0], rows[1]))[1]

    return by_platform(in_turn, by_doubling, slopes, inputs)
