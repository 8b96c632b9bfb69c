"""The search for the box whose mean lies furthest beyond a gap."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from posir_cli.regions.boxes.masked import Boxes, quick_budget
from posir_cli.regions.boxes.scan import best_box
from tests.helpers import all_boxes
from tests.regions.test_boxes import eligible_boxes, masked_grids

GAPS = st.sampled_from([1e-9, 0.1, 0.5, 1, 2.0, 50.0, 1e60])


def score(part, gap):
    return (abs(part.sum()) - gap * part.size) / math.sqrt(part.size)


@given(st.integers(1, 4), st.integers(0, 10**6), st.sampled_from([0, 0.5, -1]), GAPS)
def test_the_best_box_equals_brute_force(axes, seed, offset, gap):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=rng.integers(3, {1: 70, 2: 13, 3: 7, 4: 5}[axes], axes)) + offset
    lengths = tuple(rng.integers(1, 4, axes).tolist())
    best = max(score(values[box], gap) for box in all_boxes(values.shape, lengths))
    part = values[tuple(map(slice, *best_box(values, lengths, gap)))]
    assert all(np.greater_equal(part.shape, lengths))
    if best > 0:
        assert score(part, gap) == pytest.approx(best)


@pytest.mark.parametrize("least", [1, 9, 33])
@pytest.mark.parametrize(("offset", "gap"), [(0, 0.01), (0.5, 0.5), (-1000, 1000)])
def test_the_filter_of_strips_loses_no_box(least, offset, gap):
    """The grid has several tiles of lanes, and the longer boxes are filtered by blocks."""
    values = np.random.default_rng(least).normal(size=(40, 90)) + offset
    sums, best = np.pad(values.cumsum(0).cumsum(1), (1, 0)), -np.inf
    for height in range(least, 41):
        strips = sums[height:] - sums[:-height]
        for width in range(least, 91):
            largest, cells = np.abs(strips[:, width:] - strips[:, :-width]).max(), height * width
            best = max(best, (largest - gap * cells) / math.sqrt(cells))
    part = values[tuple(map(slice, *best_box(values, (least, least), gap)))]
    assert 0 < score(part, gap) == pytest.approx(best)


@given(masked_grids(), GAPS)
def test_the_masked_scan_equals_brute_force(case, gap):
    values, inside, lengths = case
    eligible = list(eligible_boxes(inside, lengths))
    assume(eligible)
    best = max(score(values[box][inside[box]], gap) for box in eligible)
    boxes = Boxes(inside, lengths)
    sums = boxes.sums(values)
    for found, (start, end) in (boxes.scan(sums, None, gap), boxes.search(sums, 1e6, None, gap)):
        box = tuple(map(slice, start, end))
        assert box in eligible
        assert found == pytest.approx(score(values[box][inside[box]], gap))
        if best > 0:
            assert found == pytest.approx(best)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_search_finds_a_hot_spot_beside_a_faint_plateau(sign):
    values = np.random.default_rng(0).normal(size=(120, 120))
    values[:80, :80] += 2
    values[101:106, 93:98] += 8
    boxes = Boxes(np.ones(values.shape, bool), (3, 3))
    sums, budget = boxes.sums(sign * values), quick_budget(values.shape)
    assert boxes.search(sums, budget)[1].tolist() == [[0, 0], [80, 80]]
    assert boxes.search(sums, budget, gap=3)[1].tolist() == [[101, 93], [106, 98]]
