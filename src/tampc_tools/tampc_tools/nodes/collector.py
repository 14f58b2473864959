"""Collecting on the plant of a graph that is already running, such as a real arm's."""

from collections.abc import Callable

import numpy as np
from rclpy.context import Context

from tampc_controller.learning.transitions import Transitions
from tampc_controller.nodes.base import BaseNode, spinning
from tampc_controller.nodes.remote import RemoteParameters, RemotePlant
from tampc_sim.facts import WORLDS
from tampc_tools.collection import collect_by_moving
from tampc_tools.graph_processes import ros_arguments


class _Collector(BaseNode):
    def __init__(self, context: Context) -> None:
        super().__init__("collector", context)
        parameters = RemoteParameters(plant="iiwa_bridge", startup_timeout=15.0)
        self.plant = RemotePlant(self, parameters, len(WORLDS["arm"].layout))


def collect_from_graph(
    namespace: str,
    episodes: int,
    steps: int,
    rng: np.random.Generator,
    on_episode: Callable[[], object],
) -> Transitions:
    """Move the arm under `namespace` at random round where it is. It must have been enabled."""
    with spinning(_Collector, ros_arguments(namespace, {})) as (node, _):
        start = node.plant.connect(lambda: None)
        return collect_by_moving(
            start,
            lambda action: node.plant.move(action, lambda: None),
            episodes,
            steps,
            rng,
            on_episode,
        )
