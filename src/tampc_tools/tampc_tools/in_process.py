"""An episode with the controller and the simulator in this process."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from tampc_controller.episode import Episode, Step, run_episode
from tampc_controller.errors import CanceledError
from tampc_controller.method import load_method
from tampc_sim.worlds import make_world
from tampc_tools.interrupt import deferred_interrupt
from tampc_tools.trial import Trial


def run_in_process(
    trial: Trial, on_step: Callable[[Step], None] = lambda step: None, gui: bool = False
) -> Episode:
    """Run `trial`. Ctrl-C cancels it after the step in progress, and keeps the steps made."""
    goal = trial.task.as_goal()
    with closing(make_world(trial.task, gui)) as env:
        method = load_method(trial.method, trial.task.world, trial.model, trial.overrides)
        controller = method.controller(goal, np.random.default_rng(trial.seed), memory=trial.memory)
        start, _ = env.reset(seed=trial.seed)
        with deferred_interrupt() as interrupted:

            def after(step: Step) -> None:
                on_step(step)
                if interrupted.is_set():
                    raise CanceledError("interrupted by Ctrl-C")

            episode = run_episode(
                controller, lambda action: env.step(action)[0], start, goal, after
            )
            method.save_memory(controller, episode.states[-1], trial.memory)
    return episode
