import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from iiwa_bridge.kinematics import Chain
from iiwa_bridge.settings import ArmSettings, BridgeSettings
from iiwa_bridge.stiffness import spring_torques

FLANGE = Chain(ArmSettings(tool=(0, 0, 0)))
GENERAL = np.array([0.5, 0.7, -0.4, -1.2, 0.3, 0.9, -0.6])


@pytest.mark.parametrize(  # tool0 in link_0, from the URDF of iiwa_ros2
    ("angles", "position", "quaternion"),
    [
        ([0] * 7, [0, 0, 1.334], [0, 0, 0, 1]),
        ([0, -0.7854, 0, 1.3962, 0, 0.6109, 0], [-0.77879, 0, 0.42790], None),
        ([0, 0.6, 0, -1.4, 0, 1.14159, 0], [0.60079, 0, 0.38594], [0, 1, 0, 0]),
        (GENERAL, [0.67734, 0.18370, 0.42833], [-0.33448, 0.92200, -0.03137, 0.19248]),
    ],
)
def test_forward_kinematics_match_the_drivers_chain(angles, position, quaternion):
    tool = FLANGE.tool(np.array(angles))
    assert tool.position == pytest.approx(position, abs=1e-5)
    expected = Rotation.from_quat(quaternion or [0, -0.70707, 0, 0.70714]).as_matrix()
    assert tool.rotation == pytest.approx(expected, abs=1e-4)


def test_the_iiwa_7_is_shorter_and_the_tool_turns_with_the_flange():
    chain = Chain(ArmSettings(model="iiwa7", flange=0.126, tool=(0.05, 0, 0.1)))
    assert chain.tool(np.array([0] * 6 + [np.pi / 2])).position == pytest.approx([0, 0.05, 1.366])


def test_the_jacobian_is_the_derivative_of_the_pose():
    chain = Chain(ArmSettings(tool=(0.02, -0.03, 0.1)))
    tool = chain.tool(GENERAL)
    for joint, nudge in enumerate(1e-6 * np.eye(7)):
        moved = chain.tool(GENERAL + nudge)
        turn = Rotation.from_matrix(moved.rotation @ tool.rotation.T).as_rotvec()
        twist = np.concatenate([moved.position - tool.position, turn]) / 1e-6
        assert tool.jacobian[:, joint] == pytest.approx(twist, abs=1e-5)


def test_the_posture_is_not_felt_at_the_tool():
    tool, force = FLANGE.tool(GENERAL), np.array([3.0, -2.0, 1.0])
    felt = tool.wrench_map @ spring_torques(
        BridgeSettings(), tool, force, np.zeros(3), np.full(7, 0.1)
    )
    assert felt == pytest.approx([*force, 0, 0, 0], abs=0.03)
