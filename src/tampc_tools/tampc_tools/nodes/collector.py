"""Collecting on the plant of a graph that is already running, such as a real arm's."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from rclpy.context import Context

from tampc_common.nodes.base import BaseNode, spinning
from tampc_common.sensors.force_check import ForceCheck
from tampc_controller.nodes.remote import RemoteParameters, RemotePlant
from tampc_controller.problem.system import System
from tampc_tools.running.collection import Row, collect_by_moving
from tampc_tools.running.graph_processes import ros_arguments

_PARAMETERS = RemoteParameters(plant="the plant", startup_timeout=15.0)


class _Collector(BaseNode):
    def __init__(self, system: System, context: Context) -> None:
        super().__init__("collector", context)
        self.plant = RemotePlant(self, _PARAMETERS, system.state)


def collect_from_graph(
    system: System,
    episodes: int,
    steps: int,
    rng: np.random.Generator,
    *,
    namespace: str,
    reach: float,
    sim_time: bool,
) -> Iterator[Row]:
    """Move the plant under `namespace` at random, within `reach` of where it is."""
    arguments = ros_arguments(namespace, {"use_sim_time": sim_time})
    forces = ForceCheck(system.state, _PARAMETERS.force_check)
    with spinning(partial(_Collector, system), arguments) as (node, _):
        start, move = node.plant.connect(lambda: None), partial(node.plant.move, check=lambda: None)
        for row in collect_by_moving(system, start, move, episodes, steps, rng, reach):
            forces.see(row.state, row.next_state - row.state, row.next_state)
            forces.check()
            yield row
