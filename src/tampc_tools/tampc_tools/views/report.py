"""A bag as one HTML page, which needs no other file and no network."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from tampc_common.files import written_whole
from tampc_tools.bags.reader import Bag
from tampc_tools.views.explanation import MODE_NAMES
from tampc_tools.views.history import History
from tampc_tools.views.instant import Instant, refusing_damage
from tampc_tools.views.layers import LAYERS, MODE_COLORS, Change
from tampc_tools.views.shapes import Mesh, Shape, Solid
from tampc_tools.views.story import Story

_PAGE = Path(__file__).parents[1] / "data" / "report"
_DECIMALS = 4  # of arrays: a tenth of a millimetre
_CHARTED = ("step", "mode", "prediction_error", "threshold", "force", "costs")

_Hulls = dict[Mesh, int]  # each mesh that is drawn, with its number


def write_report(bag: Bag, path: Path) -> None:
    """Write the page of every episode in `bag`, whole or not at all."""
    bag.require_episode()
    with refusing_damage(bag.path):
        history, hulls = History.of(bag), _Hulls()
        content = {
            "modes": {mode: [MODE_NAMES[mode], color] for mode, color in MODE_COLORS.items()},
            "layers": {e.name: [e.symbol, e.color, e.meaning] for e in LAYERS.values()},
            "task": history.scene.task if history.scene else None,
            "damaged": bool(bag.damaged),
            "episodes": [_episode(story, history.scene, hulls) for story in history.stories],
            "hulls": [mesh.coarse.vertices for mesh in hulls],
        }
    # With no "<" in it, no text in the data can end its element or begin another.
    data = json.dumps(content, default=_plain, separators=(",", ":")).replace("<", "\\u003c")
    page = (_PAGE / "page.html").read_text("utf-8")
    for name in ("page.css", "scene.js", "charts.js", "page.js"):
        page = page.replace(f"/* {name} */", (_PAGE / name).read_text("utf-8"))
    with written_whole(path) as scratch:
        scratch.write_text(page.replace("/* data */", data), encoding="utf-8")


def _episode(story: Story, scene: Any, hulls: _Hulls) -> dict[str, Any]:
    """Return an episode's steps, each with only what differs from the one before."""

    def drawn(instant: Instant, change: Change) -> dict[str, Any]:
        layers = (e for e in LAYERS.values() if e.change == change and e.name != "floor")
        return {e.name: [_shape(shape, hulls) for shape in e.shapes(instant)] for e in layers}

    changes = []
    last: dict[str, Any] = {}
    for index, step in enumerate(story.steps):
        instant = Instant(story, scene, index)
        assert instant.moment
        now = {key: _plain(getattr(instant.moment, key)) for key in _CHARTED}
        now |= {"why": " ".join(instant.sentences), "trap_count": len(instant.moment.traps)}
        now |= {f"layer {name}": each for name, each in drawn(instant, "always").items()}
        instant.steps = [step]  # so that a layer that grows gives what this step adds
        now["added"] = drawn(instant, "grows")
        changes.append({key: value for key, value in now.items() if value != last.get(key, ...)})
        last = now
    setup, ending, whole = story.setup, story.ending, Instant(story, scene)
    return {
        "world": setup.world,
        "method": Path(setup.method).name,
        "seed": str(setup.seed),
        "outcome": ending.outcome if ending else "",
        "reason": ending.reason if ending else "",
        "flat": whole.is_flat,
        "extent": whole.extent,
        "backdrop": drawn(whole, "never"),
        "changes": changes,
    }


def _shape(shape: Shape, hulls: _Hulls) -> dict[str, Any]:
    values = {"kind": type(shape).__name__, **vars(shape)}
    if isinstance(shape, Solid) and isinstance(shape.form, Mesh):
        values["form"] = hulls.setdefault(shape.form, len(hulls))
    return {key: _plain(value) for key, value in values.items()}


def _plain(value: Any) -> Any:
    """Return `value` in JSON's own types, with null for a number that is not finite."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray):
        return np.nan_to_num(value).round(_DECIMALS).tolist()
    if isinstance(value, float):
        return float(f"{value:.5g}") if np.isfinite(value) else None
    return value
