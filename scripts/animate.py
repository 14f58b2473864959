"""Draw the first episode of a simulated bag as a GIF: python scripts/animate.py BAG FILE."""

import sys
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from PIL import Image

from tampc_tools.bags.reader import read_bag
from tampc_tools.views.explanation import explain
from tampc_tools.views.story import MODE_COLORS, Story, rows, stories_in

FRAME_MILLISECONDS, LAST_MILLISECONDS = 140, 2000


def box(x: float, y: float, length: float, width: float, yaw: float, **style: Any) -> Rectangle:
    """Return a rectangle about its centre."""
    corner = (x - length / 2, y - width / 2)
    return Rectangle(corner, length, width, angle=np.degrees(yaw), rotation_point="center", **style)


def draw(axes: Axes, story: Story, scene: Any, step: int) -> None:
    """Draw the episode as it stood after `step`."""
    moment, size = story.moment(step), scene.body_size
    for wall in rows(scene.walls):
        axes.add_patch(box(*wall, facecolor="#c9cfd6"))
    axes.add_patch(Circle(story.goal, story.setup.tolerance, color="#009e73", alpha=0.5))
    legs, modes = zip(*map(story.leg, range(step + 1)), strict=True)
    axes.add_collection(LineCollection(legs, colors=[MODE_COLORS[mode] for mode in modes]))
    axes.plot(*moment.route.T, ":", color="#009e73")
    axes.plot(*moment.contacts[:, :2].T, "k.")
    axes.plot(*moment.traps.T, "X", color="#d1261a", markersize=8)
    color = MODE_COLORS[moment.mode]
    axes.add_patch(box(*moment.next_position, size, size, moment.next_yaw, color=color, alpha=0.6))
    caption = textwrap.fill(f"Step {step}. {explain(moment)[0]}", 62)
    axes.text(0.02, -0.01, caption, transform=axes.transAxes, va="top", fontsize=9)
    key = "grey: walls, unseen    dots: contacts felt    crosses: traps    dotted: route"
    axes.text(0.02, 1.01, key, transform=axes.transAxes, fontsize=8, color="#4a5561")


def main(bag_path: str, out: str) -> None:
    """Write the animation."""
    bag = read_bag(Path(bag_path))
    story, scene = stories_in(bag.messages)[0], bag.messages["scene"][0]
    places = np.vstack([story.goal, *(story.leg(step)[0] for step in story.steps)])
    centre = (places.min(axis=0) + places.max(axis=0)) / 2
    half = np.array([1.5, 1]) * (np.ptp(places, axis=0) / [3, 2] + 2.5 * scene.body_size).max()
    canvas = FigureCanvasAgg(Figure(figsize=(4.8, 3.9), dpi=100))
    axes, frames = canvas.figure.add_axes((0, 0.11, 1, 0.82)), []
    for step in story.steps:
        axes.clear()
        draw(axes, story, scene, step)
        xlim, ylim = zip(centre - half, centre + half, strict=True)
        axes.set(xlim=xlim, ylim=ylim, aspect="equal")
        axes.set_axis_off()
        canvas.draw()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    durations = [FRAME_MILLISECONDS] * (len(frames) - 1) + [LAST_MILLISECONDS]
    frames[0].save(out, save_all=True, append_images=frames[1:], duration=durations, loop=0)


if __name__ == "__main__":
    main(*sys.argv[1:])
