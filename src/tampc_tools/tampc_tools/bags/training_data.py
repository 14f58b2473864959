"""The transitions in a bag, to train on."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from tampc_common.errors import InputError
from tampc_controller.learning.logs import Log
from tampc_controller.problem.system import System
from tampc_tools.bags.reader import read_bag


def read_bag_log(path: Path, system: System, tell: Callable[[str], object]) -> Log:
    """Return the free-space transitions in `path`, and `tell` what was left out or lost.

    Each message holds both of its states, so none spans a gap or two episodes. An episode's first
    is left out, as the force before it is a placeholder. A reset in mid-step counts as a contact.
    """
    bag = read_bag(path)
    rows = bag.messages["transitions"]
    if not rows:
        damage = "is cut short or damaged, and " if bag.damaged else ""
        raise InputError(f"{path}: {damage}has no message on a transitions topic")
    if bag.damaged:
        tell(bag.damage_note())
    if others := {row.world for row in rows} - {system.name}:
        raise InputError(f"{path}: world: was recorded in '{others.pop()}', not '{system.name}'")
    if contacts := sum(row.contact for row in rows):
        tell(f"{path}: {contacts} of {len(rows)} transitions met a contact, and are left out")
    free = {place: row for place, row in enumerate(rows) if row.step > 0 and not row.contact}
    if not free:
        raise InputError(f"{path}: has no transition in free space")
    states, actions, next_states, episode = (
        [getattr(row, name) for row in free.values()]
        for name in ("state", "action", "next_state", "episode")
    )
    log = Log.of(system, states, actions, next_states, episode)
    return Log(log.transitions, np.array(list(free)), "message")
