"""PyBullet worlds as Gymnasium environments."""

from tampc_common.errors import InputError
from tampc_sim.task import Task
from tampc_sim.worlds.base import World
from tampc_sim.worlds.block import BlockWorld
from tampc_sim.worlds.peg import PegWorld

__all__ = ["World", "make_world"]

_SIMULATED: dict[str, type[World]] = {"peg": PegWorld, "block": BlockWorld}


def make_world(task: Task, gui: bool = False) -> World:
    """Return the environment of `task`, in a window if `gui`. Reset it first; close it last."""
    if task.world not in _SIMULATED:
        raise InputError(f"world: the {task.world} is not moved by sim, but by iiwa_bridge")
    return _SIMULATED[task.world](task, gui)
