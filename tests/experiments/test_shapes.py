"""`coverage` of regions of any shape, and the naive interval that stands beside it."""

import numpy as np
import pytest
from scipy import stats

import posir_cli
from posir_cli.errors import PosirError, UsageError
from posir_cli.experiments.coverage import shapes
from posir_cli.nulls.noises import parse_noise, random_blobs
from tests.helpers import margin
from tests.levels.binomial import RUNS, assert_holds

TINY = {"shape": "any", "dim": 2, "n": 6, "sigma": 1, "jobs": 1}


def test_the_naive_error_on_white_noise_is_the_chance_of_a_cluster():
    (row,) = posir_cli.coverage(trajectories=RUNS, **TINY).records()
    expected = 1 - (1 - 2 * stats.norm.sf(2.3)) ** 36  # Each cluster is beyond 1.96 errors.
    assert abs(row["naive_error"] - expected) < margin(expected, RUNS)
    assert_holds(row["error_level"])


def test_smooth_noise_that_is_taken_for_white_is_missed():
    (row,) = posir_cli.coverage(noise="smooth:2", trajectories=200, **TINY).records()
    assert row["error_level"] > 0.05 + margin(0.05, 200)


@pytest.mark.parametrize("sizes", [(8,), (6, 9)])
def test_the_naive_interval_of_replicates_is_scipys(sizes):
    rng, truth, inside = np.random.default_rng(0), np.full((2, 2), 50.0), np.ones((2, 2), bool)
    conditions = [rng.normal(size=(4, size)) for size in sizes]
    means = [one.mean(axis=0) for one in conditions]
    test = stats.ttest_ind(*means, equal_var=False) if means[1:] else stats.ttest_1samp(*means, 0)
    conditions[0] += 50  # The whole grid is one cluster.
    assert shapes.misses_on_replicates(conditions, truth, inside, test.pvalue * 1.01)
    assert not shapes.misses_on_replicates(conditions, truth, inside, test.pvalue * 0.99)


def test_patchy_noise_is_uneven_and_of_mixed_smoothness():
    fields = parse_noise("patchy").draw(np.random.default_rng(0), (2000, 9, 9))
    assert fields.var() == pytest.approx(1, abs=4 * np.sqrt(2 / 2000))
    assert fields[:, :, 4].std() / fields[:, :, 0].std() == pytest.approx(3, rel=4 / np.sqrt(2000))
    rough, smooth = (np.corrcoef(fields[:, row, 3], fields[:, row, 4])[0, 1] for row in (0, -1))
    assert rough < 0.4
    assert smooth > 0.9


def test_a_blob_is_round_and_of_3_to_6_sigma():
    inside = np.zeros((41, 41), bool)
    inside[20, 20] = True
    blob, distances = (
        random_blobs(inside, 1, np.random.default_rng(0)),
        np.hypot(*np.indices((41, 41)) - 20),
    )
    assert 3 <= abs(blob[20, 20]) <= 6
    assert 2 <= distances[blob != 0].max() < distances[blob == 0].min()


def test_a_checkpoint_resumes_its_own_run_and_no_other(tmp_path):
    run = TINY | {"trajectories": 20, "checkpoint": tmp_path / "run.npz"}
    first = posir_cli.coverage(**run).records()
    assert posir_cli.coverage(**run).records() == first
    others = [{"shape": "box"}, {"jumps": 1}, {"replicates": 8}, {"n": None, "mask": np.tri(6)}]
    for other in others:
        with pytest.raises(PosirError, match=r"run\.npz"):
            posir_cli.coverage(**run | other)


def test_the_blobs_of_two_conditions_are_their_true_difference():
    study = {"replicates": (20, 24), "missing": 0.05, "noise": "patchy", "jumps": 1}
    (row,) = posir_cli.coverage(dim=2, mask=np.tri(4), trajectories=2, jobs=1, **study).records()
    assert (row["method"], row["n"]) == ("replicates", 4)
    assert row["error_level"] < 1  # Against a wrong truth, every run would miss.


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dim": 1}, "images and volumes"),
        ({"delta": 0.5}, "delta"),
        ({"changes": True}, "changes"),
        ({"residuals": np.arange(99.0)}, "does not apply"),
        ({"method": "exact"}, "for boxes"),
        ({"fwhm": 2, "method": "table"}, "smooth noise of one map"),
        ({"spread": (1, 2)}, "describes replicates"),
        ({"mask": np.ones((6, 6))}, "is set by"),
        ({"shape": "box", "fwhm": 2}, "any shape"),
        ({"shape": "box", "replicates": 8}, "one map"),
        ({"replicates": 8}, "their own noise"),
    ],
)
def test_options_that_do_nothing_are_refused(options, cause):
    with pytest.raises(UsageError, match=cause):
        posir_cli.coverage(trajectories=1, **TINY | options)
