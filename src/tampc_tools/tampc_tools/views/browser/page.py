"""The page: which instant of a History is shown, live or from a bag."""

import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any, Self

from tampc_common.errors import InputError
from tampc_tools.views.browser import panel
from tampc_tools.views.browser.controls import Controls, Steering
from tampc_tools.views.browser.server import LocalServer
from tampc_tools.views.browser.stage import Stage
from tampc_tools.views.history import History
from tampc_tools.views.instant import Instant, count_instants
from tampc_tools.views.story import Story

REFRESH_SECONDS = 0.1

_PANEL_WIDTH = 380  # pixels


class Page:
    """Serves the view on `port`. Its owner calls `refresh`, and all else happens within that.

    It only looks, unless it is given a simulation to `steer`.
    """

    def __init__(self, history: History, port: int) -> None:
        self._history = history
        self._server = server = LocalServer(port)
        self._stage = Stage(server)
        self._events: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._controls: Controls | None = None
        self._story: Story | None = None
        self._index: int | None = None  # None follows the last instant
        self._playing = False
        self._drawn: tuple[Any, ...] = ()  # what the last picture was made from
        self._aimed = 0  # 1 at the scene alone, 2 at an episode
        self._keys: set[str] = set()  # the layers in the legend
        self._build_panel()

    def steer(self, steering: Steering, patience: float) -> None:
        """Offer the controls of a simulation, and start it at the latest after `patience` s."""
        self._controls = Controls(self._server, steering, self._defer, patience)

    def refresh(self) -> None:
        """Act on what the user has done, and draw what is new if anyone is looking."""
        while not self._events.empty():
            self._events.get()()
        if self._controls:
            self._controls.tick()
        if self._history.live and self._story is not self._history.present:
            self._choose(self._history.present)
        if self._playing:
            self.seek((self._index or 0) + 1, playing=True)
        note = self._controls.note if self._controls else ""
        state = (self._history.revision, self._story, self._index, self._walls.value, note)
        if state != self._drawn and (self._server.get_clients() or self._aimed < 2):
            self._drawn = state
            try:
                self._draw(note)
            except (InputError, ValueError, IndexError) as error:
                self._status.content = panel.message(f"This cannot be drawn: {error}")

    def seek(self, index: int, playing: bool = False) -> None:
        """Show an instant from the next refresh on. From the last, it follows any new ones."""
        self._index = max(index, 0) if index < count_instants(self._story) - 1 else None
        self._playing = playing and self._index is not None

    def serve(self) -> None:
        """Refresh until interrupted."""
        while True:
            self.refresh()
            time.sleep(REFRESH_SECONDS)

    def close(self) -> None:
        """Stop serving."""
        self._server.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _build_panel(self) -> None:
        gui, stories = self._server.gui, self._history.stories
        gui.main_panel.dock_right()
        gui.main_panel.set_width(_PANEL_WIDTH)
        self._status = gui.add_html("", order=0)
        if not self._history.live:
            self._story = stories[0]
        if len(stories) > 1:
            named = {f"Episode {number}": story for number, story in enumerate(stories, 1)}
            menu = gui.add_dropdown("Episode", list(named), order=2)
            menu.on_update(self._defer(lambda _: self._choose(named[menu.value])))
        self._slider: Any = gui.add_slider("Time", 0, 1, 1, 0, marks=(), order=3)
        self._slider.on_update(self._defer_slider)
        self._replay = gui.add_button_group("Replay", ("Play", "Stop"), order=4)
        self._replay.on_click(self._defer(lambda event: self._play(event.target.value == "Play")))
        self._walls = gui.add_checkbox("True walls", True, order=5)
        self._chart, self._legend = gui.add_html("", order=6), gui.add_html("", order=7)

    def _defer(self, callback: Callable[[Any], None]) -> Any:
        async def enqueue(event: Any) -> None:  # on viser's own loop, which keeps their order
            self._events.put(partial(callback, event))

        return enqueue

    async def _defer_slider(self, event: Any) -> None:
        if event.client_id is not None:  # moved by a user
            self._events.put(partial(self.seek, int(event.target.value)))

    def _choose(self, story: Story | None) -> None:
        self._story, self._index, self._playing = story, None, False

    def _play(self, playing: bool) -> None:
        if playing:
            self.seek(self._index or 0, playing=True)
        else:
            self._playing = False

    def _draw(self, note: str) -> None:
        history, story = self._history, self._story
        now = history.readings if history.live and self._index is None else None
        instant = Instant(story, history.scene, self._index, now)
        if self._aimed < (known := 2 if story else int(bool(history.scene))):
            self._aimed = known
            self._stage.aim(instant)
        self._stage.show(instant, set() if self._walls.value else {"walls"})
        self._keys |= self._stage.showing
        if self._controls:
            self._controls.follow(instant)
        last = max(count_instants(story) - 1, 0)
        self._slider.max, self._slider.disabled = max(last, 1), not last
        self._slider.value = last if self._index is None else self._index
        self._replay.visible = bool(story and (story.ending or not history.live))
        self._walls.visible = bool(history.scene)
        self._status.content = panel.status(instant, "" if story and story.ending else note)
        self._chart.content, self._legend.content = panel.chart(instant), panel.legend(self._keys)
