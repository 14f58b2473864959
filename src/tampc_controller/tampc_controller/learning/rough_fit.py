"""A quick linear model of transitions, which a few wild rows cannot mislead."""

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.problem.system import System

ROWS_PER_TERM = 4  # with fewer, a fit would explain anything
_MOST_ROWS = 4000  # that are fitted to
_REWEIGHTINGS = 8


def state_terms(states: Array, system: System) -> Array:
    """Return 1, the entries within their usual range, and each angle's sine and cosine, (n, ·)."""
    others = np.delete(states, list(system.angles), axis=1)
    low, high = np.percentile(others, [1, 99], axis=0)
    margin = (high - low) / 2
    scaled = np.clip(others - (low + high) / 2, -2 * margin, 2 * margin) / (margin + 1e-12)
    return np.hstack([scaled, _headings(states, system)])


def action_terms(states: Array, actions: Array, system: System) -> Array:
    """Return the actions, (n, ·); given the rows for it, also turned by each angle."""
    scaled = (actions - system.action_low) / (system.action_high - system.action_low) - 0.5
    headings = _headings(states, system)
    if len(states) < 4 * ROWS_PER_TERM * headings.shape[1] * system.action_size:
        return scaled
    return (headings[:, :, None] * scaled[:, None, :]).reshape(len(states), -1)


def fitted(terms: Array, targets: Array) -> Array:
    """Return the mix of `terms` (n, k) with the least absolute error to `targets` (n, m)."""
    rows = np.random.default_rng(0).permutation(len(terms))[:_MOST_ROWS]
    sample, ridge = terms[rows], 1e-9 * np.eye(terms.shape[1])
    columns = []
    for target in targets[rows].T:
        errors = np.abs(target - np.median(target))
        least = 1e-3 * np.percentile(errors, 99) + 1e-12
        for _ in range(_REWEIGHTINGS):
            weights = 1 / np.maximum(errors, max(least, np.median(errors)))
            weighted = sample.T * weights / weights.sum()
            solution = np.linalg.solve(weighted @ sample + ridge, weighted @ target)
            errors = np.abs(target - sample @ solution)
        columns.append(terms @ solution)
    return np.stack(columns, axis=1)


def _headings(states: Array, system: System) -> Array:
    angles = states[:, list(system.angles)]
    return np.hstack([np.ones((len(states), 1)), np.sin(angles), np.cos(angles)])
