"""The gradient of the residual's marginal likelihood, in closed form.

At 50 points autograd spends most of its time on bookkeeping, and takes ten times as long.
"""

import math

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.planning.compiled import compiled, summing

LEAST_NOISE = 2e-4  # variance, in units of the squared range of a change of state


@compiled
def likelihood_gradient(raw: Array, squared: Array, targets: Array) -> Array:
    """Return d (log p(targets) / n) / d raw = tr((alpha alpha' - K^-1) dK / d raw) / 2n.

    It is not finite if a covariance K is not positive definite.

    Args:
        raw: (3, nx) each output's length scale, signal variance and noise variance above its
            least, before gpytorch's softplus.
        squared: (n, n) squared distances between the points.
        targets: (nx, n).
    """
    count, gradient = len(squared), np.zeros(raw.shape)
    correlation, inverse, alpha = (
        np.empty((count, count)),
        np.empty((count, count)),
        np.empty(count),
    )
    for entry in range(len(targets)):
        length, signal = _softplus(raw[0, entry]), _softplus(raw[1, entry])
        for i in range(count):
            for j in range(i + 1):
                correlation[i, j] = math.exp(squared[i, j] * (-0.5 / length**2))
                inverse[i, j] = signal * correlation[i, j]
            inverse[i, i] += _softplus(raw[2, entry]) + LEAST_NOISE
        _invert(inverse, np.empty((count, count)))
        by_length = by_signal = by_noise = 0.0
        for i in range(count):
            alpha[i] = _dot(inverse[i], targets[entry], 0, count)
            for j in range(i):
                pair = 2 * (alpha[i] * alpha[j] - inverse[i, j]) * correlation[i, j]
                by_length += pair * squared[i, j]
                by_signal += pair
            by_noise += alpha[i] ** 2 - inverse[i, i]
        by_value = by_length * signal / length**3, by_signal + by_noise, by_noise
        for kind in range(3):
            gradient[kind, entry] = by_value[kind] / (1 + math.exp(-raw[kind, entry])) / (2 * count)
    return gradient


@summing
def _invert(matrix: Array, columns: Array) -> None:
    """Replace a symmetric matrix L L', given by its lower half, with its whole inverse."""
    count = len(matrix)
    for i in range(count):
        for j in range(i):
            matrix[i, j] = (matrix[i, j] - _dot(matrix[i], matrix[j], 0, j)) / matrix[j, j]
        matrix[i, i] = np.sqrt(matrix[i, i] - _dot(matrix[i], matrix[i], 0, i))
    for i in range(count):  # row j of `columns` becomes column j of the inverse of L
        columns[i, i] = 1 / matrix[i, i]
        for j in range(i):
            columns[j, i] = -_dot(matrix[i], columns[j], j, i) * columns[i, i]
    for i in range(count):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = _dot(columns[i], columns[j], i, count)


@summing
def _dot(a: Array, b: Array, first: int, end: int) -> float:
    total = 0.0
    for index in range(np.uintp(first), np.uintp(end)):
        total += a[index] * b[index]
    return total


@summing
def _softplus(value: float) -> float:
    return max(value, 0.0) + math.log1p(math.exp(-abs(value)))
