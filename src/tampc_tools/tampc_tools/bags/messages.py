"""Our message types without ROS, from the same definitions that colcon builds."""

import functools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tampc_common.fields import Fields
from tampc_common.readings import Reading
from tampc_controller.methods import records

TOPICS = {  # that a bag holds, and the type of each
    topic: f"tampc_msgs/msg/{kind}" for topic, kind in (records.TOPICS | {"scene": "Scene"}).items()
}
READINGS = {  # of the plant, which a bag holds besides
    "pose": "geometry_msgs/msg/PoseStamped",
    "wrench": "geometry_msgs/msg/WrenchStamped",
    "joint_states": "sensor_msgs/msg/JointState",  # of the driver of an arm that holds the tool
    "joints": "sensor_msgs/msg/JointState",  # of a whole arm, with its external torques
}
KINDS = TOPICS | READINGS

DEFINITIONS = Path(__file__).parents[1] / "data" / "msg"


@functools.cache
def typestore() -> Typestore:
    """Return Jazzy's types and ours."""
    store = get_typestore(Stores.ROS2_JAZZY)
    types: dict[str, Any] = {}
    for path in DEFINITIONS.glob("*.msg"):
        types |= get_types_from_msg(path.read_text("utf-8"), f"tampc_msgs/msg/{path.stem}")
    store.register(types)
    return store


def serialised(kind: str, fields: Mapping[str, Any], nanoseconds: int) -> bytes:
    """Return a message with these `fields` and a header stamped `nanoseconds`, as CDR."""
    return bytes(typestore().serialize_cdr(as_message(kind, fields, nanoseconds), kind))


def as_message(kind: str, fields: Mapping[str, Any], nanoseconds: int = 0) -> Any:
    """Return a message as a bag's are read. Its frame is the field `frame_id`, if there is one."""
    seconds, rest = divmod(nanoseconds, 10**9)
    header = {"stamp": {"sec": seconds, "nanosec": rest}, "frame_id": fields.get("frame_id", "")}
    return _built(kind, {"header": header, **fields})


def reading_fields(
    reading: Reading, frame: str, joints: Mapping[str, float]
) -> Iterator[tuple[str, Fields]]:
    """Yield the topic and the fields of each message that tells of a plant. `joints` are in rad."""

    def vector(values: Any) -> Fields:
        return dict(zip("xyzw", map(float, values), strict=False))

    if joints:
        angles = {"name": list(joints), "position": list(joints.values())}
        yield "joint_states", angles | {"velocity": [], "effort": []}
    wrench = {"force": vector(reading.force), "torque": vector(np.zeros(3))}
    yield "wrench", {"frame_id": frame, "wrench": wrench}
    pose = {"position": vector(reading.position), "orientation": vector(reading.orientation)}
    yield "pose", {"frame_id": frame, "pose": pose}


def decoder(kind: str, definition: str) -> Callable[[bytes], Any]:
    """Return what reads messages that were recorded with `definition`, or with ours if it is empty.

    They come out in today's form: a field that they lack is zero or empty.
    """
    store = typestore()
    if definition:
        types = get_types_from_msg(definition, kind)
        if any(store.fielddefs.get(name) != fields for name, fields in types.items()):
            then = get_typestore(Stores.EMPTY)
            then.register(types)
            return lambda data: _upgraded((Nodetype.NAME, kind), then.deserialize_cdr(data, kind))
    return lambda data: store.deserialize_cdr(data, kind)


def _upgraded(declared: Any, old: Any) -> Any:
    """Return the value of a `declared` type that has all of `old`, which may be None."""
    form, detail = declared
    if form == Nodetype.NAME:
        store = typestore()
        fields = store.fielddefs[detail][1]
        return store.types[detail](
            *(_upgraded(of, getattr(old, name, None)) for name, of in fields)
        )
    if form == Nodetype.BASE:
        return old if old is not None else {"string": "", "bool": False}.get(detail[0], 0)
    if detail[0][0] == Nodetype.NAME or detail[0][1][0] == "string":
        return [_upgraded(detail[0], each) for each in old or ()]
    return np.empty(0, detail[0][1][0]) if old is None else old


def _built(kind: str, fields: Mapping[str, Any]) -> Any:
    store = typestore()
    values = {name: _value(declared, fields[name]) for name, declared in store.fielddefs[kind][1]}
    return store.types[kind](**values)


def _value(declared: Any, value: Any) -> Any:
    form, detail = declared
    if form == Nodetype.NAME:
        return _built(detail, value)
    if form != Nodetype.SEQUENCE:
        return value
    if detail[0][0] == Nodetype.NAME or detail[0][1][0] == "string":
        return [_value(detail[0], each) for each in value]
    return np.ascontiguousarray(value, detail[0][1][0])
