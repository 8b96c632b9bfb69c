"""The page as a user meets it: dragging, typing, comparing, saving, zooming and choosing."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from posir_cli import fit
from posir_cli.writers import html

Y = np.repeat([0.0, 2.0, 0.1, 1.0], 100) + np.random.default_rng(1).normal(size=400)
HOSTILE = "</script><b>"


def limits(one):
    return pytest.approx((one.lower, one.upper), rel=1e-8)


def of(shown):
    return shown["lower"], shown["upper"]


def test_a_region_by_address_by_drag_by_typing_and_by_click(open_page):
    pd.DataFrame({"y": Y}).to_csv("data.csv", index=False)
    page = open_page("ci", "data.csv", address="#120-340")
    fitted = fit(Y)
    assert of(page.shown()) == limits(fitted.interval(120, 340))
    assert page.tab.locator("[data-lower]").count() == 1

    meanwhile = page.drag(0.5, 0.25)
    assert meanwhile["end"] == pytest.approx(200, abs=3)
    shown = page.shown()
    start, end = int(shown["start"]), int(shown["end"])
    assert (start, end) == pytest.approx((100, 200), abs=3)
    assert of(shown) == limits(fitted.interval(start, end))
    assert page.tab.url.endswith(f"#{start}-{end}")

    assert of(page.type("7-91")) == limits(fitted.interval(7, 91))
    page.tab.evaluate("location.hash = '30-60'")
    page.tab.wait_for_selector("#interval[data-start='30']")
    assert of(page.shown()) == limits(fitted.interval(30, 60))
    page.tab.click("#report tbody tr:nth-child(2)")
    assert of(page.shown()) == limits(fitted.ci().segments[1])

    refusals = {"3-5": "too short", "9-9": "end after", "0-401": "400 rows", "x": "such as"}
    for typed, words in refusals.items():
        assert "lower" not in page.type(typed)
        assert words in page.text("#interval")
    for words in ("Guarantee", "break p", "posir ci data.csv --plot report.html"):
        assert words in page.text()


def test_kept_regions_are_compared_and_saved(open_page, posir):
    pd.DataFrame({"y": Y}).to_csv("data.csv", index=False)
    page, fitted = open_page("ci", "data.csv", "--min-change", "0.2"), fit(Y)
    kept, current = [(0, 100), (150, 200), (300, 400), (5, 7)], (100, 190)
    for start, end in kept:
        page.type(f"{start}-{end}")
        page.tab.click("#keep")
    page.type("100-190")
    page.tab.reload()  # The address holds them all.
    page.settle()

    verdicts = []
    for index, rows in enumerate(kept):
        shown = page.shown(f"#kept li:nth-child({index + 1})")
        true = fitted.compare(rows, current, min_change=0.2)
        assert shown["difference"] == pytest.approx(true.difference)
        if true.lower is not None:
            assert (shown["differenceLower"], shown["differenceUpper"]) == limits(true)
        assert shown["verdict"] == true.verdict
        verdicts.append(true.verdict)
    assert set(verdicts) == {"significant", "not_significant", "untested"}

    page.save()
    read = posir.frame("ci", "data.csv", "--regions", "regions.tsv")
    assert list(zip(read.start, read.end, strict=True)) == [*kept, current]


def test_dates_label_the_axis_and_can_be_typed(open_page):
    days = pd.date_range("2020-01-01", periods=400).strftime("%Y-%m-%d")
    pd.DataFrame({"day": days, "y": Y}).to_csv("data.csv", index=False)
    page = open_page("changes", "data.csv", "--position", "day")
    assert "every region of at least 5 points" in page.text("#report")
    assert len(page.ticks()) > 3
    assert set(page.ticks()) <= set(days)
    shown = page.type_positions("2020-02-01", "2020-02-29")
    assert (shown["start"], shown["end"]) == (31, 60)

    page.tab.click("#zoom-in")
    assert all("2020-01-15" < tick < "2020-03-20" for tick in page.ticks())
    page.tab.click("#zoom-all")
    page.tab.check("[value=zoom]")
    page.drag(0.5, 0.75)
    assert all(days[195] < tick < days[305] for tick in page.ticks())
    page.tab.check("[value=select]")
    page.drag(0.1, 0.5)
    assert (page.shown()["start"], page.shown()["end"]) == pytest.approx((210, 252), abs=4)


def test_runs_of_a_genome_are_dragged_within_a_chromosome_and_saved_as_bed(open_page, posir):
    ends = np.tile(np.random.default_rng(2).integers(50, 150, 200).cumsum(), 2)
    starts = np.where(np.arange(400) % 200, np.roll(ends, 1), 0)
    track = pd.DataFrame({"c": np.repeat(["chr1", "chr2"], 200), "s": starts, "e": ends, "y": Y})
    track.to_csv("data.bedgraph", sep="\t", index=False, header=False)
    words = "ci", "data.bedgraph", "--weights", "width"
    page = open_page(*words)
    assert page.ticks() == ["1", "2"]
    page.drag(0.45, 0.8)
    assert page.shown()["start"] == 200
    shown = page.type_positions(str(starts[220]), f"{ends[299]:,}")
    assert (shown["start"], shown["end"]) == (220, 300)

    page.save()
    assert of(shown) == limits(posir.frame(*words, "--regions", "regions.bed").iloc[0])


def test_the_chooser_keeps_the_region_and_names_stay_text(open_page):
    frame = pd.DataFrame({"first": Y, HOSTILE: -2 * Y, "flat": 1.0})
    frame[f"{HOSTILE}g"], frame[f"{HOSTILE}p"] = f"{HOSTILE}1", [f"<i>{i}" for i in range(400)]
    frame.to_csv("<u>.csv", index=False)
    columns = "-c", "first", "-c", HOSTILE, "-c", "flat"
    labels = "--by", f"{HOSTILE}g", "--position", f"{HOSTILE}p"
    page = open_page("ci", "<u>.csv", *columns, *labels, address="#10-90")
    page.tab.click("#next")
    page.settle()
    assert of(page.shown()) == limits(fit(-2 * Y).interval(10, 90))
    assert page.tab.url.endswith("#10-90&sample=2")
    for selector in (".ytitle", ".xtitle", "#report", "#interval", "#command", "#sample"):
        assert HOSTILE in page.tab.text_content(selector)
    assert page.ticks()[0] == "<i>0"
    assert page.tab.locator("b, i, u, tspan[style*=bold]").count() == 0

    page.tab.click("#next")
    page.settle()
    assert page.shown() == {}
    assert "not analysed" in page.text("#report")
    assert "not_analysed" in page.text("#warnings")


def test_a_narrow_page_does_not_scroll_sideways(open_page):
    pd.DataFrame({"y": Y, "at": np.arange(400) * 10**6}).to_csv("data.csv", index=False)
    page = open_page("ci", "data.csv", "--position", "at", address="#0-50&kept=100-200")
    page.tab.set_viewport_size({"width": 360, "height": 700})
    page.tab.wait_for_selector("#plot svg[width^='3']", state="attached")  # Less any scroll bar.
    assert page.tab.evaluate("document.documentElement.scrollWidth") <= 360


def test_samples_beyond_the_size_of_a_page_get_a_note(posir, monkeypatch):
    monkeypatch.setattr(html, "_MOST_BYTES", 1)
    pd.DataFrame({"a": Y, "b": -Y}).to_csv("data.csv", index=False)
    result = posir.run("ci", "data.csv", "--all-columns", "--plot", "report.html")
    assert "holds 1 of the 2 samples" in result.stderr
    assert Path("report.html").read_text().count('<div class="sample"') == 1


def test_what_has_no_page_names_its_formats(posir):
    np.savetxt("data.csv", Y.reshape(20, 20), delimiter=",")
    posir.refuses(2, ".png, .svg or .pdf", "split", "data.csv", "--plot", "report.html")
    assert not Path("report.html").exists()


def test_a_page_as_the_output_names_the_right_flag(posir):
    posir.refuses(2, "--plot report.html", "ci", "-o", "report.html", stdin="1\n2\n")


@pytest.mark.parametrize(("plot", "absent"), [("a.png", "plotly"), ("a.html", "matplotlib")])
def test_a_run_loads_only_the_library_of_its_own_plot(tmp_path, plot, absent):
    np.savetxt(tmp_path / "data.csv", Y)
    command = [sys.executable, "-X", "importtime", "-m", "posir_cli", "ci", "data.csv", "-b", "100"]
    run = subprocess.run([*command, "--plot", plot], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert ({"plotly", "matplotlib"} - {absent}).pop() in run.stderr
    assert absent not in run.stderr
