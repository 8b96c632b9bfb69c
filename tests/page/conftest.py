"""Pages are opened in headless Chromium with no network, and in Firefox, if they are installed."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
PROGRAMS = {"chromium": ["chromium", "chromium-browser"], "firefox": ["firefox-esr", "firefox"]}
# Playwright drives a stock Firefox through WebDriver BiDi, which cannot yet emulate these.
AS_IT_IS = dict.fromkeys(["color_scheme", "reduced_motion", "forced_colors", "contrast"], "null")
# Nor does it report a download. So the file is taken as the page hands it to the browser.
HOLD_DOWNLOADS = """() => {
    window.held = {};
    URL.createObjectURL = (blob) => ((held.blob = blob), "");
    HTMLAnchorElement.prototype.click = function () { held.name = this.download; };
}"""


@pytest.fixture(scope="package", params=PROGRAMS)
def tab(request):
    """One tab serves all tests, since it compiles Plotly only once."""
    if not (path := next(filter(None, map(shutil.which, PROGRAMS[request.param])), None)):
        pytest.skip(f"{request.param} is not installed")
    with sync_playwright() as playwright:
        if request.param == "chromium":
            browser = playwright.chromium.launch(executable_path=path, args=QUIET)
            context = browser.new_context(offline=True)
        else:
            browser = playwright.firefox.launch(executable_path=path, channel="moz-firefox")
            context = browser.new_context(**AS_IT_IS)
        context.set_default_timeout(60_000)
        yield context.new_page()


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

    def save(self):
        """Press Save, and return the name of the file, which is then in the working folder."""
        if self.tab.context.browser.browser_type.name == "chromium":
            with self.tab.expect_download() as download:
                self.tab.click("#save")
            download.value.save_as(name := download.value.suggested_filename)
            return name
        self.tab.evaluate(HOLD_DOWNLOADS)
        self.tab.click("#save")
        name, data = self.tab.evaluate("async () => [held.name, [...(await held.blob.bytes())]]")
        Path(name).write_bytes(bytes(data))
        return name

    def ticks(self):
        return self.tab.locator(".xtick text").all_text_contents()

    def text(self, selector="body"):
        return self.tab.inner_text(selector)


@pytest.fixture
def open_page(tab, posir):
    """Return a function that runs a command and opens its page, which must not err or call out."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "request": lambda request: request.is_navigation_request() or faults.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1100, "height": 900})

    def opened(*words, address="", code=0):
        done = posir.run(*words, "--plot", "report.html")
        assert done.exit_code == code, done.stderr
        tab.goto(Path("report.html").resolve().as_uri() + address)
        page = Page(tab)
        page.settle()
        return page

    yield opened
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults
