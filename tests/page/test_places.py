"""Regions by position, several samples, the keyboard and a finger."""

import hashlib
import shlex

import numpy as np
import pandas as pd
import pytest

Y = np.repeat([0.0, 2.0, 0.1, 1.0], 100) + np.random.default_rng(1).normal(size=400)
BINS = pd.DataFrame({"chrom": np.repeat(["chr1", "chr13"], 200), "at": [*range(200)] * 2, "y": Y})
BINS["at"] *= 10**6
PLACED = "--by", "chrom", "--position", "at"


def rows(shown):
    return shown["start"], shown["end"]


def test_positions_and_the_zoom_stay_in_the_next_sample_and_are_saved(open_page, posir):
    parts = {"a": BINS, "b": BINS[120:], "c": BINS[:200]}
    pd.concat([part.assign(id=name) for name, part in parts.items()]).to_csv("d.csv", index=False)
    words = "ci", "d.csv", "-c", "y", "--each", "id", *PLACED
    page = open_page(*words)
    assert rows(page.type("chr13:79.5Mb-110.5Mb")) == (280, 311)
    ticks = page.ticks()
    page.tab.click("#overview tbody tr:nth-child(3)")
    page.settle()
    assert "no region at chr13 79500000 to 110500000" in page.text("#interval")
    page.tab.click("#previous")
    page.settle()
    shown = page.shown()
    assert (rows(shown), page.ticks()) == ((160, 191), ticks)
    page.save()
    again = posir.frame(*words, "--regions", "regions.tsv").set_index("sample")
    assert again.start.to_dict() == {"a": 280, "b": 160}
    assert pd.read_csv("regions.tsv", sep="\t").iloc[0].tolist() == [
        "chr13",
        79_500_000,
        110_500_000,
    ]
    assert again.lower["b"] == pytest.approx(shown["lower"], rel=1e-8)


def test_a_group_a_locus_and_reversed_ends_lead_there(open_page):
    BINS.to_csv("d.csv", index=False)
    page = open_page("ci", "d.csv", *PLACED)
    page.tab.select_option("#group", "chr13")
    assert rows(page.shown()) == (200, 400)
    assert page.tab.text_content(".xtitle") == "chr13, at"
    assert rows(page.type_positions("70Mb", "40,000 kb")) == (240, 271)
    assert rows(page.type_positions("1:40-70Mb", "")) == (40, 71)
    assert rows(page.type("90-10")) == (10, 90)


def test_a_time_is_on_the_files_clock_and_a_hash_may_be_short(open_page):
    times = pd.date_range("2024-03-01", periods=400, freq="h", tz="Etc/GMT-2")
    hashes = [hashlib.sha1(bytes(i)).hexdigest() for i in range(400)]
    pd.DataFrame({"time": times, "commit": hashes, "y": Y}).to_csv("d.csv", index=False)
    page = open_page("ci", "d.csv", "--position", "time")
    assert rows(page.type_positions("2024-03-02 10:00", "2024-03-03")) == (34, 72)
    page = open_page("ci", "d.csv", "--position", "commit")
    assert rows(page.type_positions(hashes[50][:7], hashes[20][:7])) == (20, 51)


def test_save_says_what_it_cannot_keep(open_page):
    BINS.assign(at=BINS["at"] + 10**9 * (BINS.index % 200 > 99)).to_csv("d.csv", index=False)
    page = open_page("ci", "d.csv", *PLACED[:4], "--split-gaps", 1e8, "--sigma", "pooled")
    page.type("50-150")
    page.tab.click("#save")
    assert page.text("#saved").startswith("Nothing was saved. The region spans a gap")
    page.type("0-50")
    page.save()
    assert "other intervals" in page.text("#saved")


def test_the_keyboard_keeps_regions_which_are_told_apart(open_page, posir):
    posir("example", "--scene", "replicates", "-o", "d.csv", "--design", "s.csv")
    page = open_page("ci", "d.csv", "--design", "s.csv", "-b", "55,80")
    for row in 1, 2:
        page.tab.press(f"#report tbody tr:nth-child({row})", "Enter")
        assert page.text("#interval").startswith("Mean difference")
        page.tab.press("#keep", "Enter")
        assert page.tab.evaluate("document.activeElement.id") == "rows"
    page.tab.wait_for_selector(".annotation >> nth=1")
    assert page.tab.locator(".annotation").all_text_contents() == ["1", "2"]
    assert len(set(page.tab.evaluate("plot.layout.shapes.map((one) => one.fillcolor)"))) == 2


def test_a_finger_scrolls_the_page_or_measures_sideways(open_page):
    pd.DataFrame({"y": Y}).to_csv("d.csv", index=False)
    page = open_page("ci", "d.csv", address="#10-90")
    if page.tab.context.browser.browser_type.name != "chromium":
        pytest.skip("Only Chromium can be given touches")
    page.tab.set_viewport_size({"width": 1100, "height": 500})
    box, link = (
        page.tab.locator(".nsewdrag").bounding_box(),
        page.tab.context.new_cdp_session(page.tab),
    )

    def swipe(across, up):
        x, y = box["x"] + box["width"] / 2, box["y"] + 200
        for step, kind in enumerate(["touchStart", *["touchMove"] * 5]):
            point = {"x": x + across * step / 5, "y": y - up * step / 5}
            link.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        link.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe(box["width"] / 4, 0)
    page.tab.wait_for_selector("#interval:not([data-start='10'])")
    chosen = rows(page.shown())
    assert chosen == pytest.approx((200, 302), abs=3)
    swipe(0, 150)
    page.tab.wait_for_function("scrollY > 50")
    assert rows(page.shown()) == chosen


def test_a_gate_lists_its_benchmarks_and_shows_both_levels(open_page, posir):
    posir("example", "--scene", "suite", "-o", "d.csv")
    page = open_page("gate", "d.csv", "--min-change", "50%")
    assert page.text("#overview").startswith("Passed: 6 steady")
    assert page.tab.locator("#overview tbody tr").count() == 6
    assert page.tab.locator("#report td:first-child").all_text_contents() == ["baseline", "now"]
    assert "median" in page.tab.locator("#report th").all_text_contents()


def test_a_run_with_no_reads_is_drawn_and_no_region_spans_it(open_page):
    log2 = np.where((BINS.index >= 40) & (BINS.index < 50), -20, Y)
    BINS.assign(log2=log2).to_csv("d.csv", index=False)
    page = open_page("ci", "d.csv", "-c", "log2", *PLACED)
    assert "no reads" in page.tab.locator(".legendtext").all_text_contents()
    assert page.type("30-60")["reason"] == "gap"
    page.tab.click("tr:has-text('no_reads')")
    assert "No interval" in page.text("#interval")


def test_a_reload_keeps_regions_that_the_open_sample_lacks(open_page):
    parts = {"a": BINS, "b": BINS.assign(chrom=BINS.chrom.replace("chr13", "chr2"))}
    pd.concat([part.assign(id=name) for name, part in parts.items()]).to_csv("d.csv", index=False)
    page = open_page(
        "ci", "d.csv", "-c", "y", "--each", "id", *PLACED, address="#220-260&kept=300-350"
    )
    shown, kept = page.shown(), page.text("#kept")
    page.tab.click("#next")
    page.settle()
    page.tab.reload()
    page.settle()
    assert page.shown() == {}
    assert "no region at chr13" in page.text("#interval")
    assert "not in this sample" in page.text("#kept")
    page.tab.click("#previous")
    page.settle()
    assert (page.shown(), page.text("#kept")) == (shown, kept)

    page.tab.evaluate("location.hash = '220-260&sample=9'")
    page.tab.wait_for_selector("#interval:has-text('sample 9, which this page lacks')")
    assert page.shown() == {}


def test_a_region_of_a_genome_is_brought_into_view(open_page):
    BINS.to_csv("d.csv", index=False)
    page = open_page("ci", "d.csv", *PLACED, address="#220-260")
    page.tab.wait_for_selector(".xtitle:has-text('chr13, at')")
    page.type("20-60")
    page.tab.wait_for_selector(".xtitle:has-text('chr1, at')")
    page.tab.click("#report tbody tr:last-child")
    page.tab.wait_for_selector(".xtitle:has-text('chr13, at')")


def test_a_gate_keeps_a_region_over_a_skipped_commit_and_names_its_parts(open_page):
    hashes = [hashlib.sha1(bytes(i)).hexdigest() for i in range(60)]
    times = 100 + np.random.default_rng(2).normal(size=(2, 60))
    times[0, -3:] += 40
    runs = [
        pd.DataFrame({"commit": hashes, "benchmark": name, "time": own})
        for name, own in zip("ab", times, strict=True)
    ]
    pd.concat([runs[0], runs[1].drop(index=10)]).to_csv("d.csv", index=False)
    page = open_page("gate", "d.csv", address="#10-30", code=3)
    page.tab.set_viewport_size({"width": 1280, "height": 800})
    answer = page.tab.locator("#interval").bounding_box()
    assert answer["y"] + answer["height"] <= 800
    assert f"({hashes[10][:10]} to {hashes[29][:10]})" in page.text("#interval")
    assert page.tab.locator(".annotation").all_text_contents() == [
        "baseline",
        "now",
        hashes[57][:10],
    ]
    assert "95% interval of the median" in page.tab.locator(".legendtext").all_text_contents()
    assert "97.5%" not in page.text()

    page.tab.click("#next")
    page.settle()
    assert page.shown()["n"] == 19
    assert page.shown()["mean"] == pytest.approx(times[1, 11:30].mean())

    page.tab.click("#previous")
    page.settle()
    page.tab.click("#report tr:has-text('now')")
    change, interval = page.tab.locator("#overview td").all_text_contents()[2:4]
    assert f"From the baseline: {change} ({interval})" in page.text("#interval")
    assert page.text("#interval").startswith(f"Median {np.median(times[0, -3:]):.3f}")


@pytest.mark.parametrize(
    "words",
    [("ci", "-k3", "--prune"), ("changes", "--last=50"), ("test",), ("test", "--method", "local")],
)
def test_saving_shows_the_command_that_gives_the_same_interval(open_page, posir, words):
    pd.DataFrame({"y": Y}).to_csv("d.csv", index=False)
    page = open_page(*words, "d.csv", "--alpha", 0.1, address="#110-190")
    page.save()
    again = posir.frame(*shlex.split(page.text("#saved pre"))[1:])
    assert again.lower[0] == pytest.approx(page.shown()["lower"], rel=1e-8)
