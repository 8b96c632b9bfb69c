"""A result as a notebook shows it."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import posir_cli

RNG = np.random.default_rng(0)
STEP = pd.Series(RNG.normal(size=100) + np.repeat([0, 5], 50), np.arange(1900, 2000), name="<b>")


def test_a_result_prints_as_the_report_and_speaks_of_keywords():
    result = posir_cli.ci(STEP, breakpoints=[50, 98])
    assert "Guarantee: with about 95% confidence" in str(result)
    assert "A smaller min_length admits them." in " ".join(str(result).split())
    assert "--" not in str(result)


def test_its_html_has_a_row_per_segment_and_no_markup_of_the_user():
    html = posir_cli.ci(STEP, breakpoints=[50])._repr_html_()
    assert html.count("<tr>") == 3
    assert "&lt;b&gt;: 100 points" in html


def test_its_plot_has_the_points_at_their_index():
    figure = posir_cli.changes(STEP).plot()
    assert figure.axes[0].lines[0].get_xydata() == pytest.approx(np.c_[STEP.index, STEP])
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_replicates_have_two_panels():
    result = posir_cli.scan(RNG.normal(size=(30, 12)), design=["a", "b"] * 6)
    assert [axes.get_ylabel() for axes in result.plot().axes] == ["samples", "a less b"]


@pytest.mark.parametrize(("step", "letters"), [(2, "LR"), (-2, "RL")])
def test_a_brain_map_marks_its_sides_and_gives_volumes(step, letters):
    box, affine = [((0, 0, 0), (5, 6, 7))], np.diag([step, 3, 0.5, 1])
    result = posir_cli.ci(RNG.normal(size=(12, 12, 12)), grid=True, affine=affine, regions=box)
    assert result.to_frame()["volume_mm3"].tolist() == [5 * 2 * 6 * 3 * 7 * 0.5]
    marks = [one for one in result.plot().axes[0].texts if one.get_text() in "LR"]
    assert "".join(t.get_text() for t in sorted(marks, key=lambda t: t.get_position())) == letters


def test_the_data_are_in_no_copy():
    result = posir_cli.ci(STEP)
    json.dumps(dataclasses.asdict(result))
    stored = pickle.loads(pickle.dumps(result))
    assert stored == result
    with pytest.raises(posir_cli.UsageError, match="no data to draw"):
        stored.plot()
