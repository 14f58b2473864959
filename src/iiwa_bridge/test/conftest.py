"""The bridge against the emulated driver, in simulated time."""

from contextlib import ExitStack

import pytest

from iiwa_bridge.lockstep import Lockstep
from iiwa_bridge.settings import BridgeSettings
from tampc_common.schema import nested
from tampc_sim.emulator.driver import Driver
from tampc_sim.task import Flaws, load_task


@pytest.fixture
def make_arm():
    """Return what makes an arm at arm-t without its walls. Keywords are a task's or its flaws'."""
    with ExitStack() as stack:

        def make_arm(settings=None, seed=0, enable=True, **keys):
            flaws = Flaws(**{key: keys.pop(key) for key in keys.keys() & Flaws.model_fields})
            task = load_task("arm-t").model_copy(update={"walls": (), "flaws": flaws} | keys)
            settings = BridgeSettings.parse(nested(settings or {}), "test")
            arm = stack.enter_context(Lockstep(Driver(task, seed), settings))
            if enable:
                arm.start()
            return arm

        yield make_arm


@pytest.fixture(scope="session")
def worst():
    """Every flaw at the end of its tested range."""
    return {
        "joint_friction": 2.0,
        "stiction": 1.5,
        "torque_noise": 0.3,
        "torque_bias": 0.8,
        "force_drift": 0.05,
        "command_delay": 0.02,
        "tool_mass": 0.3,
        "table_offset": 0.002,
        "table_tilt": 0.017,
        "clearance": 0.0005,
    }
