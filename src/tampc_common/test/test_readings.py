import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tampc_common.errors import FaultError
from tampc_common.readings import Reading, check_layout, state_from

READING = Reading(np.array([1.0, 2, 3]), np.array([0.0, 0, 0, 1]), np.array([4.0, 5, 6]))


def test_the_state_has_the_entries_of_the_layout_in_its_order():
    layout = ["force_z", "y", "x", "yaw", "force_x", "z", "force_y"]
    assert state_from(READING, layout).tolist() == [6, 2, 1, 0, 4, 3, 5]


@pytest.mark.parametrize("yaw", [0.4, 2.0, -3.1, 3.1])
@pytest.mark.parametrize("factor", [1, -1, 3])
def test_yaw_is_that_of_a_tilted_body_whatever_the_quaternions_sign_and_length(yaw, factor):
    orientation = factor * Rotation.from_euler("ZYX", [yaw, 0.2, -0.3]).as_quat()
    assert state_from(replace(READING, orientation=orientation), ["yaw"]) == pytest.approx([yaw])


@pytest.mark.parametrize("name", ["position", "orientation", "force"])
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_reading_that_is_not_finite_is_a_fault(name, value):
    values = getattr(READING, name).copy()
    values[-1] = value
    with pytest.raises(FaultError, match=f"the measured {name} is not finite"):
        state_from(replace(READING, **{name: values}), ["x"])


def test_an_entry_that_cannot_be_sensed_gets_a_suggestion(refusal):
    assert refusal(check_layout, ["x", "forcex"], "puck.yaml") == (
        "puck.yaml: state: 'forcex' cannot be sensed: did you mean 'force_x'?"
    )
