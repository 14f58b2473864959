"""Parameter files in ROS's own format: which section speaks to which node."""

import difflib
import pkgutil
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tampc_common.errors import InputError, suggest, warn
from tampc_common.files import read_yaml

_VALUES = "ros__parameters"
_MISSPELT = 0.8  # the likeness to one of our nodes' names from which another name is a slip

_METHOD = (
    "tampc_controller.nodes.method_parameters:_Choice",
    "tampc_controller.settings.schema:Settings",
)
# What each node declares. They are imported, and ROS with them, only for a section such as `/**`.
SCHEMAS = {
    "sim": ("tampc_sim.nodes.sim:SimParameters",),
    "iiwa_emulator": (
        "tampc_sim.nodes.iiwa_emulator:EmulatorParameters",
        "tampc_sim.emulator.imperfections:Imperfections",
    ),
    "iiwa_bridge": ("iiwa_bridge.nodes.iiwa_bridge:BridgeParameters",),
    "arm_stand_in": ("tampc_sim.nodes.arm_stand_in:StandInParameters",),
    "compliant_arm": ("tampc_arm.nodes.compliant_arm:CompliantParameters",),
    "sensing": ("tampc_controller.nodes.sensing:SensingParameters",),
    "mode_manager": (
        *_METHOD,
        "tampc_controller.nodes.mode_manager:_Files",
        "tampc_controller.nodes.watched:WatchedParameters",
        "tampc_controller.nodes.remote:RemoteParameters",
    ),
    "mppi_server": _METHOD,
    "recorder": ("tampc_tools.nodes.recorder:RecorderParameters",),
    "viewer": ("tampc_tools.nodes.viewer:ViewerParameters",),
    "goal_sender": ("tampc_tools.nodes.goal_sender:GoalSenderParameters",),
}


_Leaf = tuple[tuple[str, ...], Any]  # the keys that lead to a value, and the value


class _Section(NamedTuple):
    key: str  # a node's name with its namespace; `*` stands for one part, and `**` for any number
    values: list[_Leaf]

    @property
    def node(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def is_shared(self) -> bool:
        return self.node in ("*", "**")

    def speaks_to(self, node: str, namespace: str) -> bool:
        wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
        parts = filter(None, self.key.split("/"))
        pattern = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in parts)
        name = "/".join(["", *filter(None, namespace.split("/")), node])
        return self.key == node or bool(re.fullmatch(pattern, name))


def read_parameters(
    file: Path, namespace: str, nodes: Collection[str], known: Collection[str]
) -> dict[str, dict[str, Any]]:
    """Return the values that `file` gives each of `nodes` in `namespace`. Later sections win.

    Unlike in ROS, a node's bare name holds in any namespace. What reaches no node gets a warning,
    unless it is for one of the `known` nodes that is not started.
    """
    values: dict[str, dict[str, _Leaf]] = {node: {} for node in nodes}  # by dotted name
    for section in _sections(read_yaml(file), "", file, known):
        addressed = [node for node in nodes if section.speaks_to(node, namespace)]
        if not any(section.speaks_to(node, namespace) for node in known):
            warn(f"{file}: {section.key}: is no TAMPC node in {namespace}, so it is left out")
        for keys, value in section.values:
            name = ".".join(keys)
            takers = [node for node in addressed if not section.is_shared or _declares(node, name)]
            for node in takers:
                values[node][name] = keys, value
            if addressed and not takers:
                warn(f"{file}: {section.key}: no node has the parameter '{name}'")
    return {node: _as_written(each.values()) for node, each in values.items()}


def _sections(
    mapping: Mapping[Any, Any], above: str, file: Path, known: Collection[str]
) -> Iterator[_Section]:
    """Yield the sections in order. A namespace may be written as levels of the mapping."""
    for part, content in mapping.items():
        key = f"{above.rstrip('/')}/{str(part).lstrip('/')}" if above else str(part)
        node = key.rpartition("/")[2]
        inner = dict(content) if isinstance(content, Mapping) else {}
        is_section = _VALUES in inner
        values = inner.pop(_VALUES, None) or {}
        slip = node not in known and difflib.get_close_matches(node.lower(), known, 1, _MISSPELT)
        if slip and (is_section or not inner):
            raise InputError(f"{file}: unknown node '{key}': {suggest(node, known)}")
        only_sections = all(isinstance(each, Mapping) for each in inner.values())
        if not (is_section or inner) or not only_sections or not isinstance(values, Mapping):
            raise InputError(f"{file}: {key}: must hold its values in a mapping under '{_VALUES}'")
        if is_section:
            yield _Section(key, list(_leaves(values)))
        yield from _sections(inner, key, file, known)


def _leaves(values: Mapping[Any, Any], above: tuple[str, ...] = ()) -> Iterator[_Leaf]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, (*above, str(key)))
        else:
            yield (*above, str(key)), value


def _as_written(leaves: Iterable[_Leaf]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for (*groups, last), value in leaves:
        group = values
        for key in groups:
            if not isinstance(group.get(key), dict):
                group[key] = {}
            group = group[key]
        group[last] = value
    return values


def _declares(node: str, name: str) -> bool:
    """Return whether `node` has a parameter. ROS ignores any other, but our nodes refuse it."""
    fields = (pkgutil.resolve_name(schema).model_fields for schema in SCHEMAS[node])
    return name == "use_sim_time" or any(name.partition(".")[0] in each for each in fields)
