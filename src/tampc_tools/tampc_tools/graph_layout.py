"""The nodes of the simulated graph and their parameters, for launch and `tampc run --ros` alike."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tampc_controller.errors import InputError, suggest
from tampc_controller.files import read_yaml
from tampc_tools.trial import Trial

# The package of each node. A node's module and its executable bear its name.
SERVERS = {
    "sim": "tampc_sim",
    "sensing": "tampc_controller",
    "mode_manager": "tampc_controller",
    "mppi_server": "tampc_controller",
}
CLIENT = "goal_sender"
NODES_FILE = Path(__file__).parent / "data" / "nodes.yaml"

_LARGEST_SEED = 2**63 - 1  # of an integer parameter


def node_parameters(trial: Trial, file: Path = NODES_FILE) -> dict[str, dict[str, Any]]:
    """Return the parameters of each node: those of `trial`, and over them those in `file`.

    Only the simulator and the client are told the task.
    """
    if not 0 <= trial.seed <= _LARGEST_SEED:
        raise InputError(f"seed: must be 0 to {_LARGEST_SEED} in the graph, not {trial.seed}")
    task = {"task": trial.task_source, "seed": trial.seed}
    world = {"world": trial.task.world}
    method = {**world, "method": trial.method, "model": str(trial.model or ""), **trial.overrides}
    parameters: dict[str, dict[str, Any]] = {
        "sim": task,
        "sensing": world,
        "mode_manager": {**method, "memory": str(trial.memory or "")},
        "mppi_server": method,
        CLIENT: task,
    }
    for key, section in read_yaml(file).items():
        node = str(key).removeprefix("/**/")
        if node not in parameters:
            raise InputError(f"{file}: unknown node '{key}': {suggest(node, parameters)}")
        values = section.get("ros__parameters") if isinstance(section, Mapping) else None
        if not isinstance(values, Mapping):
            raise InputError(f"{file}: {key}: must hold a mapping under 'ros__parameters'")
        parameters[node] = {**parameters[node], **values}
    return parameters
