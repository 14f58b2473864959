"""What only the nodes of the compliant arm and of its stand-ins can get wrong."""

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger

from tampc_msgs.action import Move
from tampc_msgs.msg import State
from tampc_sim.emulator.stand_ins import STACKS
from tampc_tools.running.own_layout import Choices, StandIn, compliant_parameters


@pytest.mark.parametrize("arm", STACKS)
def test_an_arm_steps_feels_a_wall_and_will_not_share_its_target(empty_graph, arm):
    graph = empty_graph
    graph.parameters = compliant_parameters(Choices("arm", "tampc"), arm, StandIn("arm-t"))
    for name in ("compliant_arm", "arm_stand_in", "sensing"):
        graph.start(name)
    states = graph.listen(State, "state")

    def move(*action):
        return graph.wait(graph.send(Move, "move", Move.Goal(action=action)).response)

    assert "not enabled" in move(1.0, 0.0).result.error
    graph.until(lambda: graph.call(Trigger, "enable").success and states and states[-1].values)
    for _ in range(3):
        answer = move(1.0, 0.0)
        assert answer.status == GoalStatus.STATUS_SUCCEEDED, answer.result.error
    (state,) = graph.until(lambda: [s for s in states if s.header.stamp == answer.result.stamp])
    x, y, _, force_x, force_y = state.values
    assert x == pytest.approx(0.55, abs=0.004)
    assert y == pytest.approx(0.03, abs=0.01)  # a stand-in may creep sideways as time passes
    assert force_x < -3
    assert abs(force_y) < 2

    graph.node.create_publisher(PoseStamped, STACKS[arm].target_topic, 1)
    graph.until(lambda: "another node publishes" in move(0.0, 0.0).result.error)
