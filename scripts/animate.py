"""Film the 3-D view of a bag in Chromium: python scripts/animate.py BAG FILE [TIME ...].

Each TIME is a place of the slider; by default they are spread over the episode. One gives a still.
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tampc_tools.bags.reader import read_bag
from tampc_tools.views.browser.page import Page
from tampc_tools.views.browser.port import address, choose_port
from tampc_tools.views.history import History
from tampc_tools.views.instant import count_instants

SIZE = {"width": 1040, "height": 700}
FRAMES, FRAME_MILLISECONDS, LAST_MILLISECONDS = 40, 250, 2000
# Resolves once the page has drawn a few frames more.
DRAWN = "async () => { for (let i = 0; i < 6; i++) await new Promise(requestAnimationFrame); }"


def film(history: History, times: list[int]) -> list[Image.Image]:
    """Return a picture of the page at each of `times`."""
    port, frames = choose_port(0), []
    with Page(history, port) as view, sync_playwright() as playwright:
        view.refresh()
        flags = ["--enable-unsafe-swiftshader"]
        program = shutil.which("chromium") or shutil.which("google-chrome")  # or Playwright's own
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        page = browser.new_page(viewport=SIZE)
        page.set_default_timeout(120_000)
        page.goto(f"{address(port)}?fixedDpr=1")
        page.add_style_tag(content=".mantine-Notifications-root { display: none }")
        for time in times:
            view.seek(time)
            while not page.locator(f'[role=slider][aria-valuenow="{time}"]').count():
                view.refresh()
                page.wait_for_timeout(100)
            page.evaluate(DRAWN)
            frames.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
        browser.close()
    return frames


def main(bag: str, out: str, *chosen: str) -> None:
    """Write the picture or the animation."""
    history = History.of(read_bag(Path(bag), readings=True))
    last = count_instants(history.stories[0]) - 1
    times = [min(int(each), last) for each in chosen] or [*range(0, last, last // FRAMES + 1), last]
    frames = film(history, times)
    sample = Image.new("RGB", (SIZE["width"], 3 * SIZE["height"]))
    for row in range(3):
        sample.paste(frames[row * (len(frames) - 1) // 2], (0, row * SIZE["height"]))
    palette = sample.quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    durations = [FRAME_MILLISECONDS] * len(rest) + [LAST_MILLISECONDS]
    moving = {"save_all": True, "append_images": rest, "duration": durations, "loop": 0}
    first.save(out, optimize=True, **(moving if rest else {}))


if __name__ == "__main__":
    main(*sys.argv[1:])
