"""A program written against a release keeps working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest


def pinned_and_present(v1, kind):
    command = [sys.executable, Path(__file__).with_name("interface.py"), kind]
    present = json.loads(subprocess.check_output(command, timeout=300))[kind]
    return json.loads((v1 / "interface.json").read_text())[kind], present


@pytest.mark.parametrize("kind", ["flags", "launch", pytest.param("nodes", marks=pytest.mark.slow)])
def test_no_public_name_is_lost(v1, kind):
    pinned, present = pinned_and_present(v1, kind)
    lost = [(owner, name) for owner in pinned for name in {*pinned[owner]} - {*present[owner]}]
    assert lost == []


def test_messages_gain_fields_only_at_their_end(v1):
    pinned, present = pinned_and_present(v1, "messages")
    assert {name: present[name][: len(fields)] for name, fields in pinned.items()} == pinned


@pytest.mark.slow
def test_a_program_that_uses_every_public_python_name(v1, tmp_path):
    assert subprocess.check_output([sys.executable, v1 / "program.py", tmp_path]) == b"done\n"
