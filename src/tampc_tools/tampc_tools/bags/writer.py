"""Writing a bag so that a crash costs no more than what came since the last flush."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import yaml
from mcap.writer import CompressionType, Writer

from tampc_common.errors import FaultError, InputError
from tampc_common.files import check_writable, written_whole
from tampc_tools.bags.messages import TOPICS, serialised, typestore

_STORAGE = "episodes_0.mcap"


def check_new_bag(folder: Path) -> None:
    """Refuse a place for a bag that holds anything, or cannot be written."""
    if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder}: exists, and a bag is never overwritten; choose another name")
    check_writable(folder / _STORAGE)


class BagWriter:
    """A rosbag2 folder: MCAP with the definitions embedded, and metadata.yaml of version 9.

    A full disk, or any other failure to write, raises a FaultError, once. What was flushed until
    then stays readable, as it does if the process is killed.
    """

    def __init__(self, folder: Path, namespace: str = "/tampc") -> None:
        check_new_bag(folder)
        self._folder, self._namespace = folder, namespace
        self._channels: dict[str, int] = {}
        self._counts: Counter[str] = Counter()
        self._first = self._last = time.time_ns()
        self._failed = False
        with self._writing():
            folder.mkdir(parents=True, exist_ok=True)
            self._file = (folder / _STORAGE).open("xb")
            self._mcap = Writer(self._file, compression=CompressionType.NONE)
            self._mcap.start(profile="ros2")

    def write(self, topic: str, fields: Mapping[str, Any]) -> None:
        """Add a message, given by its fields, on one of `TOPICS`."""
        self.write_raw(topic, serialised(TOPICS[topic], fields, time.time_ns()))

    def write_raw(self, topic: str, data: bytes) -> None:
        """Add a message that is already serialised."""
        if self._failed:
            return
        self._last = max(self._last, time.time_ns())
        if not self._counts:
            self._first = self._last
        with self._writing():
            if topic not in self._channels:
                self._channels[topic] = self._register(topic)
            self._mcap.add_message(self._channels[topic], self._last, data, self._last)
        self._counts[topic] += 1

    def flush(self) -> None:
        """Hand all that has been added to the operating system."""
        if not self._failed:
            with self._writing():
                self._mcap.flush()

    def close(self) -> None:
        """Write the index and the metadata."""
        try:
            if not self._failed:
                with self._writing():
                    self._mcap.finish()
                    self._file.flush()
                    with written_whole(self._folder / "metadata.yaml") as scratch:
                        scratch.write_text(yaml.safe_dump(self._metadata(), sort_keys=False))
        finally:
            with suppress(OSError):  # of the same bytes that could not be written before
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, InputError) as error:
            self._failed = True
            cause = getattr(error, "strerror", error)
            raise FaultError(
                f"{self._folder}: the bag cannot be written: {cause}; its steps so far are kept"
            ) from None

    def _register(self, topic: str) -> int:
        kind = TOPICS[topic]
        definition = typestore().generate_msgdef(kind, ros_version=2)[0].encode()
        schema = self._mcap.register_schema(kind, "ros2msg", definition)
        name, details = f"{self._namespace}/{topic}", {"offered_qos_profiles": ""}
        return self._mcap.register_channel(name, "cdr", schema, details)

    def _metadata(self) -> dict[str, Any]:
        def span() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": self._first},
                "duration": {"nanoseconds": self._last - self._first},
                "message_count": self._counts.total(),
            }

        topics = [
            {
                "topic_metadata": {
                    "name": f"{self._namespace}/{topic}",
                    "type": TOPICS[topic],
                    "serialization_format": "cdr",
                    "offered_qos_profiles": [],
                    "type_description_hash": typestore().hash_rihs01(TOPICS[topic]),
                },
                "message_count": count,
            }
            for topic, count in self._counts.items()
        ]
        information = {
            "version": 9,
            "storage_identifier": "mcap",
            **span(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [_STORAGE],
            "files": [{"path": _STORAGE, **span()}],
            "custom_data": None,
            "ros_distro": "jazzy",
        }
        return {"rosbag2_bagfile_information": information}
