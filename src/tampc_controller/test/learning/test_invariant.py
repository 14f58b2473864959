import pytest
import torch

from tampc_controller.learning.invariant import change_weights, ratio_loss, rex_loss
from tampc_controller.problem.system import load_system

TARGET = torch.tensor([[3.0, 4.0], [0.0, 15.0]])
ESTIMATE = torch.tensor([[3.0, 3.0], [3.0, 11.0]])


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_the_ratio_loss_is_the_error_over_the_mean_target_at_any_scale(scale):
    assert ratio_loss(scale * ESTIMATE, scale * TARGET).tolist() == pytest.approx([0.1, 0.5])


def test_shrinking_the_target_has_no_gradient():
    scale = torch.tensor(1.0, requires_grad=True)
    ratio_loss(scale * ESTIMATE, scale * TARGET).sum().backward()
    assert scale.grad.item() == pytest.approx(0, abs=1e-6)


def test_v_rex_adds_the_variance_between_the_episodes_in_the_batch():
    losses, episode = torch.tensor([1.0, 8, 3, 5]), torch.tensor([0, 7, 0, 2])
    assert rex_loss(losses, episode).item() == pytest.approx(17 / 4 + (3**2 + 0 + 3**2) / 2)


def test_v_rex_of_one_episode_is_the_mean():
    assert rex_loss(torch.tensor([1.0, 3]), torch.tensor([4, 4])).item() == 2


@pytest.mark.parametrize(("world", "weights"), [("block", [3, 3, 1.5, 1, 1]), ("peg", [1] * 5)])
def test_changes_are_weighed_as_the_papers_authors_did(world, weights):
    assert change_weights(load_system(world)).tolist() == weights
