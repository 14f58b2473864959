"""How many block layouts could be finished from the first touch, by a planner that sees the walls.

It searches the simulator's own pushes for a pose from which there is room to drive to the goal.
"""

import heapq
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tampc_common.arrays import Array
from tampc_controller.methods.method import load_method
from tampc_sim.layouts import block_can_drive
from tampc_sim.task import AnyTask, Task, load_planar_task
from tampc_sim.worlds import World, make_world
from tampc_tools.bench.episodes import setup_digest
from tampc_tools.bench.store import Record, complete
from tampc_tools.bench.tables import markdown_table
from tampc_tools.bench.workers import Crash
from tampc_tools.running.trial import Trial

_PUSHES = [(offset, 1, angle) for offset, angle in itertools.product((-1, 0, 1), repeat=2)]
_HELD = 4  # steps of each push
_CELL = np.array([0.04, 0.04, 0.12])  # m and rad, in which one pose is kept
_POSES = 100  # that are pushed from, before it gives up
_NUDGES = 3e-4 * np.array(list(itertools.product((0, -1, 1), repeat=2)))  # m
_AHEAD = 0.5  # m before the block, where room is looked for


def ceiling_report(out: Path, layouts: Sequence[int], processes: int | None) -> str:
    """Run the default method to its first touch in each layout, and search from there."""
    trials = (Trial.load(f"block-layout-{number}", "tampc", 0) for number in layouts)
    jobs = {out / "ceiling" / f"{t.task.name}_{setup_digest(t)}.json": t for t in trials}
    results = complete(_search_from_first_touch, jobs, processes).values()
    found = [each["found"] for each in results if not isinstance(each, Crash)]
    row = [len(layouts), sum(found), len(layouts) - len(found)]
    return markdown_table(["Layouts", "With a way on", "Crashed"], [list(map(str, row))])


def _search_from_first_touch(trial: Trial) -> Record:
    task = load_planar_task(trial.task_source)
    goal = task.as_goal()
    controller = load_method("tampc", "block").controller(goal, np.random.default_rng(trial.seed))
    with make_world(task) as world:
        state = world.reset(seed=trial.seed)[0]
        for _ in range(task.max_steps):
            state = world.step(controller.step(state).action)[0]
            if world.take_tally().touches or goal.is_reached(state):
                break
        found = goal.is_reached(state) or _gets_free(world, task, state[:3])
    return {"format": 1, "found": found}


def _gets_free(world: World[AnyTask], task: Task, start: Array) -> bool:
    """Search best first, from the pose with the most room ahead."""
    seen: set[bytes] = set()
    frontier = [(0.0, start.tolist())]
    for _ in range(_POSES):
        if not frontier:
            break
        pose = np.array(heapq.heappop(frontier)[1])
        if block_can_drive(task.walls, pose, np.array(task.goal)):
            return True
        if (clear := _out_of_walls(task, pose)) is None:
            continue
        for push in _PUSHES:
            world.reset(options={"start": clear})
            end = [world.step(push)[0] for _ in range(_HELD)][-1][:3]
            if (cell := (end // _CELL).tobytes()) not in seen:
                seen.add(cell)
                ahead = end[:2] + _AHEAD * np.array([np.cos(end[2]), np.sin(end[2])])
                heapq.heappush(frontier, (-float(_room(task, ahead, end[2])), end.tolist()))
    return False


def _out_of_walls(task: Task, pose: Array) -> Array | None:
    """Return `pose` less the little that a push has pressed it into walls, if that can be done."""
    places = pose[:2] + _NUDGES
    room = _room(task, places, pose[2])
    return np.append(places[(room >= 0).argmax()], pose[2]) if room.max() >= 0 else None


def _room(task: Task, places: Array, yaw: float) -> Array:
    gaps = [task.facts.footprint.clearance(wall, places, yaw) for wall in task.walls]
    return np.asarray(np.min(gaps, axis=0))
