import math
from dataclasses import fields

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from tampc_common.errors import InputError
from tampc_controller.nodes.plan_conversions import request_from_msg, request_to_msg
from tampc_controller.planning.costs import GoalCost, RecoveryCost
from tampc_controller.planning.posterior import Posterior
from tampc_controller.planning.request import PlanRequest, Sampling


@pytest.fixture
def plan_request():
    draw = np.random.default_rng(0).random
    return PlanRequest(
        model_id="abc",
        state=draw(5),
        actions=draw((4, 2)),
        sampling=Sampling(500, 10, 0.1, draw(2), draw(2).astype(np.float32), 2**32 - 1),
        costs=(GoalCost(draw(2), 1 / 3), RecoveryCost(draw((3, 5)), draw((0, 5)), draw(2))),
        residual=Posterior(*(draw((2, 3, 4)).T for _ in fields(Posterior))),
    )


def test_a_request_crosses_the_wire_unchanged(plan_request):
    sent = request_to_msg(plan_request)
    received = request_from_msg(deserialize_message(serialize_message(sent), type(sent)))
    assert received.model_id == plan_request.model_id
    np.testing.assert_array_equal(received.actions, plan_request.actions)
    records = ((each.sampling, each.residual, *each.costs) for each in (plan_request, received))
    for before, after in zip(*records, strict=True):
        assert type(after) is type(before)
        for name, value in vars(before).items():
            np.testing.assert_array_equal(getattr(after, name), value, strict=True)


@pytest.mark.parametrize(
    ("part", "field", "value", "cause"),
    [
        (lambda goal: goal.actions, "rows", 2**31, "actions: 8 values do not fill"),
        (lambda goal: goal.costs[0], "kind", "gaol", "did you mean 'goal'"),
        (lambda goal: goal.costs[0], "fields", [], "goal: must have the fields"),
        (lambda goal: goal.extras[0], "kind", "state", "unknown record 'state'"),
        (lambda goal: goal.sampling.fields[0], "values", [math.inf], "must be a whole number"),
        (lambda goal: goal.sampling.fields[0], "type", "str", "sampling.samples: must be"),
        (lambda goal: goal.sampling.fields[3], "type", "object", "sampling.noise_mean: must be"),
    ],
)
def test_a_malformed_request_is_refused_by_name(plan_request, part, field, value, cause):
    goal = request_to_msg(plan_request)
    setattr(part(goal), field, value)
    with pytest.raises(InputError, match=cause):
        request_from_msg(goal)
