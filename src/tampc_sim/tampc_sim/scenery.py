"""How a task's world looks, for the views."""

from tampc_common.fields import Fields
from tampc_sim.emulator import description, table
from tampc_sim.reach_task import ReachTask
from tampc_sim.task import AnyTask
from tampc_sim.worlds import block, peg

_UNKNOWN: Fields = {
    "body_height": 0.0,
    "body_base": 0.0,
    "body_round": False,
    "floor": 0.0,
    "wall_height": 0.0,
    "robot": "",
}
_LOOKS: dict[str, Fields] = {
    "peg": {
        "body_height": peg.PEG_LENGTH,
        "body_base": peg.HAND_HEIGHT - peg.BOARD_HEIGHT,
        "floor": peg.BOARD_HEIGHT,
        "wall_height": peg.WALL_HEIGHT / 2,
    },
    "block": {
        "body_height": block.BLOCK_HEIGHT,
        "body_base": block.BLOCK_HEIGHT / 2,
        "wall_height": 0.17,
    },
    "arm": {
        "body_height": description.PEG_LENGTH,
        "body_round": True,
        "floor": table.HEIGHT,
        "wall_height": table.WALL_HEIGHT,
        "robot": "iiwa14",
    },
}


def scene_fields(task: AnyTask) -> Fields:
    """Return those of the Scene message of a simulated `task`."""
    looks = {"robot": task.arm.source} if isinstance(task, ReachTask) else _LOOKS.get(task.world)
    return _UNKNOWN | (looks or {}) | task.scene_fields()
