"""The 3-D view as a user meets it: the `tampc` command, and a page in headless Chromium."""

import io
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest

HUNG_SECONDS = 120  # not a measure of speed: only a hang takes this long
CAMERA = {  # the first thing that a page says
    "type": "ViewerCameraMessage",
    **{
        "wxyz": [1, 0, 0, 0],
        "position": [0, 0, 1],
        "look_at": [0, 0, 0],
        "up_direction": [0, 1, 0],
    },
    **{"fov": 1.0, "near": 0.1, "far": 10.0, "image_height": 1, "image_width": 1},
}


class Served:
    """`tampc` with some arguments, once it has said where its view is."""

    def __init__(self, process, log):
        self.process, self._log = process, log
        self.url = self.await_output(r"view: (\S+)")[1]
        self.port = urlsplit(self.url).port

    def await_output(self, pattern):
        deadline = time.monotonic() + HUNG_SECONDS
        while not (match := re.search(pattern, output := self._log.read_text())):
            assert self.process.poll() is None, output
            assert time.monotonic() < deadline, output
            time.sleep(0.05)
        return match

    @contextmanager
    def visit(self):
        """Be a page's connection, without the cost of a browser."""
        import msgspec
        import viser
        from websockets.sync.client import connect

        protocol, url = f"viser-v{viser.__version__}", self.url.replace("http", "ws")
        with connect(
            url, subprotocols=[protocol], proxy=None, max_size=None, max_queue=None
        ) as link:
            link.send(msgspec.msgpack.encode(CAMERA))
            yield

    def finish(self):
        """Press Ctrl-C, and return the exit status and all that was printed."""
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(HUNG_SECONDS), self._log.read_text()


class Tab:
    """An open page of the view."""

    def __init__(self, page):
        self.page = page

    def says(self, part, pattern):
        """Wait until the element with the id `part` has text that matches."""
        found = self.page.locator(f"#{part}", has_text=re.compile(pattern))
        return found.text_content()

    def press(self, button):
        self.page.get_by_role("button", name=button, exact=True).dispatch_event("click")

    def pixels(self, wanted):
        """Return the (x, y) of the scene's pixels whose red, green and blue are as `wanted`."""
        from PIL import Image

        box = self.page.locator("canvas").first.bounding_box()
        image = Image.open(io.BytesIO(self.page.screenshot(clip=box))).convert("RGB")
        return np.argwhere(wanted(*np.array(image, int).T))

    def until(self, condition):
        deadline = time.monotonic() + HUNG_SECONDS
        while not (value := condition()):
            assert time.monotonic() < deadline, "the page never came to show it"
            self.page.wait_for_timeout(200)
        return value

    def drag_goal(self, pixels):
        """Drag the handle's x arrow, which is crimson, so far along itself."""

        def arrow():
            found = self.pixels(lambda r, g, b: (r > 200) & (g < 90) & (b > g + 25) & (b < 130))
            return [found] if len(found) > 30 else None

        (found,) = self.until(arrow)
        middle = found.mean(axis=0)
        along = np.linalg.svd(found - middle, full_matrices=False)[2][0]
        along *= np.sign(np.mean(((found - middle) @ -along) ** 3))  # the head is the heavy end
        self.page.mouse.move(*middle)
        self.page.mouse.down()
        self.page.mouse.move(*middle + pixels * along, steps=2)
        self.page.mouse.up()


@pytest.fixture
def serve(tmp_path):
    @contextmanager
    def serve(*arguments, command=(sys.executable, "-m", "tampc_tools"), **options):
        log, words = tmp_path / "served.log", [*command, *map(str, arguments), "--port=0"]
        with (
            log.open("w") as output,
            subprocess.Popen(words, stdout=output, stderr=output, **options) as process,
        ):
            try:
                yield Served(process, log)
            finally:
                process.kill()

    return serve


@pytest.fixture(scope="session")
def browse():
    """Return a context manager of a Tab, which must raise no error and call no other host."""

    @contextmanager
    def browse(url):
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            names = ("chromium", "google-chrome", playwright.chromium.executable_path)
            if not (program := next(filter(None, map(shutil.which, names)), None)):
                pytest.skip("chromium is not installed")
            flags = ["--enable-unsafe-swiftshader"]
            with playwright.chromium.launch(executable_path=program, args=flags) as browser:
                page = browser.new_page(viewport={"width": 800, "height": 480})
                page.set_default_timeout(1000 * HUNG_SECONDS)
                errors, asked = [], []
                page.on("pageerror", errors.append)
                page.context.on("request", lambda request: asked.append(request.url))
                page.on("websocket", lambda socket: asked.append(socket.url))
                page.goto(url)
                page.add_style_tag(content=".mantine-Notifications-root { display: none }")
                yield Tab(page)
                hosts = {urlsplit(each.removeprefix("blob:")).netloc for each in asked}
                assert (errors, hosts - {""}) == ([], {urlsplit(url).netloc})

    return browse
