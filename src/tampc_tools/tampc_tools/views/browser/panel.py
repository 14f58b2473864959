"""The words, the chart and the legend beside the scene, as HTML. All text is escaped here."""

from collections.abc import Collection
from html import escape
from itertools import groupby
from pathlib import Path

import numpy as np

from tampc_controller.problem.decision import Mode
from tampc_tools.views.explanation import MODE_NAMES, counted
from tampc_tools.views.instant import Instant
from tampc_tools.views.layers import GOAL, INK, LAYERS, MODE_COLORS, TRAP

_MODE_MEANINGS = {
    Mode.NOMINAL: "moves as its model predicts",
    Mode.NON_NOMINAL: "meets something unexpected",
    Mode.RECOVERY: "backs out of a trap",
}
_WIDTH, _HEIGHT, _STRIP = 340, 78, 8  # of the chart, and of the modes under it
_DECADES = 2.5  # of the chart, each side of the threshold
_GREY = "#56616d"


def status(instant: Instant, note: str) -> str:
    """Return what is being done and why, and then the `note`."""
    story, moment = instant.story, instant.moment
    title = instant.scene.task if instant.scene else story.setup.world if story else "TAMPC"
    method = f"{Path(story.setup.method).name}, seed {story.setup.seed}" if story else ""
    color, headline, counts = _GREY, "", ""
    words = " ".join(instant.sentences) or ("No step was made." if story else "No goal yet.")
    if moment:
        color = MODE_COLORS[moment.mode]
        surprised = moment.contact and moment.mode is Mode.NOMINAL  # the mode follows a step later
        meaning = _MODE_MEANINGS[Mode.NON_NOMINAL if surprised else moment.mode]
        headline = "" if instant.search else f"It {meaning}."
        traps, contacts = counted(len(moment.traps), "trap"), len(moment.contacts)
        counts = f"Step {moment.step} · {traps} · {counted(contacts, 'contact')} felt"
    if ending := instant.ending:
        outcome, _, reason = ending.partition(":")
        color = GOAL if outcome == "reached" else TRAP
        headline, words = "", f"{outcome.replace('_', ' ').capitalize()}:{reason}."
    return _block(
        f'<b style="font-size:18px">{escape(title)}</b> '
        f'<span style="color:{_GREY}">{escape(method)}</span>'
        f'<div style="color:{_GREY}">The robot is blind, and feels its way to the goal.</div>'
        f'<div id="why" style="min-height:7.2em;margin:6px 0;padding:5px 9px;background:#f3f5f7;'
        f'border-left:6px solid {color}"><b style="display:block">{headline}</b>'
        f"{escape(words)}</div>"
        f'<div id="counts">{counts}&nbsp;<b id="note" style="float:right">{escape(note)}</b></div>'
    )


def chart(instant: Instant) -> str:
    """Return each step's prediction error against its threshold, above its mode."""
    story, moment = instant.story, instant.moment
    if not (story and moment):
        return ""
    steps = story.steps
    pitch, middle = _WIDTH / len(steps), _HEIGHT / 2
    statuses = [story.by_step["status"][step] for step in steps]
    with np.errstate(all="ignore"):
        ratios = np.log10(
            np.divide(*np.array([(s.prediction_error, s.threshold) for s in statuses]).T)
        )
    heights = middle * (
        1 - np.nan_to_num(ratios, nan=-_DECADES).clip(-_DECADES, _DECADES) / _DECADES
    )
    stride = len(steps) // _WIDTH + 1  # of several steps to a pixel, the largest error shows
    peaks = np.minimum.reduceat(heights, range(0, len(steps), stride))
    line = " ".join(f"{(stride * i + 0.5) * pitch:.1f},{y:.0f}" for i, y in enumerate(peaks))
    strip, made = "", 0
    for mode, run in groupby(each.mode for each in statuses):
        count = len(list(run))
        strip += (
            f'<rect x="{made * pitch:.1f}" y="{_HEIGHT + 2}" width="{count * pitch:.1f}" '
            f'height="{_STRIP}" fill="{MODE_COLORS[Mode(mode)]}"/>'
        )
        made += count
    cursor = (len(instant.steps) - 0.5) * pitch
    return _block(
        f'<div id="error"><b>Prediction error</b> {moment.prediction_error:.1f}, against a '
        f'<span style="color:{TRAP}">threshold</span> of {moment.threshold:.1f}</div>'
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT + _STRIP + 2}" style="display:block;width:100%">'
        f'<rect width="{_WIDTH}" height="{middle}" fill="#fdf1dc"/>'
        f'<rect y="{middle}" width="{_WIDTH}" height="{middle}" fill="#f3f5f7"/>'
        f'<path d="M0 {middle}H{_WIDTH}" stroke="{TRAP}" stroke-dasharray="4 3"/>'
        f'<polyline points="{line}" fill="none" stroke="{INK}" stroke-width="1.2"/>{strip}'
        f'<rect x="{cursor:.1f}" width="{_WIDTH}" height="100%" fill="#fff" opacity="0.7"/>'
        f'<text x="3" y="11" font-size="10" fill="{_GREY}">above the line, it is surprised</text>'
        f'<path d="M{cursor:.1f} 0v{_HEIGHT + _STRIP + 2}" stroke="{_GREY}"/></svg>'
    )


def legend(layers: Collection[str]) -> str:
    """Return the meaning of the path's colours, and of each of `layers`."""
    keys = [
        ("━", color, f"{MODE_NAMES[mode].lower()} path: {_MODE_MEANINGS[mode]}")
        for mode, color in MODE_COLORS.items()
    ]
    keys += [
        (e.symbol, e.color, e.meaning) for e in LAYERS.values() if e.symbol and e.name in layers
    ]
    return _block(
        "".join(
            f'<div><b style="display:inline-block;width:20px;text-align:center;color:{color}">'
            f"{symbol}</b> {meaning}</div>"
            for symbol, color, meaning in keys
        )
    )


def message(text: str) -> str:
    """Return a plain paragraph."""
    return _block(f'<div style="color:{_GREY}">{escape(text)}</div>') if text else ""


def _block(html: str) -> str:
    style = (
        f"padding:2px 12px 6px;font-size:13px;line-height:1.35;overflow-wrap:anywhere;color:{INK}"
    )
    return f'<div style="{style}">{html}</div>'
