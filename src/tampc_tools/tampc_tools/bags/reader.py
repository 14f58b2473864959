"""Reading our messages from any rosbag2 bag, whole or cut short.

The storage files describe themselves, so metadata.yaml, which a crash loses first, is not needed.
"""

import functools
import re
import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import zstandard
from mcap.exceptions import McapError
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from rosbags.serde import SerdeError
from rosbags.typesys import TypesysError

from tampc_common.errors import InputError
from tampc_common.files import read_yaml
from tampc_controller.methods.records import RECORD_FORMAT
from tampc_tools.bags.messages import READINGS, TOPICS, decoder

_TOPIC_OF = {kind: topic for topic, kind in TOPICS.items()}
_STORAGE = re.compile(r"([^.].*\.(?:mcap|db3))(\.zstd?)?", re.IGNORECASE)
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_LARGEST_RECORD = 500_000_000  # bytes; a damaged length must not be believed
_DAMAGE = (
    McapError,
    struct.error,
    sqlite3.DatabaseError,
    zstandard.ZstdError,
    SerdeError,
    TypesysError,
)

_Raw = tuple[int, str, str, str, bytes]  # time in ns, topic, type, that's definition or "", CDR


@dataclass
class Bag:
    """The messages of our types in a bag, by their usual topic and in the order of recording."""

    path: Path
    messages: dict[str, list[Any]] = field(default_factory=lambda: {topic: [] for topic in TOPICS})
    damaged: list[Path] = field(default_factory=list)  # files that could be read only in part
    readings: list[tuple[int, str, Any]] = field(default_factory=list)  # time in ns, topic, message

    def require_episode(self) -> None:
        """Refuse a bag that holds no controller's episode, such as a collection."""
        if not self.messages["setup"]:
            raise InputError(
                f"{self.path}: has no message on a setup topic, so no controller ran in it"
            )

    def damage_note(self) -> str:
        """Say how much was recovered, or nothing if the bag is whole."""
        count = sum(map(len, self.messages.values()))
        files = ", ".join(map(str, self.damaged))
        return f"{files}: is cut short or damaged; {count} messages were recovered" if files else ""


def read_bag(path: Path, readings: bool = False) -> Bag:
    """Read a bag's folder, or one .mcap or .db3 file, which may be compressed. Any namespace.

    The plant's `readings`, which may be many, are left out unless they are asked for.
    """
    bag, decoder_of = Bag(path), functools.cache(decoder)
    files = _storage_files(path)
    parts: dict[str, list[tuple[int, str, Any]]] = {name: [] for name in files}
    for name, file in files.items():
        try:
            for time, full_name, kind, definition, data in _raw_messages(file):
                topic = _TOPIC_OF.get(kind, full_name.rpartition("/")[2])
                if kind in _TOPIC_OF or (readings and READINGS.get(topic) == kind):
                    if data.startswith(_ZSTD_MAGIC):
                        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
                    parts[name].append((time, topic, decoder_of(kind, definition)(data)))
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror or error}") from None
        except (*_DAMAGE, ValueError, KeyError, RuntimeError):
            bag.damaged.append(file)
    order = _listed_parts(path)
    if not set(order) >= set(parts):
        order = sorted(filter(parts.get, parts), key=lambda name: parts[name][0][0])
    bag.damaged += [path / name for name in order if name not in parts]
    for name in order:
        for time, topic, message in parts.get(name, ()):
            if topic in READINGS:
                bag.readings.append((time, topic, message))
            else:
                bag.messages[topic].append(message)
    for setup in bag.messages["setup"]:
        if setup.format > RECORD_FORMAT:
            raise InputError(
                f"{path}: format: is {setup.format}, but this release reads up to {RECORD_FORMAT}; "
                "upgrade TAMPC"
            )
    return bag


def _listed_parts(folder: Path) -> list[str]:
    """Return the storage files' plain names in the order of metadata.yaml, if that can be read."""
    try:
        information = read_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        matches = (_STORAGE.fullmatch(Path(f).name) for f in information["relative_file_paths"])
        return list(dict.fromkeys(match[1] for match in matches if match))
    except (InputError, KeyError, TypeError):
        return []


def _storage_files(path: Path) -> dict[str, Path]:
    """Return the files by their names without compression, with run_2 before run_10."""
    if not path.exists():
        raise InputError(f"{path}: no such bag")
    matches = [
        (match, file)
        for file in (path.iterdir() if path.is_dir() else [path])
        if (match := _STORAGE.fullmatch(file.name))
    ]
    if not matches:
        raise InputError(
            f"{path}: is not a bag: expected a .mcap or .db3 file, or a folder of them"
        )
    matches.sort(key=lambda pair: re.sub(r"\d+", lambda digits: digits[0].zfill(20), pair[0][0]))
    files: dict[str, Path] = {}
    for match, file in matches:
        files.setdefault(match[1], file)  # a plain file wins over its compressed twin
    return files


def _raw_messages(file: Path) -> Iterator[_Raw]:
    if file.suffix.lower() in (".zst", ".zstd"):
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, file.stem)
            with file.open("rb") as source, plain.open("wb") as target:
                zstandard.ZstdDecompressor().copy_stream(source, target)
            yield from _raw_messages(plain)
    else:
        yield from _from_mcap(file) if file.suffix.lower() == ".mcap" else _from_sqlite(file)


def _from_mcap(file: Path) -> Iterator[_Raw]:
    schemas, kinds = {0: ("", "")}, {}
    with file.open("rb") as stream:
        reader = StreamReader(stream, validate_crcs=True, record_size_limit=_LARGEST_RECORD)
        for record in reader.records:
            if isinstance(record, Schema):
                text = record.data.decode() if record.encoding == "ros2msg" else ""
                schemas[record.id] = record.name, text
            elif isinstance(record, Channel):
                kinds[record.id] = record.topic, *schemas[record.schema_id]
            elif isinstance(record, Message):
                yield record.log_time, *kinds[record.channel_id], record.data


def _from_sqlite(file: Path) -> Iterator[_Raw]:
    with closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True)) as database:
        definitions: dict[str, str] = {}
        with suppress(sqlite3.OperationalError):  # distributions before Iron have no such table
            definitions.update(
                database.execute(
                    "SELECT topic_type, encoded_message_definition FROM message_definitions "
                    "WHERE encoding = 'ros2msg'"
                )
            )
        for time, topic, kind, data in database.execute(
            "SELECT timestamp, name, type, data FROM messages JOIN topics ON topic_id = topics.id "
            "WHERE type LIKE 'tampc_msgs/%' OR type IN (?, ?, ?) ORDER BY messages.id",
            tuple(set(READINGS.values())),
        ):
            yield time, topic, kind, definitions.get(kind, ""), data
