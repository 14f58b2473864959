"""A CSV log: a row for each step, with the state and the action that was taken from it."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_controller.learning.examination import Tell
from tampc_controller.learning.logs import Log
from tampc_controller.learning.transitions import MAX_TRANSITIONS
from tampc_controller.problem.system import System
from tampc_tools.datasets.numbers import number, readings
from tampc_tools.datasets.table import Table, folded, name_and_unit

_EPISODE = "episode"
_ACTION_LIKE = re.compile(r"(u|action|cmd)[ _]?([xyz]|\d)")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?")
_DEGREES = ("deg", "degree", "degrees", "°")
_NOT_METRES = ("mm", "cm", "in")


def read_csv_log(path: Path, system: System, tell: Tell) -> Log:
    """Read a log, and `tell` what had to be assumed. A cell that is no number becomes NaN."""
    table = Table(path, [*system.state, *system.action, _EPISODE], MAX_TRANSITIONS)
    columns = _columns(table, system, tell)
    episode_column = _column(table, _EPISODE)
    marks = _decimal_marks(table, columns)
    units = [name_and_unit(table.header[column])[1] for column in columns]

    values, lines, episodes = array("d"), array("q"), array("q")
    numbers: dict[tuple[int, str], int] = {}
    headings = [table.header[column] for column in columns]
    part, label = 0, ""
    for line, cells in _without_summary(table.rows()):
        row = [number(cells[column], mark) for column, mark in zip(columns, marks, strict=True)]
        if all(map(math.isnan, row)):
            texts = [cells[column].strip() for column in columns]
            if texts[-1] == headings[-1]:  # the header again, where logs were joined
                part += 1
                continue
            if line == table.header_line + 1:
                units = [
                    text.strip("()[]") or unit for text, unit in zip(texts, units, strict=True)
                ]
                continue
        if episode_column is not None:  # a spreadsheet names only the first of merged cells
            label = cells[episode_column].strip() or label
        values.extend(row)
        lines.append(line)
        episodes.append(numbers.setdefault((part, label), len(numbers)))
    if not lines:
        raise InputError(f"has no rows below its header on line {table.header_line}")

    matrix = np.frombuffer(values).reshape(len(lines), -1)
    _check_readable(table, columns, matrix, lines)
    states, actions = np.split(matrix, [system.state_size], axis=1)
    _heed_units(states, units, system, tell)
    log = Log.of(system, states, actions, episode=np.array(episodes))
    return Log(log.transitions, np.array(lines)[log.places], "line")


def _column(table: Table, name: str) -> int | None:
    """Return the column called `name`: exactly, or else in any case, or else with a unit."""
    bare = [name_and_unit(heading)[0] for heading in table.header]
    for headings, wanted in (
        (table.header, name),
        (map(folded, table.header), folded(name)),
        (map(folded, bare), folded(name)),
    ):
        found = [column for column, heading in enumerate(headings) if heading == wanted]
        if len(found) > 1:
            raise InputError(f"line {table.header_line}: {len(found)} columns are called '{name}'")
        if found:
            return found[0]
    return None


def _columns(table: Table, system: System, tell: Tell) -> list[int]:
    """Return the column of each entry of the state, and then of the action."""
    states = [_column(table, name) for name in system.state]
    actions = [_column(table, name) for name in system.action]
    alike = sorted(
        (name, column)
        for column, heading in enumerate(table.header)
        if _ACTION_LIKE.fullmatch(name := folded(name_and_unit(heading)[0]))
        and column not in states
    )
    unnamed = system.action == tuple(f"u{entry}" for entry in range(system.action_size))
    one_family = len({name[:-1] for name, _ in alike}) == 1
    if unnamed and actions[0] is None and one_family and len(alike) == system.action_size:
        actions = [column for _, column in alike]
        tell(f"took {', '.join(table.header[column] for _, column in alike)} as the action")

    names, columns = [*system.state, *system.action], [*states, *actions]
    if missing := [name for name, column in zip(names, columns, strict=True) if column is None]:
        advice = "; a system file names its actions with 'action: [names]'"
        raise InputError(
            f"no column is called {', '.join(missing)}: the header must name {', '.join(names)}, "
            f"but line {table.header_line} has {', '.join(table.header)[:200]}"
            f"{advice if unnamed and None in actions else ''}"
        )
    if len(set(columns)) < len(columns):
        twice = next(column for column in columns if columns.count(column) > 1)
        sharing = [name for name, column in zip(names, columns, strict=True) if column == twice]
        raise InputError(f"{' and '.join(sharing)} each need a column, under a name of their own")
    return [column for column in columns if column is not None]


def _decimal_marks(table: Table, columns: Sequence[int]) -> list[str]:
    """Return each column's decimal mark: by its first cell that fits only one, or the others'."""
    marks: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    for line, cells in table.rows():
        for column in columns:
            if column not in marks and ("." in cells[column] or "," in cells[column]):
                values = readings(cells[column])
                if len(values) == 1:
                    (marks[column],) = values
                elif values and "," in cells[column]:
                    doubtful.setdefault(column, f"line {line}: '{cells[column]}'")
        if len(marks) == len(columns):
            break
    shown = set(marks.values())
    if len(shown) != 1 and (unsettled := doubtful.keys() - marks.keys()):
        raise InputError(
            f"{doubtful[min(unsettled)]} may have a decimal comma or be in the thousands; "
            "save the numbers with a decimal point and no grouping"
        )
    return [marks.get(column, "," if shown == {","} else ".") for column in columns]


def _without_summary(rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    """Leave out the rows that begin with a word such as "Total"."""
    for line, cells in rows:
        if not _SUMMARY.fullmatch(next(filter(None, map(str.strip, cells))).lower()):
            yield line, cells


def _check_readable(
    table: Table, columns: Sequence[int], matrix: Array, lines: Sequence[int]
) -> None:
    """Refuse a column that is mostly not numbers, as leaving rows out cannot mend that."""
    for column, unread in zip(columns, np.isnan(matrix).T, strict=True):
        if unread.mean() > 0.5:
            line = lines[unread.argmax()]
            cell = next(cells[column] for each, cells in table.rows() if each == line)
            raise InputError(
                f"{table.header[column]}: {unread.sum()} of {len(unread)} cells are not numbers, "
                f"such as '{cell[:40]}' on line {line}"
            )


def _heed_units(states: Array, units: Sequence[str], system: System, tell: Tell) -> None:
    """Turn angles that are marked as degrees into radians, in place. Lengths stay as they are."""
    for entry, (name, unit) in enumerate(zip(system.state, map(folded, units), strict=False)):
        if entry in system.angles and unit in _DEGREES:
            states[:, entry] = np.radians(states[:, entry])
            tell(f"turned {name} from degrees into radians")
        elif entry in system.position and unit in _NOT_METRES:
            tell(f"{name} is in {unit}, so the model's states and goals are too")
