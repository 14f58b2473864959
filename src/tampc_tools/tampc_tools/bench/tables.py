"""How benchmarks present their figures."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def markdown_text(text: str) -> str:
    """Return a user's text such that Markdown shows it as it is, on one line."""
    return re.sub(r"[\\`*<>\[\]&~$]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))


def spreadsheet_cell(value: object) -> object:
    """Return a value for a CSV file; text that would be taken for a formula gets an apostrophe."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value


def milliseconds(seconds: float) -> str:
    """Write a time with about three digits."""
    value = 1000 * seconds
    return f"{value:.0f} ms" if value >= 100 else f"{value:.1f} ms"


def machine() -> str:
    """Say what a benchmark ran on."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"{next(names, platform.machine())}, {os.cpu_count()} cores; Python "
        f"{platform.python_version()}, torch {version('torch')}, gpytorch {version('gpytorch')}"
    )
