"""Who is told of an episode in this process: its bag, the browser's page, both or neither."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Self

from tampc_common.arrays import Array
from tampc_common.fields import Fields
from tampc_common.readings import Reading
from tampc_sim.scenery import scene_fields
from tampc_tools.running.trial import Trial
from tampc_tools.running.watching import Watcher

if TYPE_CHECKING:
    from tampc_tools.bags.writer import BagWriter


class Audience:
    """Takes the messages that the graph would publish. It is false if nobody listens."""

    def __init__(self, trial: Trial, watcher: Watcher | None) -> None:
        """Begin the trial's bag, if it has one."""
        self._watcher, self._scene = watcher, scene_fields(trial.task)
        self._frame = "link_0" if trial.task.emulated else "world"
        self._bag: BagWriter | None = None
        if trial.record:
            from tampc_tools.bags import writer  # slow to import

            self._bag = writer.BagWriter(trial.record)

    def __bool__(self) -> bool:
        return bool(self._bag or self._watcher)

    def send(self, topic: str, fields: Fields) -> None:
        """Pass on a message."""
        if self._watcher:
            self._watcher.send(topic, fields)
        if self._bag:
            self._bag.write(topic, fields)
            if topic in ("setup", "transitions", "ending"):  # the last message of a step
                self._bag.flush()

    def send_reading(self, reading: Reading, joints: Mapping[str, float]) -> None:
        """Pass on what the plant measures, and any `joints`, rad."""
        from tampc_tools.bags.messages import reading_fields

        for topic, fields in reading_fields(reading, self._frame, joints):
            self.send(topic, fields)

    def send_joints(self, names: Sequence[str], state: Array) -> None:
        """Pass on a whole arm's `state`: its angles, rad, and then its external torques, Nm."""
        angles, torques = state.reshape(2, -1).tolist()
        fields = {"name": list(names), "position": angles, "velocity": [], "effort": torques}
        self.send("joints", fields | {"frame_id": self._frame})

    def __enter__(self) -> Self:
        self.send("scene", self._scene | {"frame_id": self._frame})
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bag:
            self._bag.close()
