"""Run one episode of a task in simulation."""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from tampc_common.errors import ExitStatus, InputError
from tampc_common.files import write_json
from tampc_tools.commands.common import Outputs, add_port, add_seed, check_outputs, user_path
from tampc_tools.commands.report import report_on

if TYPE_CHECKING:
    from tampc_controller.problem.episode import Episode
    from tampc_tools.running.trial import Trial, View


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc run`."""
    parser.add_argument("task", metavar="TASK", help="a built-in task such as peg-u, or a file")
    parser.add_argument(
        "--method", metavar="M", help="tampc (the default), paper, a baseline, or a file"
    )
    add_seed(parser)
    parser.add_argument(
        "--ros", action="store_true", help="run through the ROS 2 graph, a process a node"
    )
    parser.add_argument(
        "--view", action="store_true", help="watch in the browser, and drag the goal; until Ctrl-C"
    )
    add_port(parser)
    parser.add_argument("--gui", action="store_true", help="show the simulator's window")
    parser.add_argument(
        "--model", type=user_path, metavar="FILE", help="a model made by 'tampc train'"
    )
    parser.add_argument(
        "--memory",
        type=user_path,
        metavar="FILE",
        help="contacts from earlier runs: read if it exists, and written at the end",
    )
    parser.add_argument("--record", type=user_path, metavar="DIR", help="write a bag here")
    parser.add_argument(
        "--report", type=user_path, metavar="FILE", help="write an HTML page of the episode here"
    )
    parser.add_argument("--json", type=user_path, metavar="FILE", help="write the episode here")


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Run the episode, and say how it ended."""
    from tampc_controller.settings.method_files import DEFAULT_METHOD
    from tampc_tools.running.result import as_record, last_line
    from tampc_tools.running.trial import Trial

    if arguments.ros and arguments.gui:
        raise InputError("--gui shows an episode in one process, so it cannot go with --ros")
    if arguments.port is not None and not arguments.view:
        raise InputError("--port is that of the view, so it needs --view")
    method = DEFAULT_METHOD if arguments.method is None else arguments.method
    trial = Trial.load(
        arguments.task, method, arguments.seed, arguments.model, arguments.memory, arguments.record
    )
    outputs = [arguments.json, arguments.report, trial.memory]
    check_outputs(outputs, inputs=[Path(trial.task_source), trial.model, trial.record])
    if trial.record:
        from tampc_tools.bags.writer import check_new_bag

        check_new_bag(trial.record)
    if arguments.view:
        trial = replace(trial, view=_view(trial, arguments.port))

    with tempfile.TemporaryDirectory() as scratch:
        bag = trial.record or Path(scratch, "bag")  # a report is made from a bag
        trial = replace(trial, record=bag) if arguments.report else trial
        episode = _run(trial, ros=arguments.ros, gui=arguments.gui)
        files = Outputs(episode.unsaved)
        if arguments.json:
            with files.trying():
                write_json(arguments.json, as_record(trial, episode))
        if arguments.record:
            print(f"bag: {arguments.record}", file=sys.stderr)
        if arguments.report:
            with files.trying():
                report_on(bag, arguments.report)
                print(f"report: {arguments.report}", file=sys.stderr)
    print(last_line(trial, episode), flush=True)
    files.check()
    return episode.outcome.exit_status


def _view(trial: "Trial", wanted_port: int | None) -> "View":
    from tampc_tools.running.result import last_line
    from tampc_tools.running.trial import View
    from tampc_tools.views.browser.port import PATIENCE, address, choose_port
    from tampc_tools.views.progress import say

    port = choose_port(wanted_port)
    ready = f"view: {address(port)} (the run starts when you open it, or in {PATIENCE:g} s)"
    stays = "the view stays up: drag the goal, or press Ctrl-C to finish"
    return View(
        port,
        on_ready=lambda: say(sys.stderr, ready),
        on_ending=lambda episode: say(sys.stderr, f"{last_line(trial, episode)}\n{stays}"),
    )


def _run(trial: "Trial", *, ros: bool, gui: bool) -> "Episode":
    from tampc_controller.problem.episode import Progress
    from tampc_tools.views.progress import ProgressLine

    goal = trial.task.as_goal()
    with ProgressLine(sys.stderr, goal.max_steps, goal.unit) as line:
        if ros:
            from tampc_tools.running.graph import run_in_graph

            return run_in_graph(trial, line.show)

        from tampc_controller.methods.runtime import configure_process

        configure_process()  # before torch is imported
        from tampc_tools.running.in_process import run_in_process

        return run_in_process(trial, lambda step: line.show(Progress.after(step, goal)), gui)
