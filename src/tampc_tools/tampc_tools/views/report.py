"""A bag as one HTML page, which needs no other file and no network."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from tampc_common.errors import InputError
from tampc_common.files import written_whole
from tampc_tools.bags.reader import Bag
from tampc_tools.views.explanation import MODE_NAMES, explain
from tampc_tools.views.story import MODE_COLORS, Story, rows, stories_in

_PAGE = Path(__file__).parents[1] / "data" / "report"
_DECIMALS = 4  # of arrays: a tenth of a millimetre


def write_report(bag: Bag, path: Path) -> None:
    """Write the page of every episode in `bag`, whole or not at all."""
    bag.require_episode()
    try:
        content = {
            "modes": {mode: [MODE_NAMES[mode], color] for mode, color in MODE_COLORS.items()},
            "scene": _scene(bag),
            "damaged": bool(bag.damaged),
            "episodes": [_episode(story) for story in stories_in(bag.messages)],
        }
    except ValueError as error:
        raise InputError(f"{bag.path}: holds a damaged message: {error}") from None
    # With no "<" in it, no text in the data can end its element or begin another.
    data = json.dumps(_plain(content), separators=(",", ":")).replace("<", "\\u003c")
    page = (_PAGE / "page.html").read_text("utf-8")
    for name in ("page.css", "drawing.js", "page.js"):
        page = page.replace(f"/* {name} */", (_PAGE / name).read_text("utf-8"))
    with written_whole(path) as scratch:
        scratch.write_text(page.replace("/* data */", data), encoding="utf-8")


def _scene(bag: Bag) -> dict[str, Any] | None:
    if not bag.messages["scene"]:
        return None
    scene = bag.messages["scene"][-1]
    return {"task": scene.task, "walls": rows(scene.walls), "body_size": scene.body_size}


def _episode(story: Story) -> dict[str, Any]:
    """Return an episode's steps, each with only what differs from the one before."""
    changes = []
    last: dict[str, Any] = {}
    for moment in map(story.moment, story.steps):
        now = _plain({each.name: getattr(moment, each.name) for each in fields(moment)})
        now["why"] = " ".join(explain(moment))
        changes.append({key: value for key, value in now.items() if value != last.get(key, ...)})
        last = now
    setup, ending = story.setup, story.ending
    return {
        "world": setup.world,
        "method": Path(setup.method).name,
        "seed": str(setup.seed),
        "goal": _plain(story.goal),
        "tolerance": _plain(setup.tolerance),
        "outcome": ending.outcome if ending else "",
        "reason": ending.reason if ending else "",
        "changes": changes,
    }


def _plain(value: Any) -> Any:
    """Return `value` in JSON's own types, with null for a number that is not finite."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray):
        return np.nan_to_num(value).round(_DECIMALS).tolist()
    if isinstance(value, float):
        return float(f"{value:.5g}") if np.isfinite(value) else None
    return value
