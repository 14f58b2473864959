"""Transitions to train on, from bags and .npz files."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from tampc_common.errors import InputError
from tampc_controller.learning.transitions import Transitions
from tampc_controller.problem.system import System
from tampc_tools.bags.reader import read_bag


def load_transitions(path: Path, system: System, tell: Callable[[str], object]) -> Transitions:
    """Return the free-space transitions in `path`, and `tell` what was left out or lost.

    Each message holds both of its states, so none spans a gap or two episodes. An episode's first
    is left out, as the force before it is a placeholder. A reset in mid-step counts as a contact.
    """
    if path.suffix.lower() == ".npz":
        return Transitions.load(path, system)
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
    rows = [row for row in rows if row.step > 0 and not row.contact]
    if not rows:
        raise InputError(f"{path}: has no transition in free space")
    numbers = {
        name: number for number, name in enumerate(dict.fromkeys(row.episode for row in rows))
    }
    columns = ([getattr(row, name) for row in rows] for name in ("state", "action", "next_state"))
    states, actions, next_states = columns
    try:
        episode = np.array([numbers[row.episode] for row in rows])
        return Transitions.checked(system, states, actions, next_states, episode)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
