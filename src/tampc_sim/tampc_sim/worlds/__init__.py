"""PyBullet worlds as Gymnasium environments."""

from typing import Any

from tampc_common.errors import InputError
from tampc_sim.task import AnyTask, Task
from tampc_sim.worlds.base import World
from tampc_sim.worlds.block import BlockWorld
from tampc_sim.worlds.loose_block import LooseBlockWorld
from tampc_sim.worlds.peg import PegWorld
from tampc_sim.worlds.reach import ReachWorld

__all__ = ["World", "make_world"]

_SIMULATED: dict[str, type[World[Any]]] = {
    "peg": PegWorld,
    "block": BlockWorld,
    "reach": ReachWorld,
}


def make_world(task: AnyTask, gui: bool = False) -> World[AnyTask]:
    """Return the environment of `task`, in a window if `gui`. Reset it first; close it last."""
    if task.emulated:
        raise InputError(f"world: the {task.world} is not moved by sim, but by iiwa_bridge")
    if isinstance(task, Task) and task.loose:
        return LooseBlockWorld(task, gui)
    return _SIMULATED[task.world](task, gui)
