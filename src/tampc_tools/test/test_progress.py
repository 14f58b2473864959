import io

import numpy as np

from tampc_common.goal import Goal
from tampc_controller.problem.decision import Decision, Mode, Trap
from tampc_controller.problem.episode import Progress, Step
from tampc_tools.views.progress import ProgressLine


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(stream, steps):
    with ProgressLine(stream, max_steps=500) as line:
        for step in range(1, steps + 1):
            line.show(Progress(step, Mode.NOMINAL, 0.25, traps=int(step >= 30)))
    return stream.getvalue()


def test_progress_describes_the_state_after_the_step():
    zero = np.zeros(2)
    decision = Decision(zero, Mode.RECOVERY, "stuck", traps=(Trap(zero, zero),))
    step = Step(0, zero, decision, np.array([3.0, 4.0]), 0.0)
    assert Progress.after(step, Goal(zero, 0.02, 500)) == Progress(1, Mode.RECOVERY, 5.0, 1)


def test_a_log_gets_few_plain_lines():
    lines = shown(io.StringIO(), 60).splitlines()
    assert [line.split()[1] for line in lines] == ["1/500", "25/500", "30/500", "50/500"]
    assert lines[2] == "step  30/500  nominal      distance 0.250 m  traps 1"


def test_a_terminal_gets_one_line_that_fits_and_is_wiped(monkeypatch):
    monkeypatch.setenv("COLUMNS", "13")
    assert shown(Terminal(), 2).split("\r\x1b[K") == ["", "step   1/500", "step   2/500", ""]
