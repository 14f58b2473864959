"""What users stored with release 1, and what they wrote against it. Never regenerate v1/."""

from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def v1():
    return Path(__file__).parent / "v1"
