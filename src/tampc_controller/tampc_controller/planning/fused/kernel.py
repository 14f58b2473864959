"""The compiled rollout. Each buffer has a row for each value and a lane for each particle."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tampc_common.arrays import Floats
from tampc_controller.planning.compiled import compiled, helper, inlined
from tampc_controller.planning.fused.lanes import (
    WIDTH,
    exp,
    load,
    maximum,
    minimum,
    sin,
    splat,
    sqrt,
    store,
    wrap,
)

ROWS_AT_ONCE = 4  # matrices are padded to a multiple of this, so that sums overlap in time


class Layers(NamedTuple):
    """A chain of affine layers, each followed by max(value, slope * value)."""

    weights: Floats  # (layers, widest, widest)
    biases: Floats  # (layers, widest)
    slopes: Floats  # (layers,)
    sizes: NDArray[np.int64]  # (layers + 1,) the input's, then each output's


class Factors(NamedTuple):
    """A `Posterior`; one with no points stands for no residual."""

    centre: Floats
    scale: Floats
    points: Floats
    rate: Floats
    weights: Floats
    whitening: Floats  # (nx, padded n, padded n)
    prior_variance: Floats


@inlined
def _four_rows(matrix: Floats, first: int, columns: int, values: Floats) -> Any:
    """Return rows first to first + 3 of matrix[:, :columns] @ values."""
    a = b = c = d = splat(0.0)
    for column in range(columns):
        value = load(values, column)
        a += matrix[np.uintp(first), column] * value
        b += matrix[np.uintp(first + 1), column] * value
        c += matrix[np.uintp(first + 2), column] * value
        d += matrix[np.uintp(first + 3), column] * value
    return a, b, c, d


@helper
def _evaluate(layers: Layers, inputs: Floats, result: Floats, spare: Floats) -> None:
    """Run `inputs` through the layers into `result`."""
    count = len(layers.slopes)
    source = inputs
    for layer in range(count):
        target = result if (count - layer) % 2 else spare
        weights, biases, slope = layers.weights[layer], layers.biases[layer], layers.slopes[layer]
        for first in range(0, layers.sizes[layer + 1], ROWS_AT_ONCE):
            sums = _four_rows(weights, first, layers.sizes[layer], source)
            for offset in range(ROWS_AT_ONCE):
                value = sums[offset] + biases[first + offset]
                store(target, first + offset, maximum(value, slope * value))
        source = target


@helper
def _add_residual(
    gp: Factors, inputs: Floats, noise: Floats, change: Floats, squared: Floats, near: Floats
) -> None:
    """Add a draw of the residual to `change`, using `squared` and `near` as scratch."""
    points, size = gp.points.shape
    for feature in range(size):
        store(near, feature, (load(inputs, feature) - gp.centre[feature]) * gp.scale[feature])
    for point in range(points):
        total = splat(0.0)
        for feature in range(size):
            difference = load(near, feature) - gp.points[point, feature]
            total += difference * difference
        store(squared, point, total)
    for entry in range(len(gp.rate)):
        mean = explained = splat(0.0)
        for point in range(points):
            correlation = exp(-gp.rate[entry] * load(squared, point))
            store(near, point, correlation)
            mean += gp.weights[entry, point] * correlation
        for first in range(0, points, ROWS_AT_ONCE):
            columns = min(first + ROWS_AT_ONCE, points)  # the matrix is lower triangular
            a, b, c, d = _four_rows(gp.whitening[entry], first, columns, near)
            explained += a * a + b * b + c * c + d * d
        deviation = sqrt(maximum(gp.prior_variance[entry] - explained, 0.0))
        store(change, entry, load(change, entry) + mean + deviation * load(noise, entry))


@compiled
def _buffer(rows: int) -> Floats:
    """Return zeros that start on a cache line, so that no vector load straddles two."""
    raw = np.zeros((rows + 1) * WIDTH, np.float32)
    start = (64 - np.intp(raw.ctypes.data) % 64) // 4
    return raw[start : start + rows * WIDTH].reshape(rows, WIDTH)


@compiled
def roll_out(
    vector: Layers,
    matrix: Layers,
    skip: Layers,
    limits: Floats,
    gp: Factors,
    angles: NDArray[np.int64],
    start: Floats,
    actions: Floats,
    noise: Floats,
    path: Floats,
) -> None:
    """Fill `path` with x' = x + matrix(f) @ vector(f) + skip(f) + residual(f), f = features(x, u).

    Args:
        vector: The layers of each part of the nominal model.
        matrix: Its rows come one after another.
        skip: Added to the product.
        limits: (2, nx) the least and greatest nominal change.
        gp: The residual.
        angles: The state entries that wrap.
        start: (nx,).
        actions: (nu, H, K).
        noise: (nx, H, M, K), read only if the GP has points.
        path: (nx, H, M, K).
    """
    size, horizon, rollouts, samples = path.shape
    first_action, latent = size + len(angles), vector.sizes[-1]
    rows = max(vector.biases.shape[1], matrix.biases.shape[1], skip.biases.shape[1], len(gp.points))
    state, inputs, draws, change = _buffer(rows), _buffer(rows), _buffer(rows), _buffer(rows)
    v, entries, spare = _buffer(rows), _buffer(rows), _buffer(rows)
    for rollout in range(rollouts):
        for first in range(0, samples, WIDTH):
            lanes = min(WIDTH, samples - first)
            for i in range(size):
                store(state, i, splat(start[i]))
            for t in range(horizon):
                for i in range(size):
                    store(inputs, i, load(state, i))
                for number, i in enumerate(angles):
                    store(inputs, i, sin(load(state, i) + math.pi / 2))
                    store(inputs, size + number, sin(load(state, i)))
                for i in range(len(actions)):
                    _copy(actions[i, t, first:], inputs[first_action + i], lanes)

                _evaluate(vector, inputs, v, spare)
                _evaluate(matrix, inputs, entries, spare)
                _evaluate(skip, inputs, change, spare)
                for i in range(size):
                    total = load(change, i)
                    for j in range(latent):
                        total += load(entries, i * latent + j) * load(v, j)
                    store(change, i, minimum(maximum(total, limits[0, i]), limits[1, i]))
                if len(gp.points):
                    for i in range(size):
                        _copy(noise[i, t, rollout, first:], draws[i], lanes)
                    _add_residual(gp, inputs, draws, change, v, spare)

                for i in range(size):
                    store(state, i, load(state, i) + load(change, i))
                for i in angles:
                    store(state, i, wrap(load(state, i)))
                for i in range(size):
                    _copy(state[i], path[i, t, rollout, first:], lanes)


@compiled
def draw_residual(gp: Factors, inputs: Floats, noise: Floats, changes: Floats) -> None:
    """Fill `changes`, (nx, p), with draws at the features `inputs`, (nf, p), for that `noise`."""
    rows = max(len(inputs), len(gp.points))
    features, draws, change = _buffer(rows), _buffer(rows), _buffer(rows)
    squared, near = _buffer(rows), _buffer(rows)
    for first in range(0, inputs.shape[1], WIDTH):
        lanes = min(WIDTH, inputs.shape[1] - first)
        for i in range(len(inputs)):
            _copy(inputs[i, first:], features[i], lanes)
        for i in range(len(noise)):
            _copy(noise[i, first:], draws[i], lanes)
            store(change, i, splat(0.0))
        _add_residual(gp, features, draws, change, squared, near)
        for i in range(len(noise)):
            _copy(change[i], changes[i, first:], lanes)


@inlined
def _copy(source: Floats, target: Floats, lanes: int) -> None:
    if lanes == WIDTH:
        store(target, 0, load(source, 0))
    else:
        for lane in range(lanes):
            target[lane] = source[lane]
