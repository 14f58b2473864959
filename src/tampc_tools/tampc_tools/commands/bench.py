"""Measure success rates or speed."""

import argparse

from tampc_controller.errors import needing
from tampc_controller.runtime import configure_process
from tampc_tools.commands.common import ExitStatus, whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc bench`."""
    kinds = parser.add_subparsers(title="benchmarks", dest="benchmark", required=True)
    speed = kinds.add_parser("speed", help="a control step beside pytorch-mppi with gpytorch")
    speed.add_argument(
        "--repeats",
        type=whole_number(1, 1000),
        default=10,
        metavar="N",
        help="steps timed in contact (default: %(default)s)",
    )
    scaling = kinds.add_parser("scaling", help="time and memory against steps, samples and traps")
    scaling.add_argument(
        "--steps",
        type=whole_number(1, 1_000_000),
        default=5000,
        metavar="N",
        help="length of the episode (default: %(default)s)",
    )
    graph = kinds.add_parser("graph", help="the time that the ROS 2 graph adds to a step")
    for each in (scaling, graph):
        each.add_argument("--method", default="paper", metavar="M", help="default: %(default)s")


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Run the benchmark, and print its figures as Markdown."""
    configure_process()
    from tampc_tools.bench.tables import machine

    print(f"{_report(arguments)}\n\n{machine()}")
    return ExitStatus.DONE


def _report(arguments: argparse.Namespace) -> str:
    if arguments.benchmark == "speed":
        with needing("pytorch_mppi", extra="benchmark"):
            from tampc_tools.bench.speed import speed_report
        return speed_report(arguments.repeats)
    if arguments.benchmark == "scaling":
        from tampc_tools.bench.scaling import scaling_report

        return scaling_report(arguments.method, arguments.steps)
    from tampc_tools.bench.overhead import overhead_report

    return overhead_report(arguments.method)
