"""The nodes of the graph and their parameters, for launch and `tampc run --ros` alike."""

from pathlib import Path
from typing import Any, Literal

from tampc_common.errors import InputError
from tampc_sim.reach_task import ReachTask
from tampc_sim.task import AnyTask
from tampc_tools.running.parameter_files import read_parameters
from tampc_tools.running.trial import Trial

Plant = Literal["sim", "emulated", "emulated-fast", "robot"]
Parameters = dict[str, dict[str, Any]]  # by node and dotted name

PACKAGES = {  # of each node. A node's module and its executable bear its name.
    "sim": "tampc_sim",
    "iiwa_emulator": "tampc_sim",
    "arm_stand_in": "tampc_sim",
    "iiwa_bridge": "iiwa_bridge",
    "compliant_arm": "tampc_arm",
    "sensing": "tampc_controller",
    "mode_manager": "tampc_controller",
    "mppi_server": "tampc_controller",
    "recorder": "tampc_tools",
    "viewer": "tampc_tools",
    "goal_sender": "tampc_tools",
}
CLIENT = "goal_sender"
# Environment variables that name other machines, which DDS contacts whatever its discovery range.
PEER_VARIABLES = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
SIM_FILE = Path(__file__).parents[1] / "data" / "nodes.yaml"
ROBOT_FILE = Path(__file__).parents[1] / "data" / "robot.yaml"
REACH_FILE = Path(__file__).parents[1] / "data" / "robot-reach.yaml"
RVIZ_FILE = Path(__file__).parents[1] / "data" / "tampc.rviz"

_LARGEST_SEED = 2**63 - 1  # of an integer parameter
# Relative names, so that commands meant for the emulator cannot reach a real driver's /proxy.
_PRIVATE_DRIVER = {
    "joint_states_topic": "joint_states",
    "torques_topic": "ets_state_broadcaster/external_torques",
    "proxy_topic": "proxy",
    "controller": "impedance_controller",
}


def node_parameters(
    trial: Trial,
    plant: Plant,
    file: Path | None = None,
    *,
    viewer: bool = False,
    namespace: str = "/tampc",
) -> Parameters:
    """Return each node to start with its parameters: those of `trial`, then those in `file`.

    Only the client and what stands in for the real world are told the task.
    """
    if not 0 <= trial.seed <= _LARGEST_SEED:
        raise InputError(f"seed: must be 0 to {_LARGEST_SEED} in the graph, not {trial.seed}")
    _check_fit(trial.task, plant)
    task = {"task": trial.task_source, "seed": trial.seed}
    world = {"world": trial.task.system}
    method = {**world, "method": trial.method, "model": str(trial.model or ""), **trial.overrides}
    viewer = viewer or trial.view is not None
    mover = "sim" if plant == "sim" else "iiwa_bridge"
    parameters: Parameters = {
        **_plant_parameters(plant, task),
        "sensing": world,
        "mode_manager": {**method, "memory": str(trial.memory or ""), "plant": mover},
        "mppi_server": method,
        **({"recorder": {"bag": str(trial.record)}} if trial.record else {}),
        **({"viewer": {"tolerance": trial.task.as_goal().tolerance}} if viewer else {}),
        CLIENT: {**task, "enable": plant.startswith("emulated"), "recorded": bool(trial.record)},
    }
    if mover == "iiwa_bridge" and isinstance(trial.task, ReachTask):
        parameters[mover]["robot"], file = trial.task.robot, file or REACH_FILE
    file = file or (SIM_FILE if plant == "sim" else ROBOT_FILE)
    for node, values in read_parameters(file, namespace, parameters, PACKAGES).items():
        parameters[node] = {**parameters[node], **values}
    if view := trial.view:  # whatever a file says: the page never steers a real arm
        steer = plant != "robot"
        parameters["viewer"] |= {"port": view.port, "steer": steer}
        parameters["viewer"].setdefault("patience", view.patience)
        parameters["mode_manager"] |= {"watched": steer}
        parameters["mode_manager"].setdefault("pace", view.pace)
    if "iiwa_emulator" in parameters:  # whatever a file that was written for the robot says
        for node in ("iiwa_emulator", "iiwa_bridge"):
            parameters[node] |= _PRIVATE_DRIVER
        parameters["iiwa_bridge"]["backend"] = "proxy"
    return parameters


def _check_fit(task: AnyTask, plant: Plant) -> None:
    if isinstance(task, ReachTask) and plant == "robot":
        if not task.is_an_iiwas:
            raise InputError(f"{task.name}: its robot, {task.arm.name}, lacks an iiwa's joints")
    elif (plant == "sim") == task.emulated:
        advice = "; see its key 'driver'" if isinstance(task, ReachTask) else ""
        raise InputError(f"{task.name}: a task of the {task.world} does not fit {plant}{advice}")


def _plant_parameters(plant: Plant, task: dict[str, Any]) -> Parameters:
    if plant == "sim":
        return {"sim": task}
    if plant == "robot":
        return {"iiwa_bridge": {}}
    if plant == "emulated":
        return {"iiwa_emulator": task, "iiwa_bridge": {}}
    return {
        "iiwa_emulator": {**task, "real_time": False},
        "iiwa_bridge": {"simulated_time": True, "limits.state_timeout": 3.0},
    }


def plant_frame(parameters: Parameters) -> str:
    """Return the frame in which the plant among `parameters` publishes."""
    if "sim" in parameters:
        return str(parameters["sim"].get("frame", "world"))
    return str(parameters["iiwa_bridge"].get("frame", "link_0"))
