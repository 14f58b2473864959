"""Telling people what only the simulator knows: the true walls, and an episode's figures."""

import threading
from collections.abc import Callable

from tampc_common.nodes.base import LATCHED, RECORDED, BaseNode
from tampc_common.nodes.conversions import fields_to_msg
from tampc_msgs.msg import Ending, Scene, Truth
from tampc_sim.scenery import scene_fields
from tampc_sim.task import AnyTask
from tampc_sim.truth import Tally

_PATIENCE = 3.0  # s for an episode's figures to follow its end


def publish_truth(
    node: BaseNode, task: AnyTask, frame: str, take_tally: Callable[[], Tally]
) -> None:
    """Publish the scene now, and the figures that `take_tally` gives at the end of each episode."""
    scene = fields_to_msg(Scene, scene_fields(task), header=node.header(frame))
    node.create_publisher(Scene, "scene", LATCHED).publish(scene)
    publisher = node.create_publisher(Truth, "truth", LATCHED)

    def tell(ending: Ending) -> None:
        figures = take_tally().figures()
        publisher.publish(Truth(header=node.header(frame), episode=ending.episode, **figures))

    node.create_subscription(Ending, "ending", tell, RECORDED)


class TruthListener:
    """Hears the figures of the first episode that ends."""

    def __init__(self, node: BaseNode) -> None:
        self._heard = threading.Event()
        self._figures: dict[str, float] = {}
        node.create_subscription(Truth, "truth", self._take, LATCHED)

    def figures(self) -> dict[str, float]:
        """Wait a little for them. There are none if the simulator has died."""
        self._heard.wait(_PATIENCE)
        return self._figures

    def _take(self, truth: Truth) -> None:
        tally = Tally(truth.touches, truth.simulated_seconds, truth.peak_force, truth.penetration)
        self._figures = tally.figures()
        self._heard.set()
