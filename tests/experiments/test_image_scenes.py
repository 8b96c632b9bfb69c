"""The made-up image of blobs, and the stack of subjects."""

import numpy as np
import pytest
from scipy import stats

import posir_cli


def test_blobs_come_with_their_truth_and_their_clusters(posir):
    posir("example", "--scene=blobs", "-o", "a.npy", "--truth=truth.npy", "--clusters=clusters.npy")
    values, truth, clusters = map(np.load, ("a.npy", "truth.npy", "clusters.npy"))
    assert np.array_equal(clusters > 0, values > 2)
    assert clusters.max() > truth.max() == 2
    # The smaller blob has about 10 independent cells of σ = 1.
    assert [values[truth == i].mean() for i in range(3)] == pytest.approx(
        [0, 5, 5], abs=4 / 10**0.5
    )


def test_subjects_scatter_around_the_mean_map():
    made = posir_cli.example(scene="subjects")
    p = stats.ttest_1samp(made.values, made.means[..., None], axis=-1).pvalue
    assert p.min() > 0.001 / p.size
    assert made.truth.rows == ((1, np.count_nonzero(made.means), 1.5),)
    assert np.array_equal(made.to_frame().true_mean[::20], made.means.ravel())


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("--scene subjects", "Give -o subjects.npy"),
        ("--clusters a.npy", "Only --scene blobs"),
        ("--scene blobs --clusters a.csv", "must end in"),
    ],
)
def test_what_cannot_be_written_is_refused(posir, words, phrase):
    posir.refuses(2, phrase, "example", *words.split())
