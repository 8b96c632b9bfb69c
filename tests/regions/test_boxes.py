import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

import posir_cli
from posir_cli.methods.local.grid.field import Component, Field
from posir_cli.regions.boxes.masked import Boxes
from tests.helpers import all_boxes


def eligible_boxes(inside, lengths):
    """Those whose every face touches the mask, with half the least box's cells inside."""
    for box in all_boxes(inside.shape, lengths):
        part = inside[box]
        faces = (part.take(end, axis) for axis in range(part.ndim) for end in (0, -1))
        if 2 * part.sum() >= math.prod(lengths) and all(face.any() for face in faces):
            yield box


@st.composite
def masked_grids(draw):
    axes, rng = draw(st.integers(2, 3)), np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = tuple(rng.integers(3, {2: 12, 3: 7}[axes], axes).tolist())
    inside = gaussian_filter(rng.normal(size=shape), draw(st.integers(0, 1))) > -0.1
    values = rng.normal(size=shape) + draw(st.sampled_from([0, 0.5]))
    return values, inside, tuple(rng.integers(1, 4, axes).tolist())


@given(masked_grids())
def test_the_masked_scan_equals_brute_force(case):
    values, inside, lengths = case
    parts = (values[box][inside[box]] for box in eligible_boxes(inside, lengths))
    scores = [abs(part.sum()) / math.sqrt(part.size) for part in parts]
    assume(scores)
    boxes = Boxes(inside, lengths)
    sums = boxes.sums(values)
    for score, (start, end) in (boxes.scan(sums), boxes.search(sums, 1e6)):
        box = tuple(map(slice, start, end))
        assert score == pytest.approx(max(scores))
        assert box in list(eligible_boxes(inside, lengths))
        assert abs(values[box][inside[box]].sum()) == pytest.approx(
            score * inside[box].sum() ** 0.5
        )


def test_a_quick_search_with_its_allowance_reaches_the_exact_scan():
    rng = np.random.default_rng(0)
    boxes = Boxes(np.hypot(*np.indices((64, 64)) - 32) < 30, (3, 3))
    grids = rng.normal(size=(200, 64, 64))
    ratios = [boxes.largest(grid) / boxes.scan(boxes.sums(grid))[0] for grid in grids]
    assert 1 <= np.mean(ratios) <= 1.01


def test_a_sum_has_the_variance_that_the_blur_gives_it():
    """It is a weighted sum of white noise, with the blurred box as its weights."""
    fwhm, box = np.array([2.0, 5.0]), np.zeros((60, 60))
    sds, impulse = fwhm / math.sqrt(8 * math.log(2)), np.pad([[1.0]], 30)
    box[25:29, 20:37] = 1
    exact = np.sum(gaussian_filter(box, sds) ** 2) / np.sum(gaussian_filter(impulse, sds) ** 2)
    regions, values = [((25, 20), (29, 37))], np.random.default_rng(0).normal(size=(40, 40))
    result = posir_cli.ci(values, grid=True, regions=regions, sigma=1, fwhm=fwhm)
    assert result.segments[0].sigma ** 2 * 68 == pytest.approx(exact, rel=1e-3)

    field, rng = Field((Component(1.0, tuple(fwhm)),)), np.random.default_rng(0)
    sums = [field.draw(rng, (4, 17)).sum() for _ in range(4000)]
    assert np.var(sums) == pytest.approx(exact, rel=4 * math.sqrt(2 / 4000))
