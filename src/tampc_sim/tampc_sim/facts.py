"""What is known of each world without simulating it."""

import math
from dataclasses import dataclass

from tampc_common.errors import InputError, suggest
from tampc_sim.geometry import Disc, Square


@dataclass(frozen=True)
class PaperRule:
    """The constants of the paper's rule of success."""

    probe: Square | Disc  # a grid node is blocked if this touches a wall there
    threshold: float  # m of wall-aware distance, below which a run succeeds
    straight_line_off_grid: bool  # otherwise a state off the grid repeats the last distance


@dataclass(frozen=True)
class WorldFacts:
    """One row of `WORLDS`."""

    layout: tuple[str, ...]  # the entries of a state
    start_ranges: dict[str, tuple[float, float]]  # a start's entries, and their range in training
    footprint: Square  # of the object that is moved
    tolerance: float  # m from the goal that counts as reached
    paper_rule: PaperRule
    paper_conditions: dict[str, float | bool]  # task keys that make it like the paper's simulator
    inserts: bool = False  # the goal is reached only when the peg is in the hole


WORLDS = {
    "peg": WorldFacts(
        layout=("x", "y", "z", "force_x", "force_y"),
        start_ranges={"x": (-0.5, 0.5), "y": (-0.5, 0.5)},
        footprint=Square(0.03),
        tolerance=0.02,
        paper_rule=PaperRule(Square(0.03), threshold=0.05, straight_line_off_grid=False),
        paper_conditions={"force_noise": 1.45, "creep": 0.001},
    ),
    "block": WorldFacts(
        layout=("x", "y", "yaw", "force_x", "force_y"),
        start_ranges={"x": (-0.5, 0.5), "y": (-0.5, 0.5), "yaw": (-math.pi, math.pi)},
        footprint=Square(0.3),
        tolerance=0.0775,
        paper_rule=PaperRule(Disc(0.15), threshold=0.3, straight_line_off_grid=True),
        paper_conditions={"loose": True},
    ),
    "arm": WorldFacts(
        layout=("x", "y", "z", "force_x", "force_y"),
        start_ranges={"x": (0.45, 0.65), "y": (-0.1, 0.1)},
        footprint=Square(0.02),  # round the peg
        tolerance=0.015,
        paper_rule=PaperRule(Disc(0.01), threshold=0.02, straight_line_off_grid=False),
        paper_conditions={},
        inserts=True,
    ),
}


def world_name(name: str) -> str:
    """Return the key of `WORLDS` that `name` spells, in any case."""
    key = name.strip().lower()
    if key not in WORLDS:
        raise InputError(f"unknown world '{name}': {suggest(key, WORLDS)}")
    return key
