"""Our control step beside the usual stack's, taking turns on the same states in one run."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from statistics import median

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import CanceledError, FaultError
from tampc_common.goal import Goal
from tampc_controller.methods.method import load_method
from tampc_controller.planning.request import PlanRequest
from tampc_controller.problem.decision import Mode, Plan
from tampc_controller.problem.episode import Step, run_episode
from tampc_sim.task import load_planar_task
from tampc_sim.worlds import make_world
from tampc_tools.bench.peer import Peer
from tampc_tools.bench.published import PAPER_TASKS
from tampc_tools.bench.tables import markdown_table, milliseconds
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial

TASKS = {"peg": "peg-i", "block": "block-h"}  # each has a long wall straight ahead

_FREE_STEPS = 10  # times the repeats
# The peer knows no modes: with these, we too stay in contact, at the full horizon.
_STAY_IN_CONTACT = {"traps.enabled": False, "nominal.window": 100}
_STAY_FREE = {"nominal.threshold_scale": 1e6}


@dataclass
class Timings:
    """Seconds, an entry for each step."""

    step: list[float] = field(default_factory=list)
    rollouts: list[float] = field(default_factory=list)
    peer_step: list[float] = field(default_factory=list)
    peer_rollouts: list[float] = field(default_factory=list)
    simulator: list[float] = field(default_factory=list)


def speed_report(repeats: int) -> str:
    """Time both stacks in free space and in contact, in each world."""
    rows = [row for world in TASKS for row in _rows(world, repeats)]
    return markdown_table(["World", "What", "TAMPC", "Peer", "Times faster"], rows)


def _rows(world: str, repeats: int) -> Iterator[list[str]]:
    def row(what: str, ours: float, peer: float) -> list[str]:
        return [world, what, milliseconds(ours), milliseconds(peer), f"{peer / ours:.1f}"]

    free = time_steps(world, contact=False, repeats=_FREE_STEPS * repeats)
    contact = time_steps(world, contact=True, repeats=repeats)
    yield row("`paper`, free space", median(free.step), median(free.peer_step))
    yield row("`paper`, contact", median(contact.step), median(contact.peer_step))
    yield row("its rollouts alone", median(contact.rollouts), median(contact.peer_rollouts))
    yield row("`tampc`, contact, 90th percentile", default_step(world), median(contact.peer_step))
    for what, timings in (("free space", free), ("contact", contact)):
        yield [world, f"simulator, {what}", milliseconds(median(timings.simulator)), "", ""]


def default_step(world: str) -> float:
    """Return the 90th percentile of the default method's steps outside nominal mode, s.

    They are those of whole episodes, on each of the paper's tasks in that world.
    """
    tasks = [task for task in PAPER_TASKS if task.startswith(world)]
    episodes = [
        run_in_process(Trial.load(task, "tampc", seed)) for task in tasks for seed in range(3)
    ]
    seconds = [
        seconds
        for episode in episodes
        for seconds, mode in zip(episode.step_seconds, episode.modes, strict=True)
        if mode is not Mode.NOMINAL
    ]
    return float(np.percentile(seconds, 90))


def time_steps(world: str, contact: bool, repeats: int) -> Timings:
    """Run `paper` in the simulator, and have the peer plan from each state too.

    In contact, steps are timed once the GP's window is full.
    """
    task = load_planar_task(TASKS[world])
    if not contact:  # no walls, and a goal that stays far away
        task = task.model_copy(update={"walls": (), "goal": (100.0, 0.0), "scoring_grid": None})
    method = load_method("paper", world, overrides=_STAY_IN_CONTACT if contact else _STAY_FREE)
    goal = Goal(np.array(task.goal), tolerance=1e-9, max_steps=1000 + repeats)
    peer, planner, timings = Peer(method, goal.position), method.planner(), Timings()
    latest: dict[str, float] = {}  # seconds of the step in progress
    points = 0

    def timed_planner(request: PlanRequest) -> Plan:
        nonlocal points
        points = len(request.residual.points) if request.residual else 0
        began = time.perf_counter()
        plan = planner(request)
        latest["rollouts"] = time.perf_counter() - began
        return plan

    def move(action: Array) -> Array:
        began = time.perf_counter()
        state = env.step(action)[0]
        latest["simulator"] = time.perf_counter() - began
        return state

    def peer_takes_its_turn(step: Step) -> None:
        update = 0.0
        if step.decision.mode is not Mode.NOMINAL:
            update = _seconds(partial(peer.remember, step)) + _seconds(peer.fit)
        if points != (method.settings.residual.window if contact else 0):
            return
        if contact and not timings.step:
            peer.choose_batch(step.state)
        timings.peer_rollouts.append(_seconds(partial(peer.plan, step.state, contact)))
        timings.peer_step.append(update + timings.peer_rollouts[-1])
        timings.step.append(step.seconds)
        timings.rollouts.append(latest["rollouts"])
        timings.simulator.append(latest["simulator"])
        if len(timings.step) == repeats:
            raise CanceledError("enough steps are timed")

    with make_world(task) as env:
        controller = method.controller(goal, np.random.default_rng(0), timed_planner)
        episode = run_episode(controller, move, env.reset(seed=0)[0], goal, peer_takes_its_turn)
    if len(timings.step) < repeats:
        raise FaultError(f"only {len(timings.step)} steps could be timed: {episode.reason}")
    return timings


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
