"""Drives the explorer in Chromium as a user would, and reads what the page holds."""

import contextlib
import shutil
import subprocess
import sys

import numpy as np

LAPTOP = {"width": 1366, "height": 720}
VIEWS = ("diagram", "plane", "portrait", "series")
_PATIENCE = 120_000

_FIND = """
window.model = (name) => [...Bokeh.documents[0].all_models].findLast((each) => each.name == name)
window.view = (name) => Bokeh.index.find_one(model(name))
"""


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser
        browser.close()


@contextlib.contextmanager
def command(*arguments, **options):
    """Run `dynmaps explore`, and yield its process and the first line that it prints."""
    words = [sys.executable, "-m", "dynmaps", "explore", *arguments, "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


class Driver:
    """An explorer in a page, or in a `frame` of it."""

    def __init__(self, page, frame=None):
        self.page, self.frame = page, frame or page.main_frame
        self.until("window.Bokeh?.documents[0]?.is_idle")
        self.frame.evaluate(f"() => {{ {_FIND} }}")

    @classmethod
    def opened(cls, browser, url):
        page = browser.new_page(viewport=LAPTOP)
        complaints, requests = [], []
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        assert page.goto(url).ok
        driver = cls(page)
        driver.complaints, driver.requests = complaints, requests
        return driver

    def until(self, condition, argument=None):
        self.frame.wait_for_function(condition, arg=argument, timeout=_PATIENCE, polling=50)

    def foot(self, view):
        return self.frame.evaluate("name => model(name).text", f"{view} foot")

    def command(self, view):
        return self.frame.locator(f"#{view} code").text_content()

    def settle(self, *views, saying=""):
        """Wait until nothing is being computed for the views, and each is saying something."""
        for view in views or VIEWS:
            self.until(
                "([name, words]) => (text => text && text.includes(words) && "
                "!text.includes('computing'))(model(name).text)",
                [f"{view} foot", saying],
            )

    def column(self, source, name):
        """Return a column of a source. If it holds arrays, they are flat."""
        found = self.frame.evaluate(
            "([source, name]) => Array.from(model(source).data[name], "
            "each => typeof each == 'object' ? Array.from(each) : each)",
            [source, name],
        )
        return found if found and isinstance(found[0], list) else np.array(found)

    def value(self, name):
        return self.frame.evaluate("name => model(name).value", f"box {name}")

    def spans(self, view):
        return self.frame.evaluate(
            "name => ['x', 'y'].map(k => model(name)[k + '_range']).map(r => [r.start, r.end])",
            f"{view} plot",
        )

    def part(self, name, selector):
        return self.frame.evaluate_handle(
            "([name, selector]) => view(name).shadow_el.querySelector(selector)", [name, selector]
        ).as_element()

    def type(self, name, text):
        (box := self.part(f"box {name}", "input")).fill(str(text))
        box.press("Enter")

    def press(self, name):
        self.part(name, "button").click()

    def choose(self, name, value):
        self.part(name, "select").select_option(value)

    def slide(self, name, *shares):
        """Drag a slider's handle through these shares of its track."""
        (handle := self.part(f"slider {name}", ".noUi-handle")).hover()
        track, y = (
            self.part(f"slider {name}", ".noUi-base").bounding_box(),
            handle.bounding_box()["y"],
        )
        self.page.mouse.down()
        for share in shares:
            self.page.mouse.move(track["x"] + share * track["width"], y + 5)
        self.page.mouse.up()

    def pixel(self, view, x, y):
        name = f"{view} plot"
        corner = (
            self.frame.evaluate_handle("name => view(name).el", name).as_element().bounding_box()
        )
        across, down = self.frame.evaluate(
            "([name, x, y]) => (f => [f.x_scale.compute(x), f.y_scale.compute(y)])"
            "(view(name).frame)",
            [name, x, y],
        )
        return corner["x"] + across, corner["y"] + down

    def click(self, view, x, y):
        self.page.mouse.click(*self.pixel(view, x, y))

    def drag(self, view, first, last):
        start, end = self.pixel(view, *first), self.pixel(view, *last)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def hover(self, view, x, y):
        across, down = self.pixel(view, x, y)
        self.page.mouse.move(across, down - 3)
        self.page.mouse.move(across, down)
        (tip := self.frame.locator(".bk-tooltip-content:visible")).wait_for()
        return tip.inner_text()

    def download(self, name, folder):
        with self.page.expect_download(timeout=_PATIENCE) as download:
            self.press(name)
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path
