"""On a grid, no method errs more often than it says. Sides are short, since boxes are many."""

import numpy as np
import pytest

import posir_cli
from benchmarks.fields import error
from tests.helpers import margin
from tests.levels.binomial import (
    RUNS,
    assert_covers,
    assert_holds,
    assert_holds_in_stages,
    design,
    measured,
)

DISC = np.hypot(*np.indices((40, 40)) - 19.5) < 14


def test_the_masked_table_method_has_its_level():
    images = np.random.default_rng(0).normal(size=(RUNS, *DISC.shape))
    tests = (posir_cli.test(image, grid=True, mask=DISC, mu0=0, sigma=1) for image in images)
    rejected = np.mean([result.global_test.p_value <= 0.05 for result in tests])
    assert_holds(rejected)
    assert rejected > 0.05 - margin(0.05, RUNS)


def test_the_default_holds_on_a_small_smooth_image_where_the_table_fails():
    options = {"dim": 2, "noise": "smooth:1", "n": 24, "delta": 0.25}
    assert_covers(**options)
    assert measured(150, method="table", **options)["error_level"] > 0.9


@pytest.mark.parametrize(("law", "fwhm"), [("laplace", (0, 0)), ("normal", (1, 4))])
def test_local_holds_on_smooth_fields_with_blobs(law, fwhm):
    assert_holds_in_stages(lambda runs: error(np.ones((40, 40), bool), law, [fwhm], True, runs)[0])


def test_local_holds_on_a_smooth_field_with_no_signal():
    assert_covers(dim=2, n=32, noise="smooth:1")


def test_local_holds_where_fine_and_broad_noise_mix():
    inside, blurs = np.ones((48, 48), bool), [(0, 0), (6, 6)]
    assert_holds_in_stages(lambda runs: error(inside, "normal", blurs, False, runs)[0])


def test_local_holds_on_patchy_noise():
    assert_covers(dim=2, n=40, noise="patchy", delta=0.1)


def test_the_faces_of_real_boxes_are_seldom_taken_for_a_flaw_of_the_noise():
    runs, allowed = design(nominal=0.03, too_high=0.07)
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(runs):
        volume = rng.normal(size=(20, 20, 20))
        for starts in rng.integers(0, 12, (2, 3)):
            box = tuple(map(slice, starts, starts + rng.integers(4, 9, 3)))
            volume[box] += rng.choice([-1, 1]) * rng.uniform(1.5, 3)
        warnings = posir_cli.test(volume, grid=True, mu0=0, delta=0.75, method="table").warnings
        flaws = {"dependent_noise", "heavy_tails", "uneven_variance"}
        alarms += any(notice.code in flaws for notice in warnings)
    assert alarms <= allowed
