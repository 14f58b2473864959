"""Showing people the true walls."""

from tampc_common.nodes.base import LATCHED, BaseNode
from tampc_common.nodes.conversions import fields_to_msg
from tampc_msgs.msg import Scene
from tampc_sim.task import Task


def publish_scene(node: BaseNode, task: Task, frame: str) -> None:
    """Publish the task's scene once, latched for whoever listens later."""
    scene = fields_to_msg(Scene, task.scene_fields(), header=node.header(frame))
    node.create_publisher(Scene, "scene", LATCHED).publish(scene)
