"""Move an arm a few centimetres, and report its friction, delay, tool weight and torque sign."""

import argparse
from typing import Any

from tampc_common.errors import ExitStatus, InputError
from tampc_tools.commands.common import add_seed, check_outputs, namespace, user_path

CHECK_FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc check`."""
    arm = parser.add_mutually_exclusive_group(required=True)
    arm.add_argument("task", nargs="?", metavar="TASK", help="the emulated arm of this task")
    arm.add_argument(
        "--namespace",
        type=namespace,
        metavar="NS",
        help="the enabled arm of the running graph under NS, such as /tampc",
    )
    parser.add_argument("--json", type=user_path, metavar="FILE", help="write the findings here")
    add_seed(parser)


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Print the findings. The status is 1 if any is beyond the range that has been tested."""
    from iiwa_bridge.ranges import verdict
    from tampc_common.files import write_json

    check_outputs([arguments.json])
    if arguments.namespace:
        from tampc_tools.running.graph import require_ros

        require_ros()
        from tampc_tools.nodes.checker import check_in_graph

        findings = check_in_graph(arguments.namespace)
    else:
        findings = _check_emulator(arguments.task, arguments.seed)
    in_range, lines, record = verdict(findings)
    print(*lines, sep="\n")
    if arguments.json:
        write_json(arguments.json, {"format": CHECK_FORMAT, **record})
    return ExitStatus.DONE if in_range else ExitStatus.NOT_REACHED


def _check_emulator(source: str, seed: int) -> Any:
    from iiwa_bridge.lockstep import Lockstep
    from tampc_sim.emulator.driver import Driver
    from tampc_sim.task import load_planar_task

    if (task := load_planar_task(source)).world != "arm":
        raise InputError(f"{source}: world: must be arm here, not {task.world}")
    with Lockstep(Driver(task, seed)) as arm:
        arm.start()
        return arm.check()
