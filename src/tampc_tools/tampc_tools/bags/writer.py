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
from tampc_tools.bags.messages import KINDS, READINGS, serialised, typestore

_STORAGE = "episodes_0.mcap"
_LATCHED = ("scene", "setup", "traps")
_FOR_EVER = {"sec": 9223372036, "nsec": 854775807}  # rmw's infinite duration


def offered_qos(topic: str) -> list[dict[str, Any]]:
    """Return the QoS of our nodes on `topic`, for a player to offer, in rosbag2's form."""
    return [
        {
            "history": "keep_last",
            "depth": 10 if topic in READINGS else 1 if topic in _LATCHED else 1000,
            "reliability": "reliable",
            "durability": "volatile" if topic in READINGS else "transient_local",
            "deadline": dict(_FOR_EVER),
            "lifespan": dict(_FOR_EVER),
            "liveliness": "automatic",
            "liveliness_lease_duration": dict(_FOR_EVER),
            "avoid_ros_namespace_conventions": False,
        }
    ]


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
        """Add a message, given by its fields, on one of the topics of `KINDS`."""
        self.write_raw(topic, serialised(KINDS[topic], fields, time.time_ns()))

    def write_raw(self, topic: str, data: bytes, received: int = 0) -> None:
        """Add a message that is already serialised. It was `received` then, ns, or else now."""
        if self._failed:
            return
        received = received or time.time_ns()
        self._first = min(self._first, received) if self._counts else received
        self._last = max(self._last, received)
        with self._writing():
            if topic not in self._channels:
                self._channels[topic] = self._register(topic)
            self._mcap.add_message(self._channels[topic], received, data, received)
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
        kind = KINDS[topic]
        definition = typestore().generate_msgdef(kind, ros_version=2)[0].encode()
        schema = self._mcap.register_schema(kind, "ros2msg", definition)
        details = {
            "offered_qos_profiles": yaml.safe_dump(offered_qos(topic), sort_keys=False),
            "topic_type_hash": typestore().hash_rihs01(kind),
        }
        return self._mcap.register_channel(f"{self._namespace}/{topic}", "cdr", schema, details)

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
                    "type": KINDS[topic],
                    "serialization_format": "cdr",
                    "offered_qos_profiles": offered_qos(topic),
                    "type_description_hash": typestore().hash_rihs01(KINDS[topic]),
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
