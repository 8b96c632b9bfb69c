"""A result that was saved as JSON serves as --regions."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.helpers import NILE, ROOT, lines, steps

STORED = ROOT / "tests" / "stored"


def limits(result):
    return [(one["start"], one["end"]) for one in result["segments"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_segments_of_a_stored_result_are_the_regions(encoding, posir, write):
    saved = write((STORED / "result-1.json").read_text().encode(encoding), "saved.json")
    values = steps([0], 100)
    found = posir.frame("ci", write(lines(values)), "--regions", saved)
    assert list(found["mean"]) == pytest.approx([values[:28].mean(), values[28:].mean()])


def test_each_sample_takes_its_own_segments(posir, write):
    frame = pd.DataFrame({"a": steps([0, 9, 9], 30), "b": steps([0, 0, 9], 30, seed=1)})
    table = write(frame.to_csv(index=False))
    saved = write(posir("ci", table, "--all-columns", "-k", 1, "-f", "json"), "saved.json")
    found = posir.results("ci", table, "--all-columns", "--regions", saved)
    assert list(map(limits, found)) == [[(0, 30), (30, 90)], [(0, 60), (60, 90)]]
    (chosen,) = posir.results("ci", table, "-c", "a", "--regions", saved, "--sample", "b")
    assert limits(chosen) == [(0, 60), (60, 90)]
    posir.refuses(2, "from: a, b", "ci", NILE, "--regions", saved)


def test_boxes_keep_their_names(posir, write):
    np.save("grid.npy", steps([0], 400).reshape(20, 20))
    boxes = write("start_0,end_0,start_1,end_1,name\n0,10,5,20,top\n", "boxes.csv")
    command = "ci", "grid.npy", "--grid", "--method", "table", "--regions"
    saved = write(posir(*command, boxes, "-f", "json"), "saved.json")
    assert posir(*command, saved) == posir(*command, boxes)
    posir.refuses(1, "a result on a grid", "ci", NILE, "--regions", saved)
    posir.refuses(1, "a result on a line", *command, STORED / "result-1.json")


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ((STORED / "changes.json").read_text(), "no whole result with segments"),
        ((STORED / "result-1.json").read_text()[:500], "no whole result with segments"),
        (json.dumps({"format_version": 1, "results": []}), "no whole result with segments"),
        (json.dumps({"format_version": 2, "results": []}), "Upgrade posir"),
        (json.dumps({"format_version": 1, "results": [{"any_shape": True}]}), "label image"),
    ],
    ids=["changes", "cut short", "empty", "newer", "any shape"],
)
def test_other_json_is_refused(text, phrase, posir, write):
    posir.refuses(1, phrase, "ci", NILE, "--regions", write(text, "saved.json"))


def test_a_sample_with_no_segments_does_not_take_anothers(posir, write):
    results = [
        {"sample": "volume", "segments": []},
        {"sample": "other", "segments": [{"start": 0, "end": 50}]},
    ]
    saved = write(json.dumps({"format_version": 1, "results": results}), "saved.json")
    posir.refuses(1, "no regions", "ci", NILE, "--regions", saved)
