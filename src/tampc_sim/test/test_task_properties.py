"""Whatever a file holds, the loader gives a sound task or one line that names the file."""

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tampc_common.errors import InputError
from tampc_sim.task import BUILT_IN_TASKS, Task, load_task

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=200)
SAMPLE = (BUILT_IN_TASKS / "peg-u.yaml").read_bytes()

numbers = st.floats() | st.integers() | st.floats(-1, 1)
scalars = st.none() | st.booleans() | numbers | st.text(max_size=8) | st.dates() | st.binary()
keys = st.sampled_from([*Task.model_fields, "center", "size", "yaw", "x", "y"]) | scalars
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=8,
)
points = st.lists(st.floats(-5, 5), min_size=2, max_size=2)
sizes = st.lists(st.floats(0.001, 2), min_size=2, max_size=2)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tasks") / "a task.yaml"


def assert_sound_or_refused(path):
    try:
        task = load_task(path)
    except InputError as error:
        message = str(error)
    else:
        assert np.isfinite([*task.start, *task.goal, task.as_goal().tolerance]).all()
        assert all(min(wall.size) > 0 for wall in task.walls)
        return
    assert message.startswith(f"{path}: ")
    assert len(message.splitlines()) == 1


@SEEDED
@given(st.dictionaries(keys, values, min_size=1, max_size=2))
@pytest.mark.slow
def test_any_value_under_any_key(path, changes):
    path.write_text(yaml.safe_dump(yaml.safe_load(SAMPLE) | changes, sort_keys=False))
    assert_sound_or_refused(path)


@SEEDED
@given(
    st.integers(0, len(SAMPLE)),
    st.integers(0, 20),
    st.binary(max_size=6) | st.text("[]{}:,&*!|>?-#'\"\n\t% <=~", max_size=6).map(str.encode),
)
def test_any_damage_to_the_bytes(path, at, length, junk):
    path.write_bytes(SAMPLE[:at] + junk + SAMPLE[at + length :])
    assert_sound_or_refused(path)


@SEEDED
@given(
    points,
    st.lists(st.fixed_dictionaries({"center": points, "size": sizes}), max_size=3),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n"]),
)
@pytest.mark.slow
def test_a_good_task_comes_back_as_it_was_written(path, goal, walls, encoding, newline):
    content = {"name": "Zoë", "world": "peg", "start": [9, 9], "goal": goal, "walls": walls}
    path.write_text(yaml.safe_dump(content, allow_unicode=True), encoding, newline=newline)
    assert load_task(path) == Task(**content)
