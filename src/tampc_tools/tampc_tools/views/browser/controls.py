"""What the page can do to a simulation: hold it, step it, and give it another goal."""

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import viser

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_tools.views.browser import panel
from tampc_tools.views.instant import Instant
from tampc_tools.views.layers import LAYERS
from tampc_tools.views.shapes import Solid, contains
from tampc_tools.views.story import Story

_HINT = "Drag an arrow on the goal to send the robot elsewhere. It keeps what it has felt."
_IN_A_WALL = "That goal is inside a true wall. The robot cannot know, and will try."
_FIRST_LOOK = 1.0  # s between the page's opening and the first move


class Steering(Protocol):
    """A simulation, which starts paused. No call may wait for it."""

    def pause(self, paused: bool) -> None:
        """Hold the next move back, or let the moves go on."""

    def step(self) -> None:
        """Let one move through, and hold the next."""

    def head_for(self, position: Array, tolerance: float) -> None:
        """End the present goal, and pursue `position`, which for an arm is that of its tool."""


class Controls:
    """The buttons, and the handle on the goal. `defer` turns a callback into one for viser."""

    def __init__(
        self,
        server: viser.ViserServer,
        steering: Steering,
        defer: Callable[[Callable[[Any], None]], Any],
        patience: float,
    ) -> None:
        self._server, self._steering, self._defer = server, steering, defer
        self._paused = True
        self._begin: float | None = time.monotonic() + patience
        self._story: Story | None = None
        self._walls: list[Solid] = []
        self._handle: Any = None
        self._place = np.zeros(3)  # of the last goal
        buttons = server.gui.add_button_group("Simulation", ("Pause", "Step", "Resume"), order=1)
        buttons.on_click(defer(lambda event: self._press(event.target.value)))
        self._hint = server.gui.add_html(panel.message(_HINT), order=1.5)

    @property
    def note(self) -> str:
        """What to say of the simulation's state."""
        return "" if not self._paused else "Paused" if self._begin is None else "Starting"

    def tick(self) -> None:
        """Begin once someone is looking, or nobody has come."""
        if self._begin is not None:
            if self._server.get_clients():
                self._begin = min(self._begin, time.monotonic() + _FIRST_LOOK)
            if time.monotonic() > self._begin:
                self._press("Resume")

    def follow(self, instant: Instant) -> None:
        """Put the handle on the goal of a new episode."""
        if not (story := instant.story) or story is self._story:
            return
        self._story, self._place = story, instant.placed(story.space.goal)
        self._walls = [each for each in LAYERS["walls"].shapes(instant) if isinstance(each, Solid)]
        if not self._handle:
            x, y, z = (axis in story.space.axes for axis in range(3))
            self._handle = self._server.scene.add_transform_controls(
                "/handle",
                scale=70,  # pixels
                fixed=True,
                line_width=4,
                active_axes=(x, y, z),
                disable_rotations=True,
                depth_test=False,
            )
            self._handle.on_update(self._defer(self._dragged))
        self._handle.position = self._place

    def _press(self, button: str) -> None:
        self._begin, self._paused = None, button != "Resume"
        if button == "Step":
            self._steering.step()
        else:
            self._steering.pause(self._paused)

    def _dragged(self, event: Any) -> None:
        if event.phase != "end":
            return
        assert self._story
        point, story = np.array(self._handle.position, dtype=np.float64), self._story
        try:
            if not np.isfinite(point).all():
                raise InputError("the goal is not finite")
            position = story.space.goal_at(point)
        except InputError as error:
            self._hint.content = panel.message(f"Not sent: {error}.")
            self._handle.position = self._place
            return
        walled = any(contains(wall, point) for wall in self._walls)
        self._hint.content = panel.message(_IN_A_WALL if walled else _HINT)
        if not np.allclose(point, self._place, rtol=0, atol=1e-5):  # or it was a mere click
            self._place = point
            self._steering.head_for(position, story.space.tolerance)
