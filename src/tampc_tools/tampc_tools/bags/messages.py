"""Our message types without ROS, from the same definitions that colcon builds."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tampc_controller import records

TOPICS = {  # that a bag holds, and the type of each
    topic: f"tampc_msgs/msg/{kind}" for topic, kind in (records.TOPICS | {"scene": "Scene"}).items()
}

_DEFINITIONS = Path(__file__).parents[1] / "data" / "msg"


@functools.cache
def typestore() -> Typestore:
    """Return Jazzy's types and ours."""
    store = get_typestore(Stores.ROS2_JAZZY)
    types: dict[str, Any] = {}
    for path in _DEFINITIONS.glob("*.msg"):
        types |= get_types_from_msg(path.read_text("utf-8"), f"tampc_msgs/msg/{path.stem}")
    store.register(types)
    return store


def serialised(kind: str, fields: Mapping[str, Any], nanoseconds: int) -> bytes:
    """Return a message with these `fields` and a header stamped `nanoseconds`, as CDR."""
    seconds, rest = divmod(nanoseconds, 10**9)
    header = {"stamp": {"sec": seconds, "nanosec": rest}, "frame_id": ""}
    return bytes(typestore().serialize_cdr(_built(kind, {"header": header, **fields}), kind))


def _built(kind: str, fields: Mapping[str, Any]) -> Any:
    store = typestore()
    values = {name: _value(declared, fields[name]) for name, declared in store.fielddefs[kind][1]}
    return store.types[kind](**values)


def _value(declared: Any, value: Any) -> Any:
    form, detail = declared
    if form == Nodetype.NAME:
        return _built(detail, value)
    if form == Nodetype.SEQUENCE and not isinstance(value, np.ndarray):
        return [_value(detail[0], each) for each in value]
    return np.ascontiguousarray(value, np.float64) if form == Nodetype.SEQUENCE else value
