"""All that a view has heard: the scene, the plant's readings and the episodes."""

import heapq
import math
from dataclasses import replace
from typing import Any, Self

import numpy as np

from tampc_tools.bags.messages import READINGS
from tampc_tools.bags.reader import Bag
from tampc_tools.views.story import Readings, Story

_LIVE_STEPS = 1000  # the latest that a live view keeps
_LIVE_EPISODES = 3  # kept besides the present one, as the topics do not arrive in step
_SEARCH_STRIDE = 0.0005  # m that the tool must move for another picture of a search


class History:
    """Takes messages in the order of their time. If it is `live`, it forgets the old ones.

    Attributes:
        frame: The plant's, or "" while none has been named.
        present: The episode whose set-up came last.
        revision: Grows whenever there is something new to draw.
    """

    def __init__(self, live: bool = True) -> None:
        self.live, self.frame, self.revision = live, "", 0
        self.scene: Any = None
        self.readings = Readings()
        self.present: Story | None = None
        self._stories: dict[str, Story] = {}

    @classmethod
    def of(cls, bag: Bag) -> Self:
        """Return all that is in `bag`."""
        history = cls(live=False)
        timed = [
            [(_stamp(message), topic, message) for message in messages]
            for topic, messages in bag.messages.items()
        ]
        readings = sorted(bag.readings, key=lambda each: each[0])
        for _, topic, message in heapq.merge(*timed, readings, key=lambda each: each[0]):
            history.take(topic, message)
        return history

    @property
    def stories(self) -> list[Story]:
        """The episodes whose set-up is known, in order."""
        return [story for story in self._stories.values() if story.setup]

    def take(self, topic: str, message: Any) -> None:
        """Take in a message of any topic that a bag holds."""
        if topic in READINGS:
            self._take_reading(topic, message)
            return
        self.revision += 1
        if topic == "scene":
            self.scene, self.frame = message, self.frame or message.header.frame_id
            return
        story = self._story(message.episode, anew=topic == "setup")
        story.take(topic, message)
        if topic == "setup":
            self.present = story
        elif topic == "transitions":
            story.by_step["readings"][message.step] = self.readings
            if self.live:
                story.forget(_LIVE_STEPS)

    def _story(self, name: str, anew: bool) -> Story:
        story, present = self._stories.get(name), self.present
        if present and present.setup.episode == name:
            story = present
        if story is None or (anew and self.live and story.setup):  # as when a bag plays again
            story = self._stories[name] = Story()
        for old in list(self._stories)[:-_LIVE_EPISODES] if self.live else ():
            del self._stories[old]
        return story

    def _take_reading(self, topic: str, message: Any) -> None:
        new: dict[str, Any]
        if topic == "joints":
            self.frame = message.header.frame_id or self.frame
        if topic in ("joint_states", "joints"):
            new = {"joints": dict(zip(message.name, map(float, message.position), strict=False))}
        elif topic == "wrench":
            new = {"force": _vector(message.wrench.force)}
        else:
            self.frame, turn = message.header.frame_id, message.pose.orientation
            x, y, z, w = turn.x, turn.y, turn.z, turn.w
            yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
            new = {"position": _vector(message.pose.position), "yaw": yaw}
        if not all(np.array_equal(each, getattr(self.readings, key)) for key, each in new.items()):
            self.readings = replace(self.readings, **new)
            self.revision += 1
        if topic == "pose" and self.present and self.present.is_searching:
            search, here = self.present.search, new["position"]
            if not search or np.linalg.norm(search[-1].position - here) > _SEARCH_STRIDE:
                search.append(self.readings)


def _stamp(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def _vector(message: Any) -> Any:
    return np.array([message.x, message.y, message.z])
