"""Feeding a bag's states to a new controller, to see that it decides as it did."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tampc_common.errors import InputError, WalledInError
from tampc_common.goal import Goal
from tampc_controller.learning.shipped import PAPER_MODELS, earlier_model
from tampc_controller.methods.method import load_method
from tampc_controller.problem.system import load_system
from tampc_tools.bags.reader import Bag


@dataclass(frozen=True)
class Replay:
    """How one episode's replay went."""

    steps: int  # that were reproduced exactly
    difference: str = ""  # how the next one differed, if it did


def replay_bag(bag: Bag, model: Path | None = None, world: str | None = None) -> list[Replay]:
    """Replay each episode, with the `model` and `world` that it names unless others are given."""
    bag.require_episode()
    return [_replay(bag, setup, model, world) for setup in bag.messages["setup"]]


def _recorded_model(file: str, identity: str) -> Path | None:
    """Return the model that a bag means, though TAMPC's own may have moved or been replaced."""
    if (earlier := earlier_model(identity)) or not file:
        return earlier
    named, shipped = Path(file), PAPER_MODELS / Path(file).name
    return shipped if shipped.exists() and not named.exists() else named


def _replay(bag: Bag, setup: Any, model: Path | None, world: str | None) -> Replay:
    model_id, _, policy_id = setup.model_id.partition("+")
    model = model or _recorded_model(setup.model_file, model_id)
    try:
        settings = dict(json.loads(setup.settings))
        matrices = {"contacts": setup.memory_contacts, "track": setup.memory_track}
        memory = {
            key: each.values.reshape(each.rows, each.columns) for key, each in matrices.items()
        }
    except (ValueError, TypeError) as error:
        raise InputError(f"{bag.path}: setup: is damaged: {error}") from None
    try:
        load_system(world := world or setup.robot or setup.world)
    except InputError as error:
        raise InputError(f"{bag.path}: {error}; give its system file with --world") from None
    if policy := earlier_model(policy_id):
        settings["sac.policy"] = str(policy)
    method = load_method("paper", world, model, settings)  # every setting is overridden
    if method.identity != setup.model_id:
        raise InputError(
            f"{bag.path}: was recorded with model {setup.model_id}, but this one is "
            f"{method.identity}; give the right file with --model"
        )
    goal = Goal(
        np.array(setup.position), setup.tolerance, setup.max_steps, setup.insert, tool=setup.tool
    )
    controller = method.controller(goal, np.random.default_rng(setup.seed), memory=memory)
    rows = [row for row in bag.messages["transitions"] if row.episode == setup.episode]
    for step, row in enumerate(rows):
        if row.step != step:
            return Replay(step, "it is missing from the bag")
        try:
            action = controller.step(row.state).action
        except WalledInError as error:
            return Replay(step, f"the controller now gives up: {error}")
        if not np.array_equal(action, row.action):
            return Replay(
                step, f"the action was {row.action.tolist()}, and is now {action.tolist()}"
            )
    return Replay(len(rows))
