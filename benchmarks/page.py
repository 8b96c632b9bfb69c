"""The size of a genome's page, and how long it takes to write and to open."""

import shutil
from pathlib import Path

from benchmarks.pipelines import genome
from benchmarks.timing import POSIR, compare, in_turn, process


def page(folder: Path) -> None:
    large, small = genome(folder / "large.cnr", 3_000_000), genome(folder / "small.cnr", 2400)
    command, pages = [POSIR, "ci"], [folder / "large.html", folder / "small.html"]
    process(*command, small, "--plot", pages[1])()
    calls = [process(*command, large, "--plot", pages[0]), process(*command, large)]
    runs, size = in_turn(calls, 3), pages[0].stat().st_size / 1e6
    compare(f"3 × 10^6 bins, a page of {size:.1f} MB, no page", *runs)
    if not (chromium := shutil.which("chromium")):
        print("Chromium is not installed: skipped.")
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def show(path: Path) -> None:
            with browser.new_page() as tab:
                tab.goto(path.as_uri())
                tab.wait_for_selector("body[aria-busy=false]")

        opened = in_turn([lambda: show(pages[0]), lambda: show(pages[1])])
    compare("Opening that page, one of 2,400 bins", *opened)
