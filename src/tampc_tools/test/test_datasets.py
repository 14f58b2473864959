"""CSV logs and .npz files, as people hold them."""

import json
import re

import numpy as np
import pytest

from tampc_controller.problem.system import System
from tampc_tools.cli import main
from tampc_tools.datasets import npz
from tampc_tools.datasets.loading import load_transitions

PUCK = System(["x", "y"], [-1, -1], [1, 1], name="puck")
LOG = """\
episode,x,y,u0,u1,note
first,0.5,1200.25,-0.5,1,süß
first,-0.125,1201.5,0.25,0,
second,1.125,1202.5,0.75,-1,
second,2.5,1203.5,,,
"""
EXPECTED = {
    "states": [[0.5, 1200.25], [1.125, 1202.5]],
    "actions": [[-0.5, 1], [0.75, -1]],
    "next_states": [[-0.125, 1201.5], [2.5, 1203.5]],
    "episode": [0, 1],
}
HEADER, BODY = LOG.split("\n", 1)
GERMAN = LOG.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": LOG,
    "UTF-8 with a mark": LOG.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": LOG.replace(",", "\t").encode("utf-16"),
    "Windows-1252": GERMAN.replace("120", "1\N{NO-BREAK SPACE}20").encode("cp1252"),
    "old Mac": LOG.replace("\n", "\r"),
    "decimal commas": f"sep=;\n{GERMAN}",
    "thousands points": GERMAN.replace("120", "1.20"),
    "thousands commas": re.sub(r"1(20[\d.]+)", r'"1,\1"', LOG),
    "typographic minus": LOG.replace("-", "\N{MINUS SIGN}"),
    "accountants' minus": re.sub(r"-([\d.]+)", r"(\1)", LOG),
    "title and total": f"Trial of x, by hand\n\n{LOG}Total,4,4807.75,0.5,0,\n,,,,,\n",
    "units": f"Episode, X (m), Y [m], U0 , U1, note\n,m,m,,,\n{BODY}",
    "other order": "\n".join(",".join(line.split(",")[::-1]) for line in LOG.splitlines()),
    "merged cells": LOG.replace("first,-", ",-").replace("second,2", ",2"),
    "joined logs": LOG.replace("second,1", f"{HEADER}\nsecond,1").replace("second", "first"),
    "NumPy's": "# " + LOG.replace(",", "  ") + "# the end\n",
}


@pytest.fixture
def load(tmp_path):
    """Save text or arrays, and return the transitions as lists, with what was told."""

    def load(content, system=PUCK):
        path, told = tmp_path / ("data.npz" if isinstance(content, dict) else "log.CSV"), []
        if isinstance(content, dict):
            np.savez(path, **content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        data = load_transitions(path, system, told.append)
        notes = [note.removeprefix(f"{path}: ") for note in told]
        return {key: each.tolist() for key, each in vars(data).items()}, notes

    return load


@pytest.mark.parametrize("form", SAVED)
def test_a_log_means_the_same_however_it_was_saved(load, form):
    assert load(SAVED[form]) == (EXPECTED, [])


def test_actions_are_found_by_the_systems_names_or_by_plain_ones_with_a_note(load):
    named = System(["x", "y"], [-1, -1], [1, 1], action=["push", "Pull"])
    assert load(LOG.replace("u0,u1", "PUSH,pull"), named) == (EXPECTED, [])
    assert load(LOG.replace("u0,u1", "ux,uy")) == (EXPECTED, ["took ux, uy as the action"])


def test_names_that_differ_only_in_case_are_told_apart(load):
    assert load(LOG.replace("x,y", "v,V"), System(["v", "V"], [-1, -1], [1, 1]))[0] == EXPECTED


def test_an_angle_that_is_marked_as_degrees_is_converted(load):
    dial = System(["yaw"], [-1], [1], angles=["yaw"])
    data, told = load("yaw (°),u0\n90,1\n180,0\n", dial)
    assert data["next_states"] == [[pytest.approx(np.pi)]]
    assert told == ["turned yaw from degrees into radians"]


@pytest.mark.parametrize("cell", ["", "NaN", "#DIV/0!", "about 1"])
def test_a_bad_cell_costs_its_own_steps_and_joins_no_others(load, cell):
    data, (note,) = load(f"x,y,u0,u1\n0,0,0,0\n\n1,0,0,0\n{cell},0,0,0\n3,0,0,0\n4,0,0,0\n")
    assert (data["states"], data["next_states"]) == ([[0, 0], [3, 0]], [[1, 0], [4, 0]])
    assert note.startswith("left out 2 of 4 transitions, from lines 4-5: a value is missing")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "has no rows below its header on line 1"),
        (BODY, "no column is called x, y, u0, u1: the header must name"),
        (LOG.replace("u1", "speed"), "called u1: the header must name x, y, u0, u1, but line 1"),
        (LOG.replace("note", "x"), "line 1: 2 columns are called 'x'"),
        (LOG.replace(".", ","), "line 2 has 9 cells, but the header has 6"),
        (LOG.replace("süß", '"süß'), "line 2: a quote is not closed"),
        (LOG.replace(",120", ",y=120"), "y: 4 of 4 cells are not numbers, such as 'y=1200.25' on"),
        ("x;y;u0;u1\n1,250;0;0;0\n2,500;0;0;0", "line 2: '1,250' may have a decimal comma or be"),
        (HEADER + "\n" * 1_100_000, "1,100,000 lines are over the limit of 1,000,000"),
        (b"PK\x03\x04", "save it as CSV"),
        ({"X": 0, "U": 0}, "has the keys X, U; wanted are states and actions, and optionally"),
        ({"states": 0, "actions": 0, "next_obs": 0}, "has the keys states, actions, next_obs;"),
        (EXPECTED | {"episode": np.array([0, 1], object)}, "holds Python objects"),
        (EXPECTED | {"format": 2}, "format: is 2, but this release reads up to 1"),
        (EXPECTED | {"episode": [0]}, "episode must have shape (2,), not (1,)"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_names_the_file_and_the_cause(load, refusal, tmp_path, content, message):
    found = refusal(load, content)
    assert message in found
    assert found.count(str(tmp_path)) == 1


def test_an_npz_file_needs_only_states_and_actions(load):
    paths = np.stack([EXPECTED["states"], EXPECTED["next_states"]], axis=1)
    assert load(EXPECTED | {"episode": ["b", "a"]}) == (EXPECTED, [])
    assert load({"States": paths, "actions": np.array(EXPECTED["actions"])[:, None]})[0] == EXPECTED


def test_arrays_over_the_limit_are_refused(load, refusal, monkeypatch):
    monkeypatch.setattr(npz, "MAX_BYTES", 100)
    assert "its arrays are over the limit" in refusal(load, EXPECTED)


@pytest.mark.parametrize("length", [0, 100, -30])
def test_an_npz_file_that_is_cut_short_is_refused(tmp_path, refusal, length):
    np.savez_compressed(path := tmp_path / "data.npz", **EXPECTED)
    path.write_bytes(path.read_bytes()[:length])
    assert refusal(load_transitions, path, PUCK, print).startswith(f"{path}: is damaged")


@pytest.mark.slow
def test_a_log_with_a_dropout_trains_a_good_model(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    actions = np.random.default_rng(0).uniform(-1, 1, (500, 2))
    rows = np.c_[1 + 0.03 * (actions.cumsum(axis=0) - actions), actions]
    rows[480, :2] = 0  # among the rows that are held out
    np.savetxt("log.csv", rows, delimiter=",", header="x,y,east,north")
    (tmp_path / "puck.yaml").write_text(
        "{name: puck, state: [x, y], action: [east, north], action_low: [-1, -1], "
        "action_high: [1, 1]}"
    )
    line = "train log.csv --world puck.yaml --out model --json scores --epochs 20"
    assert main(line.split()) == 0
    assert "log.csv: left out 2 of 499 transitions, from lines 481-482" in capsys.readouterr().err
    assert json.loads((tmp_path / "scores").read_text())["position_error"] < 0.05
