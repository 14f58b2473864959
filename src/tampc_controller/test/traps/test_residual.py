import gpytorch
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from tampc_controller.traps.residual import IndependentGPs


def against_a_wall(count, seed=0, offset=0.0):
    """Return transitions in which all movement along +x is lost."""
    rng = np.random.default_rng(seed)
    states, actions = offset + rng.normal(0, 0.05, (count, 2)), rng.uniform(-1, 1, (count, 2))
    errors = np.column_stack([-0.03 * actions[:, 0].clip(min=0), rng.normal(0, 1e-3, count)])
    return states, actions, errors


def hyperparameters(fitted):
    gp = fitted.residual.gp
    values = (gp.kernel.base_kernel.lengthscale, gp.kernel.outputscale, gp.likelihood.noise)
    return np.column_stack([each.detach().numpy().ravel() for each in values])


def rbf(a, b, length, signal):
    return signal * np.exp(-((a[:, None] - b[None]) ** 2).sum(axis=-1) / (2 * length**2))


def log_likelihood(fitted):
    inputs, targets = fitted.scaled_data()
    total = 0.0
    for y, (length, signal, noise) in zip(targets.T, hyperparameters(fitted), strict=True):
        gram = rbf(inputs, inputs, length, signal) + noise * np.eye(len(y))
        total -= (y @ np.linalg.solve(gram, y) + np.linalg.slogdet(gram)[1]) / 2
    return total


@pytest.mark.parametrize("count", [1, 7, 50])
def test_the_posterior_follows_the_textbook_formulas(fitted_residual, point_model, count):
    fitted = fitted_residual(point_model, *against_a_wall(count))
    states, actions, _ = against_a_wall(6, seed=1)
    mean, variance = fitted.predict(states, actions)

    inputs, targets = fitted.scaled_data()
    queries = np.hstack([states, actions]) / point_model.ranges.feature_range
    for entry, (length, signal, noise) in enumerate(hyperparameters(fitted)):
        inverse = np.linalg.inv(rbf(inputs, inputs, length, signal) + noise * np.eye(count))
        cross, unit = rbf(queries, inputs, length, signal), point_model.ranges.change_range[entry]
        assert_allclose(mean[:, entry], unit * cross @ inverse @ targets[:, entry], atol=1e-9)
        explained = np.diag(cross @ inverse @ cross.T)
        assert_allclose(variance[:, entry], unit**2 * (signal + noise - explained), rtol=1e-6)


@pytest.mark.parametrize("offset", [0, 10])
def test_the_posterior_is_what_gpytorch_predicts(fitted_residual, point_model, offset):
    fitted = fitted_residual(point_model, *against_a_wall(30, offset=offset))
    queries = against_a_wall(6, seed=1, offset=offset)[:2]
    assert_allclose(fitted.predict(*queries), fitted.predict_with_gpytorch(*queries), atol=1e-9)


@pytest.mark.parametrize("count", [1, 7, 50])
def test_the_fit_is_that_of_gpytorch_with_autograd_and_adam(fitted_residual, point_model, count):
    fitted = fitted_residual(point_model, *against_a_wall(count), iterations=15)
    fitted.residual.fit()
    inputs, targets = map(torch.tensor, fitted.scaled_data())
    gp = IndependentGPs(targets.shape[1]).double()
    gp.set_train_data(inputs, targets.T, strict=False)
    likelihood = gpytorch.mlls.ExactMarginalLogLikelihood(gp.likelihood, gp)
    adam = torch.optim.Adam(gp.parameters(), lr=0.1)
    for _ in range(30):
        adam.zero_grad()
        (-likelihood(gp(inputs), targets.T).sum()).backward()
        adam.step()
    for ours, theirs in zip(fitted.residual.gp.parameters(), gp.parameters(), strict=True):
        assert_allclose(ours.detach(), theirs.detach(), atol=1e-6)


def test_each_fit_raises_the_marginal_likelihood_further(fitted_residual, point_model):
    fitted = fitted_residual(point_model, *against_a_wall(30), iterations=0)
    values = [log_likelihood(fitted)]
    for _ in range(2):
        fitted.residual.fit(10)
        values.append(log_likelihood(fitted))
    assert (np.diff(values) > 5).all()


def test_a_wall_is_learned(fitted_residual, point_model):
    fitted = fitted_residual(point_model, *against_a_wall(50), iterations=80)
    mean, _ = fitted.predict(np.zeros((2, 2)), [[0.8, 0], [-0.8, 0]])
    assert_allclose(mean, [[-0.024, 0], [0, 0]], atol=0.003)


def test_far_from_its_points_the_residual_is_zero_and_less_sure(fitted_residual, point_model):
    fitted = fitted_residual(point_model, *against_a_wall(20))
    mean, variance = fitted.predict([[0, 0], [50, 50]], [[1, 0], [1, 0]])
    assert_allclose(mean[1], 0, atol=1e-12)
    assert (variance[1] > variance[0]).all()


def test_only_the_latest_points_count(fitted_residual, point_model):
    data, queries = against_a_wall(12), against_a_wall(4, seed=1)[:2]
    windowed = fitted_residual(point_model, *data, window=5)
    latest = fitted_residual(point_model, *(each[-5:] for each in data))
    assert_allclose(windowed.predict(*queries), latest.predict(*queries), atol=1e-12)


def test_there_is_no_seam_at_pi(fitted_residual, exact_model, cart):
    push = np.array([[1.0, 0]])
    fitted = fitted_residual(
        exact_model(cart), np.array([[0, 0, 3.1]]), push, np.array([[0.03, 0, 0]])
    )
    means = [fitted.predict([[0, 0, yaw]], push)[0][0, 0] for yaw in (np.pi, -np.pi, 0.0)]
    assert means[0] == pytest.approx(means[1])
    assert means[0] > 1.2 * means[2]


@pytest.mark.parametrize(
    ("jitter", "conflict"),
    [(0, 0), (1e-9, 0), (0, 0.03)],
    ids=["identical", "nearly identical", "conflicting targets"],
)
def test_the_data_of_a_stuck_system_can_be_fitted(fitted_residual, point_model, jitter, conflict):
    rng = np.random.default_rng(0)
    states, actions = rng.normal(0.1, jitter, (50, 2)), rng.normal(1, jitter, (50, 2))
    errors = rng.normal(0, jitter, (50, 2)) + conflict * (-1) ** np.arange(50)[:, None]
    fitted = fitted_residual(point_model, states, actions, errors, iterations=120)
    mean, variance = fitted.predict(states[:1], actions[:1])
    assert_allclose(mean, 0, atol=1e-6)
    assert (variance > 0).all()
    assert_allclose(np.sqrt(variance), conflict, atol=0.003)


def test_a_prediction_after_a_refit_is_that_of_a_fresh_model(fitted_residual, point_model):
    fitted = fitted_residual(point_model, *against_a_wall(10))
    queries = against_a_wall(5, seed=1)[:2]
    before, _ = fitted.predict(*queries)
    fitted.extend(*against_a_wall(1, seed=2))
    after = fitted.predict(*queries)
    assert_allclose(after, fitted.predict_with_gpytorch(*queries), atol=1e-9)
    assert np.abs(after[0] - before).max() > 1e-4


def test_a_failed_fit_is_logged_and_the_next_starts_afresh(fitted_residual, point_model, caplog):
    data, queries = against_a_wall(10), against_a_wall(5, seed=1)[:2]
    fitted = fitted_residual(point_model, *data)
    first = fitted.predict(*queries)
    for parameter in fitted.residual.gp.parameters():
        parameter.data.fill_(torch.nan)
    fitted.residual.fit()
    assert fitted.residual.posterior is None
    assert "using the nominal model" in caplog.text
    fitted.residual.fit()
    assert_allclose(fitted.predict(*queries), first, atol=1e-12)
