"""The nodes and their parameters for a plant that has no task: a user's own, or a compliant arm."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tampc_common.errors import InputError, suggest
from tampc_common.files import find_yaml
from tampc_common.readings import check_layout
from tampc_controller.problem.system import DATA, load_system
from tampc_controller.settings.method_files import load_settings
from tampc_sim.emulator.stand_ins import STACKS
from tampc_sim.task import task_source
from tampc_tools.running.graph_layout import PACKAGES, Parameters
from tampc_tools.running.parameter_files import read_parameters

ARMS = Path(__file__).parents[1] / "data" / "arms"

_TOPICS = ("target_topic", "pose_topic", "wrench_topic")
_STAND_IN_TIMEOUT = 2.0  # s; a stand-in shares the processor with the planner


class Choices(NamedTuple):
    """What the user has asked for. `world` and `method` are built-in names, or files."""

    world: str
    method: str
    model: Path | None = None
    memory: Path | None = None
    record: Path | None = None
    file: Path | None = None  # of parameters
    namespace: str = "/tampc"


class StandIn(NamedTuple):
    """The surroundings of a simulated arm."""

    task: str = ""  # whose start and walls it takes; "" for free space
    seed: int = 0


def own_parameters(choices: Choices) -> Parameters:
    """Return each node to start beside a user's own plant, with its parameters."""
    parameters = _controller_parameters(choices, "the plant")
    _apply(choices.file, choices.namespace, parameters)
    return parameters


def compliant_parameters(choices: Choices, arm: str, stand_in: StandIn | None) -> Parameters:
    """Likewise for a compliant arm: those in the file of `arm`, if any, and then the user's."""
    if arm and arm not in STACKS:
        raise InputError(f"arm: '{arm}' is unknown: {suggest(arm, STACKS)}")
    if not arm and (stand_in or not choices.file):
        otherwise = "" if stand_in else ", or give a params_file"
        raise InputError(f"arm: choose from {', '.join(sorted(STACKS))}{otherwise}")
    system = load_system(choices.world)
    if system.action_size != 2 or max(-system.action_low.min(), system.action_high.max()) > 1:
        raise InputError(f"{choices.world}: a compliant arm takes two actions from -1 to 1")
    parameters: Parameters = {"compliant_arm": {}}
    parameters |= _controller_parameters(choices, "compliant_arm")
    if stand_in:
        task = stand_in.task and task_source(stand_in.task)
        parameters["arm_stand_in"] = {"arm": arm, "task": task, "seed": stand_in.seed}
        parameters["compliant_arm"]["limits.state_timeout"] = _STAND_IN_TIMEOUT
    for file in (ARMS / f"{arm}.yaml" if arm else None, choices.file):
        _apply(file, choices.namespace, parameters)
    # The plant has put the wrench right, so a section for every node must not do it again.
    sensing = parameters["sensing"].items()
    parameters["sensing"] = {key: each for key, each in sensing if not key.startswith("wrench.")}
    if stand_in:  # relative names, so that no target can reach a real arm
        plant = parameters["compliant_arm"]
        plant |= {key: str(plant[key]).lstrip("/") for key in _TOPICS}
    return parameters


def own_frame(parameters: Parameters) -> str:
    """Return the frame in which the plant among `parameters` publishes, for RViz."""
    if "arm_stand_in" in parameters:
        return STACKS[parameters["arm_stand_in"]["arm"]].base
    named = (parameters.get(node, {}).get("frame") for node in ("compliant_arm", "sensing"))
    if not (frame := next(filter(None, named), None)):
        raise InputError("rviz: needs the pose's frame; set sensing's parameter frame")
    return str(frame)


def _controller_parameters(choices: Choices, plant: str) -> Parameters:
    """A system of the user's that has no model yet gets only what collecting needs."""
    system = load_system(choices.world)
    if not system.robot:
        check_layout(system.state, choices.world)
    load_settings(choices.method, system.name)
    if choices.model and not choices.model.is_file():
        raise InputError(f"{choices.model}: no such model file")
    world = {"world": choices.world}
    systems = DATA / "systems"
    modelled = system.robot or find_yaml(choices.world, systems, "world").parent == systems
    if not (modelled or choices.model):
        return {"sensing": world}
    method = {**world, "method": choices.method, "model": str(choices.model or "")}
    return {
        "sensing": world,
        "mode_manager": {**method, "memory": str(choices.memory or ""), "plant": plant},
        "mppi_server": method,
        **({"recorder": {"bag": str(choices.record)}} if choices.record else {}),
        "viewer": {},
    }


def _apply(file: Path | None, namespace: str, parameters: Parameters) -> None:
    if file:
        for node, values in read_parameters(file, namespace, parameters, PACKAGES).items():
            parameters[node] = parameters[node] | _dotted(values)


def _dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested values by dotted name, so that a later file replaces only what it names."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        key = f"{prefix}{name}"
        flat |= _dotted(value, f"{key}.") if isinstance(value, Mapping) else {key: value}
    return flat
