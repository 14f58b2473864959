"""PyBullet worlds as Gymnasium environments."""

from tampc_controller.errors import InputError
from tampc_sim.task import Task
from tampc_sim.worlds.base import World
from tampc_sim.worlds.peg import PegWorld

__all__ = ["World", "make_world"]

_SIMULATED: dict[str, type[World]] = {"peg": PegWorld}


def make_world(task: Task, gui: bool = False) -> World:
    """Return the environment of `task`, in a window if `gui`. Reset it first; close it last."""
    if task.world not in _SIMULATED:
        raise InputError(f"world: '{task.world}' has no simulator; use {', '.join(_SIMULATED)}")
    return _SIMULATED[task.world](task, gui)
