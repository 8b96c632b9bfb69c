"""Pages are opened in headless Chromium, with no network."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]


@pytest.fixture(scope="package")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


class Page:
    """What a user does on a page, and what it then shows."""

    def __init__(self, tab):
        self.tab = tab

    def settle(self):
        self.tab.wait_for_selector("body[aria-busy=false]")

    def shown(self, selector="#interval"):
        """Return the element's data attributes, as numbers where they are."""
        data = self.tab.locator(selector).evaluate("element => ({...element.dataset})")
        return {k: v if k in ("reason", "verdict") else float(v) for k, v in data.items()}

    def type(self, rows):
        self.tab.fill("#rows", rows)
        self.tab.press("#rows", "Enter")
        return self.shown()

    def type_positions(self, first, last):
        self.tab.fill("#from", first)
        self.tab.fill("#to", last)
        self.tab.press("#to", "Enter")
        return self.shown()

    def drag(self, *shares):
        """Drag between two shares of the plot's width. Return what shows before the release."""
        box, mouse = self.tab.locator(".nsewdrag").first.bounding_box(), self.tab.mouse
        (start, end), y = (box["x"] + share * box["width"] for share in shares), box["y"] + 30
        mouse.move(start, y)
        mouse.down()
        mouse.move(end, y, steps=3)
        meanwhile = self.shown()
        mouse.up()
        self.tab.evaluate("new Promise((done) => setTimeout(done, 200))")
        return meanwhile

    def ticks(self):
        return self.tab.locator(".xtick text").all_text_contents()

    def text(self, selector="body"):
        return self.tab.inner_text(selector)


@pytest.fixture
def open_page(browser, posir):
    """Return a function that runs a command and opens its page, which must not err or call out."""
    context = browser.new_context(viewport={"width": 1100, "height": 900}, offline=True)
    context.set_default_timeout(60_000)
    faults = []
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("console", lambda message: message.type == "error" and faults.append(message.text))
    context.on("request", lambda r: r.is_navigation_request() or faults.append(r.url))

    def opened(*words, address=""):
        posir(*words, "--plot", "report.html")
        page = Page(context.new_page())
        page.tab.goto(Path("report.html").resolve().as_uri() + address)
        page.settle()
        return page

    yield opened
    context.close()
    assert not faults
