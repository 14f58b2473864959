"""Make a reach task of a MoveIt planning scene and motion request."""

import argparse

from tampc_common.errors import ExitStatus, warn
from tampc_common.files import written_whole
from tampc_tools.commands.common import check_outputs, user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc convert`."""
    parser.add_argument("scene", type=user_path, metavar="SCENE", help="a PlanningScene in YAML")
    parser.add_argument(
        "request", type=user_path, metavar="REQUEST", help="a MotionPlanRequest in YAML"
    )
    parser.add_argument(
        "--out", type=user_path, required=True, metavar="TASK", help="write the task here"
    )
    parser.add_argument(
        "--robot", default="", metavar="R", help="panda, iiwa14 or a URDF (default: the scene's)"
    )


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Write the task, unless it could not be run."""
    from tampc_sim.moveit import task_from_moveit, task_text
    from tampc_sim.reach_task import ReachTask

    scene, request, out = arguments.scene, arguments.request, arguments.out
    check_outputs([out], inputs=[scene, request])
    keys = task_from_moveit(scene, request, out.stem, arguments.robot)
    task = ReachTask.parse(keys, f"{scene} with {request}")
    if overlap := task.overlap(keys["goal"]):
        warn(f"{request}: at the goal, {overlap}")
    with written_whole(out) as scratch:
        scratch.write_text(task_text(keys), encoding="utf-8")
    print(f"{out}: {task.arm.name} among {len(task.obstacles)} obstacles")
    return ExitStatus.DONE
