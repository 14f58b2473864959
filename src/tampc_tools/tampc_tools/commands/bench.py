"""Run methods x tasks x seeds and score them, or run one of the named benchmarks."""

import argparse
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from tampc_common.errors import ExitStatus, InputError, needing
from tampc_controller.methods.runtime import configure_process
from tampc_tools.commands.common import (
    MAX_SEED,
    Outputs,
    add_seed,
    check_outputs,
    user_path,
    whole_number,
)

_MAX_SEEDS = 10_000
_OUT = Path("out/bench")
# The defaults of the options that can stand before a benchmark's name. argparse is not given them,
# so that an option that is absent can be told from one that was given.
_SUCCESS_DEFAULTS: dict[str, Any] = {
    "methods": None,
    "tasks": None,
    "ros": False,
    "second_run": False,
    "scheduler": None,
    "set": [],
    "set_task": [],
}
_JOB_OPTIONS = ("seeds", "out", "jobs")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `tampc bench`."""
    _add_success_arguments(parser)
    kinds = parser.add_subparsers(title="named benchmarks", dest="benchmark")

    paper = kinds.add_parser("paper", help="the paper's table, under its simulator's conditions")
    _add_job_arguments(paper, seeds="0..9", methods=None)
    paper.add_argument(
        "--methods", nargs="+", default=argparse.SUPPRESS, metavar="M", help="default: the table's"
    )

    speed = kinds.add_parser("speed", help="a control step beside pytorch-mppi with gpytorch")
    _add_count(speed, "--repeats", 10, 1000, "steps timed in contact")
    spaces = kinds.add_parser("spaces", help="a step in a plane, in space, and in a long maze")
    _add_count(spaces, "--repeats", 3, 1000, "episodes in each")
    scaling = kinds.add_parser("scaling", help="time and memory against steps, samples and traps")
    _add_count(scaling, "--steps", 5000, 1_000_000, "length of the episode")
    graph = kinds.add_parser("graph", help="the time that the ROS 2 graph adds to a step")
    _add_count(graph, "--repeats", 5, 1000, "episodes each way")
    graph.add_argument(
        "--view", action="store_true", help="instead, the time that a Chromium on the view adds"
    )
    for each in (scaling, graph):
        each.add_argument("--method", default="paper", metavar="M", help="default: %(default)s")

    curves = kinds.add_parser("representation", help="learning curves of the nominal models")
    _add_job_arguments(curves, seeds="0..2")

    memory = kinds.add_parser("memory", help="second runs with a memory; a seed is a peg layout")
    _add_job_arguments(memory, seeds="0..99")

    posts = kinds.add_parser("posts", help="beside a grid replanner; a seed is a field of posts")
    _add_job_arguments(posts, seeds="0..49")

    ceiling = kinds.add_parser("ceiling", help="block layouts with a way on from the first touch")
    _add_job_arguments(ceiling, seeds="100..139")

    flaws = kinds.add_parser("flaws", help="insertions by an arm with friction, delay and drift")
    _add_job_arguments(flaws, seeds="0..29")
    flaws.add_argument("--beyond", action="store_true", help="raise each flaw alone, on 3 seeds")

    sac = kinds.add_parser("pretrain-sac", help="make the free-space policy of the sac baseline")
    sac.add_argument("world", metavar="WORLD", help="peg or block")
    sac.add_argument("--out", type=user_path, required=True, metavar="FILE", help="the policy")
    _add_count(sac, "--minutes", 30, 100_000, "the longest to train")
    add_seed(sac)
    sac.set_defaults(defaults={"out": None})
    for each in (speed, spaces, scaling, graph):
        each.set_defaults(defaults={})


def _add_success_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    add("--methods", nargs="+", metavar="M", help="default: every built-in one")
    add(
        "--tasks",
        nargs="+",
        metavar="TASK",
        help="names, files, folders, quoted patterns as in 'my/box-*', or layouts as in "
        "peg-layout-0..99 (default: the paper's six)",
    )
    _add_job_arguments(parser, seeds="0..9", **_SUCCESS_DEFAULTS)
    add("--ros", action="store_true", help="run each episode through the graph")
    add("--second-run", action="store_true", help="score a run with the memory of an earlier one")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    for flag, example in (("--set", "mppi.horizon=15"), ("--set-task", "force_noise=1")):
        add(
            flag,
            type=_assignment,
            nargs="+",
            action="extend",
            metavar="KEY=VALUE",
            help=f"change every episode, as in {example}",
        )


def _add_job_arguments(parser: argparse.ArgumentParser, seeds: str, **defaults: Any) -> None:
    parser.set_defaults(defaults={"seeds": _seeds(seeds), "out": _OUT, "jobs": None, **defaults})
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    add(
        "--seeds",
        type=_seeds,
        metavar="SEEDS",
        help=f"a count such as 10, or a range such as 5..14 (default: {seeds})",
    )
    add(
        "--out",
        type=user_path,
        metavar="DIR",
        help=f"for the results; what it holds already is not run again (default: {_OUT})",
    )
    add("--jobs", type=whole_number(1, 1024), metavar="N", help="processes (default: all cores)")


def _add_count(
    parser: argparse.ArgumentParser, flag: str, default: int, most: int, meaning: str
) -> None:
    help_text = f"{meaning} (default: %(default)s)"
    parser.add_argument(
        flag, type=whole_number(1, most), default=default, metavar="N", help=help_text
    )


def _seeds(text: str) -> range:
    if match := re.fullmatch(r"(\d{1,10})(?:\.\.(\d{1,10}))?", text.strip()):
        seeds = range(int(match[1]), int(match[2]) + 1) if match[2] else range(int(match[1]))
        if 0 < len(seeds) <= _MAX_SEEDS and seeds[-1] <= MAX_SEED:
            return seeds
    raise argparse.ArgumentTypeError(
        f"must be a count such as 10 or a range such as 5..14, of 1 to {_MAX_SEEDS} seeds, "
        f"not '{text}'"
    )


def _assignment(text: str) -> tuple[str, Any]:
    from tampc_common.files import parse_yaml

    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"must be KEY=VALUE, not '{text}'")
    return key, parse_yaml(value, text)


def execute(arguments: argparse.Namespace) -> ExitStatus:
    """Run the benchmark, and print its figures as Markdown."""
    _settle_options(arguments)
    configure_process()
    if arguments.benchmark is None:
        return _success(arguments)
    if arguments.benchmark == "paper":
        from tampc_tools.bench.published import plan_table

        return _score(plan_table(arguments.methods, arguments.seeds), arguments.out, arguments.jobs)
    from tampc_tools.bench.tables import machine

    print(f"{_named(arguments)}\n\n{machine()}")
    return ExitStatus.DONE


def _settle_options(arguments: argparse.Namespace) -> None:
    """Refuse an option that the chosen benchmark lacks, and fill in those that were not given."""
    for name in (*_SUCCESS_DEFAULTS, *_JOB_OPTIONS):
        if name in arguments.defaults:
            vars(arguments).setdefault(name, arguments.defaults[name])
        elif name in arguments:
            command = f"tampc bench {arguments.benchmark}"
            raise InputError(
                f"--{name.replace('_', '-')} is no option of '{command}' (see '{command} --help')"
            )


def _success(arguments: argparse.Namespace) -> ExitStatus:
    from tampc_controller.settings.method_files import built_in_methods
    from tampc_tools.bench.episodes import plan_trials
    from tampc_tools.bench.published import PAPER_TASKS

    if arguments.ros and arguments.set_task:
        raise InputError("--set-task cannot go with --ros, whose nodes read the task's own file")
    trials = plan_trials(
        arguments.methods or built_in_methods(),
        arguments.tasks or PAPER_TASKS,
        arguments.seeds,
        dict(arguments.set),
        dict(arguments.set_task),
    )
    how = {"scheduler": arguments.scheduler, "ros": arguments.ros, "again": arguments.second_run}
    return _score(trials, arguments.out, arguments.jobs, **how)


def _score(trials: Sequence[Any], out: Path, jobs: int | None, **how: Any) -> ExitStatus:
    """Run the trials that `out` lacks, and write and print the tables of them all."""
    from tampc_common.files import written_whole
    from tampc_tools.bench.episodes import run_trials
    from tampc_tools.bench.plots import plot_least_distance
    from tampc_tools.bench.summary import finished, summary, write_csv

    table, tables, plot = out / "episodes.csv", out / "summary.md", out / "least-distance.png"
    check_outputs([table, tables, plot])
    runs = run_trials(trials, out, jobs, **how)
    text = summary(runs)
    files = Outputs()
    with files.trying():
        write_csv(runs, table)
    with files.trying(), written_whole(tables) as scratch:
        scratch.write_text(text, encoding="utf-8")
    with files.trying():
        plot_least_distance(runs, plot)
    print(text, flush=True)
    files.check()
    print(f"wrote {table}, {tables} and {plot}")
    return ExitStatus.DONE if len(finished(runs)) == len(runs) else ExitStatus.FAULT


def _named(arguments: argparse.Namespace) -> str:
    match arguments.benchmark:
        case "speed":
            with needing("pytorch_mppi", extra="benchmark"):
                from tampc_tools.bench.speed import speed_report
            return speed_report(arguments.repeats)
        case "spaces":
            from tampc_tools.bench.spaces import spaces_report

            return spaces_report(arguments.repeats)
        case "scaling":
            from tampc_tools.bench.scaling import scaling_report

            return scaling_report(arguments.method, arguments.steps)
        case "graph":
            from tampc_tools.bench.overhead import overhead_report
            from tampc_tools.bench.view_overhead import view_report

            report = view_report if arguments.view else overhead_report
            return report(arguments.method, arguments.repeats)
        case "representation":
            from tampc_tools.bench.representation import representation_report

            check_outputs([arguments.out / "learning-curves.png"])
            return representation_report(arguments.out, arguments.seeds, arguments.jobs)
        case "memory":
            from tampc_tools.bench.second_run import memory_report

            return memory_report(arguments.out, arguments.seeds, arguments.jobs)
        case "posts":
            from tampc_tools.bench.posts import posts_report

            return posts_report(arguments.out, arguments.seeds, arguments.jobs)
        case "ceiling":
            from tampc_tools.bench.ceiling import ceiling_report

            return ceiling_report(arguments.out, arguments.seeds, arguments.jobs)
        case "flaws":
            from tampc_tools.bench.flaws import flaws_report

            return flaws_report(arguments.out, arguments.seeds, arguments.jobs, arguments.beyond)
        case _:
            import numpy as np

            with needing("stable_baselines3", extra="sac"):
                from tampc_tools.bench.sac_pretraining import pretrain_sac
            check_outputs([arguments.out])
            rng = np.random.default_rng(arguments.seed)
            return pretrain_sac(arguments.world, arguments.out, arguments.minutes, rng)
