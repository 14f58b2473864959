"""Collecting on the plant of a graph that is already running, such as a real arm's."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from rclpy.context import Context

from tampc_common.nodes.base import BaseNode, spinning
from tampc_controller.nodes.remote import RemoteParameters, RemotePlant
from tampc_sim.facts import WORLDS
from tampc_tools.running.collection import Row, collect_by_moving
from tampc_tools.running.graph_processes import ros_arguments


class _Collector(BaseNode):
    def __init__(self, context: Context) -> None:
        super().__init__("collector", context)
        parameters = RemoteParameters(plant="iiwa_bridge", startup_timeout=15.0)
        self.plant = RemotePlant(self, parameters, len(WORLDS["arm"].layout))


def collect_from_graph(
    namespace: str, episodes: int, steps: int, rng: np.random.Generator
) -> Iterator[Row]:
    """Move the arm under `namespace` at random round where it is. It must have been enabled."""
    with spinning(_Collector, ros_arguments(namespace, {})) as (node, _):
        move = partial(node.plant.move, check=lambda: None)
        yield from collect_by_moving(node.plant.connect(lambda: None), move, episodes, steps, rng)
