"""In Python, whatever carries labels is matched by label."""

import numpy as np
import pandas as pd
import pytest

import posir_cli
from tests.helpers import codes

NAMES = [f"t{i}" for i in range(6)] + [f"c{i}" for i in range(6)]
SHEET = pd.DataFrame({"sample": NAMES, "condition": ["treated"] * 6 + ["control"] * 6})
SORTED = SHEET.sort_values("sample")
RNG = np.random.default_rng(0)
CURVES = pd.DataFrame(RNG.normal(size=(30, 12)) + np.repeat([2, 0], 6), columns=NAMES)
RIGHT = pytest.approx(CURVES.iloc[:, :6].mean(axis=None) - CURVES.iloc[:, 6:].mean(axis=None))


def whole(values, design=SHEET, **options):
    compare = "treated", "control"
    return posir_cli.ci(values, design=design, compare=compare, regions=[(0, 30)], **options)


@pytest.mark.parametrize(
    "design",
    [
        SORTED.set_index("sample"),
        SORTED.set_index("sample", drop=False),
        SORTED.set_index("sample").rename_axis(None),
        SORTED.set_index("sample")["condition"],
        SORTED.set_index("sample")["condition"].rename_axis(None).rename(None),
        SORTED.rename(columns={"sample": "sample_id"}),
        SORTED.rename(columns={"sample": "mouse"}),
        SORTED.to_dict("list"),
        {"control": NAMES[6:], "treated": NAMES[:6]},
        SHEET["condition"],
    ],
)
def test_each_form_of_a_design(design):
    result = whole(CURVES, design)
    assert (result.segments[0].mean, codes(result)) == (RIGHT, set())


def test_samples_named_by_numbers():
    design = pd.Series(SHEET["condition"].tolist(), range(1, 13))[::-1]
    assert whole(CURVES.set_axis(range(1, 13), axis=1), design).segments[0].mean == RIGHT


def test_labels_that_do_not_match_are_refused_or_warned_of():
    design = SHEET.set_index("sample")
    with pytest.raises(posir_cli.DataError, match='Is "t0" meant'):
        whole(CURVES, design.rename(index=str.upper))
    assert codes(whole(CURVES.to_numpy(), design)) == {"guessed"}


def test_what_is_left_out_reaches_the_warnings():
    result = whole(CURVES.assign(time=range(30), note="a", extra=CURVES["t0"]))
    assert result.segments[0].mean == RIGHT
    said = {notice.code: notice.message for notice in result.warnings}
    assert '"time", "note"' in said["unused_column"]
    assert '"extra"' in said["samples_left_out"]
    alone = posir_cli.test(CURVES.rename_axis("time").reset_index(), replicates=True, mu0=0)
    assert alone.replicates.counts == (12,)


def test_rows_of_samples_with_their_labels_in_columns():
    rows = CURVES.T.rename_axis("id").reset_index().assign(group=1)[::-1]
    assert whole(rows, transpose=True).segments[0].mean == RIGHT


def test_a_code_for_missing_is_warned_of():
    values = CURVES.copy()
    values.iloc[[3, 9], 0] = -77
    assert "missing_code" in codes(whole(values))
    with pytest.raises(posir_cli.DataError, match=r"-999 occurs 2 times.*as_is=True"):
        whole(values.replace(-77, -999))


def test_weights_follow_their_labels():
    weights = pd.DataFrame(np.random.default_rng(1).uniform(1, 9, (30, 12)), columns=NAMES)
    for own, shuffled in (
        (weights, weights.iloc[::-1, ::-1]),
        (weights["t0"], weights["t0"][::-1]),
    ):
        expected = whole(CURVES, weights=own.to_numpy()).segments
        assert whole(CURVES, weights=shuffled).segments == expected
    with pytest.raises(posir_cli.DataError, match='lack the label "t0"'):
        whole(CURVES, weights=weights.rename(columns={"t0": "x"}))
    line = posir_cli.fit(CURVES["t1"], weights=weights["t0"][::-1]).interval(0, 30)
    assert line.mean == pytest.approx(np.average(CURVES["t1"], weights=weights["t0"]))


def test_a_reordered_design_with_no_names_is_warned_of():
    assert codes(whole(CURVES, SORTED["condition"])) == {"guessed"}
