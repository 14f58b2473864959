import math
from typing import Annotated, Literal

import pytest
from pydantic import StrictBool, ValidationError

from tampc_common.schema import Count, Number, Schema, described, format_version


class Shelf(Schema):
    size: tuple[Number, Number]


class Room(Schema):
    format: Annotated[Count, format_version(2)] = 1
    height: Number = described(2.5, "In metres", gt=0)
    doors: Count = 1
    shelves: tuple[Shelf, ...] = ()


class Lamp(Schema):
    sign: Literal[1, -1]
    colour: Literal["red", "green"]
    lit: StrictBool
    label: str


def test_valid_data_becomes_an_immutable_record():
    room = Room.parse({"format": 2, "height": 3, "shelves": [{"size": [1, 0.5]}]}, "room.yaml")
    assert (room.height, room.doors, room.shelves[0].size) == (3, 1, (1, 0.5))
    with pytest.raises(ValidationError, match="frozen"):
        room.height = 4


def test_quoted_values_are_read_as_unquoted_ones():
    quoted = {"height": " 3e0", "doors": "0500", "shelves": [{"size": ["0.1", "-.2"]}]}
    assert Room.parse(quoted, "") == Room(height=3, doors=500, shelves=[{"size": [0.1, -0.2]}])
    assert Room.parse({"doors": 5e2}, "").doors == 500
    lamp = Lamp.parse({"sign": "-1", "colour": "Red", "lit": "false", "label": "1"}, "")
    assert lamp.model_dump() == {"sign": -1, "colour": "red", "lit": False, "label": "1"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"hieght": 1}, "unknown key 'hieght': did you mean 'height'?"),
        ({"zzz": 1}, "unknown key 'zzz': choose from doors, format, height, shelves"),
        ({"shelves": [{"sise": [1, 1]}]}, "unknown key 'shelves[0].sise': did you mean 'size'?"),
        ({"shelves": [{}]}, "shelves[0].size: is missing"),
        ({"shelves": 3}, "shelves: should be a list, not 3"),
        (
            {"shelves": [{"size": [1, 2, 3]}]},
            "shelves[0].size: should have at most 2 items, not 3",
        ),
        ({"height": 0}, "height: should be greater than 0, not 0"),
        ({"height": True}, "height: should be a valid number, not True"),
        ({"height": "2 m"}, "height: should be a valid number, not '2 m'"),
        ({"height": math.inf}, "height: should be a finite number, not inf"),
        ({"height": "0,5"}, "height: should be a valid number, not '0,5'"),
        ({"doors": 1.5}, "doors: should be a valid integer, not 1.5"),
        ({"format": 3}, "format: is 3, but this release reads up to 2; upgrade TAMPC"),
    ],
)
def test_an_error_names_the_source_the_key_and_the_cause(refusal, data, message):
    assert refusal(Room.parse, data, "room.yaml") == f"room.yaml: {message}"
