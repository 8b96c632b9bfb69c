"""The gate's verdicts, on histories whose truth is plain."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import posir_cli
from posir_cli.gating.ranks import most_inversions
from tests.helpers import margin, signals


def timings(levels, lengths, seed=0):
    means = np.repeat(np.array(levels, float), lengths)
    return means * (1 + 0.02 * np.random.default_rng(seed).normal(size=means.size))


def verdict(history, **keywords):
    (found,) = posir_cli.gate(history, **keywords).verdicts
    return found


@pytest.mark.parametrize(
    ("levels", "lengths", "expected"),
    [
        ([100], [80], "steady"),
        ([100, 130], [80, 3], "regressed"),
        ([100, 130], [80, 30], "regressed"),
        ([100, 130], [80, 31], "steady"),  # The baseline has moved past it.
        ([100, 130], [80, 50], "steady"),
        ([100, 70], [80, 40], "steady"),
        ([100, 50, 100], [60, 10, 15], "regressed"),  # A speed-up is lost again.
        ([100, 130, 100], [80, 10, 2], "recovered"),
        ([100, 103], [80, 25], "steady"),
        ([100, 70], [80, 5], "improved"),
        ([100, 130, 100], [80, 10, 1], "recovered"),
        ([100, 130, 100], [80, 10, 12], "recovered"),
        ([100, 160, 130], [80, 10, 8], "regressed"),
        ([100, 1000], [80, 1], "suspect"),
        ([100, 1000], [80, 2], "suspect"),
        ([100, 1000, 100], [80, 1, 1], "steady"),
        ([100, 1000, 100, 130], [50, 1, 40, 10], "regressed"),  # A spike does not blind it.
        ([100, 130, 300, 130], [85, 13, 1, 1], "regressed"),
        ([100, 120, 400], [85, 14, 1], "regressed"),
        ([100, 200, 125], [80, 18, 2], "regressed"),  # A partial fix.
        ([100, 130], [15, 8], "regressed"),
        ([100, 130], [10, 8], "too_new"),
        ([100, 130, np.nan], [80, 9, 1], "regressed"),
    ],
)
def test_verdicts(levels, lengths, expected):
    assert verdict(timings(levels, lengths)).verdict == expected


@pytest.mark.parametrize(("tail", "expected"), [(0, "steady"), (1, "suspect"), (4, "regressed")])
def test_a_count_with_no_noise(tail, expected):
    assert verdict([512] * 60 + [640] * tail).verdict == expected


def test_the_levels_are_medians_and_the_interval_holds_the_truth():
    values = timings([100, 120], [80, 12])
    found = verdict(values)
    assert found.now == pytest.approx(np.median(values[80:]))
    assert found.baseline == pytest.approx(
        np.median(values[found.levels[0].start : found.levels[0].end])
    )
    assert 0.15 < found.relative_lower < 0.2 < found.relative_upper < 0.25
    assert (found.last_good, found.commit) == (79, 80)


@pytest.mark.parametrize(
    ("levels", "lengths", "culprit"),
    [([100, 150, 100, 120], [75, 5, 10, 10], 90), ([100, 200, 125], [80, 17, 3], 80)],
)
def test_a_fix_is_not_blamed(levels, lengths, culprit):
    assert verdict(timings(levels, lengths)).commit == culprit


def test_a_creep_fails_and_its_last_good_commit_is_near_its_start():
    found = verdict(timings([100], [100]) * 1.01 ** np.maximum(np.arange(100) - 79, 0))
    assert found.verdict == "regressed"
    assert found.last_good < 88


def test_bisecting_starts_at_the_last_commit_that_was_measured():
    values = pd.Series(timings([100, 130], [100, 8]), [f"c{i}" for i in range(108)])
    found = verdict(values.mask(values.index.isin(["c100", "c101"])))
    assert (found.last_good, found.commit) == ("c99", "c102")


def test_since_accepts_what_came_before_it():
    values = timings([100, 130], [80, 12])
    assert [verdict(values, since=row).verdict for row in (5, 80, 81)] == ["regressed"] * 2 + [
        "steady"
    ]


@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1e9]))
def test_the_unit_has_no_say(seed, unit):
    values = timings([100, 109], [40, 6], seed)
    assert verdict(values * unit).verdict == verdict(values).verdict


def test_the_direction_is_given_or_read_from_the_name():
    suite = {"latency": timings([9], [70]), "requests_per_s": timings([100, 50], [64, 6], 1)}
    assert not posir_cli.gate(suite).passed
    assert not posir_cli.gate(suite, higher_is_better="*_per_s").passed
    assert posir_cli.gate(suite, lower_is_better="*_per_s").passed
    assert "matches no" in posir_cli.gate(suite, higher_is_better="x*").warnings[0].message


def test_a_table_may_list_its_benchmarks_one_after_the_other():
    commits = np.array([f"c{i}" for i in range(90)])
    rows = {
        "new": np.arange(50, 90),
        "retired": np.arange(40),
        "nightly": np.arange(0, 90, 4),
        "old": np.arange(90),
    }
    values = timings([100], [90])
    table = pd.concat(
        pd.DataFrame({"name": n, "sha": commits[r], "ms": values[r]}) for n, r in rows.items()
    )
    found = {one.sample: one.verdict for one in posir_cli.gate(table).verdicts}
    assert found == dict.fromkeys(rows, "steady") | {"retired": "missing"}


@pytest.mark.parametrize(("before", "after"), [(10, 3), (10, 15), (60, 4), (33, 5), (60, 60)])
@pytest.mark.parametrize("level", [0.025, 1e-4])
def test_the_critical_count_is_that_of_scipys_exact_test(before, after, level):
    def p_value(inversions):
        """Each later value is put under as many earlier ones as it can."""
        under = np.clip(inversions - before * np.arange(after), 0, before)
        later = before - under - 0.5 + np.arange(after) / 1000
        return stats.mannwhitneyu(later, np.arange(before), alternative="greater", method="exact")[
            1
        ]

    count = most_inversions(before, level)[after]
    assert p_value(count + 1) > level
    assert count < 0 or p_value(count) <= level


def test_a_rise_among_spikes_is_red_and_its_range_holds_the_culprit():
    rng, runs = np.random.default_rng(0), 100
    spikes = np.where(rng.random((runs, 60)) < 0.07, 1.4, 1)
    found = [verdict(timings([100, 130], [48, 12], seed) * spikes[seed]) for seed in range(runs)]
    red = [one for one in found if one.verdict == "regressed"]
    assert len(red) / runs >= 0.98 - margin(0.98, runs)
    misses = [not one.last_good < 48 <= one.commit_latest for one in red]
    assert np.mean(misses) <= 0.02 + margin(0.02, runs)


def test_two_modes_are_never_red():
    rng = np.random.default_rng(0)
    values = timings([100], [400]) * np.where(rng.random(400) < 0.3, 20, 1)
    assert all(posir_cli.gate(values[:n]).passed for n in range(40, 400, 2))


def test_too_much_noise_is_inconclusive_and_may_fail():
    values = 100 * np.random.default_rng(1).lognormal(0, 0.6, 80)
    gate = posir_cli.gate({"wild": values})
    assert (gate.verdicts[0].verdict, gate.passed) == ("inconclusive", True)
    assert str(gate).startswith("Passed: 1 inconclusive (wild).")
    assert not posir_cli.gate(values, fail_on="suspect,inconclusive").passed
    assert not posir_cli.gate(timings([100, 130], [80, 5]), fail_on=["inconclusive"]).passed


@given(signals(20, 70), st.integers(3, 40), st.integers(0, 19), st.sampled_from([0, "5%"]))
def test_any_history_gets_a_verdict_that_its_levels_bear_out(values, last, back, least):
    for since in None, values.size - 1 - back:
        found = verdict(values, last=last, since=since, min_change=least)
        if found.verdict == "regressed":
            assert found.now > found.baseline
            assert found.last_good < found.commit <= found.commit_latest


def test_with_no_margin_loud_noise_is_still_not_called_steady():
    loud = np.random.default_rng(0).lognormal(size=60)
    assert posir_cli.gate(loud, min_change=0).verdicts[0].verdict == "inconclusive"
