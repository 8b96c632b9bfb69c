import tracemalloc

import numpy as np
import pytest

import posir_cli
from posir_cli.methods.local.line.contrasts import window_pairs
from posir_cli.methods.local.line.profile import noise_profile
from posir_cli.numerics.values import union_of, with_neighbours
from posir_cli.regions.intervals.scales import penalty

Q = 0.0  # Low, so that many candidates pass.


def profile_of(values, edges):
    return noise_profile(values / np.abs(values).max(), np.array(edges), 4)


@pytest.fixture(scope="module")
def profile():
    """Sharp steps of all sizes, in two groups."""
    rng = np.random.default_rng(1)
    means = rng.normal(0, 3, 30).repeat(20)
    return profile_of(means + rng.normal(size=600), [0, 250, 600])


def one_by_one(test, first, split, last):
    """Yield the start, end, difference and standard error of each contrast at `split`."""
    for left, right in window_pairs(600).tolist():
        start, end = split - left, split + right
        sides = (left, split - first), (right, last - split)
        if all(min(room, test.shortest) <= length <= room for length, room in sides):
            values = test.windows.values
            variance = test.windows.variances(np.array([start, split]), np.array([split, end]))
            error = np.sqrt(variance.sum() * test.curve.of_contrast(left, right))
            yield start, end, values[split:end].mean() - values[start:split].mean(), error


def test_the_table_of_contrasts_equals_each_taken_alone(profile):
    splits = np.array([3, 40, 42, 200, 247, 253, 400])
    triples = with_neighbours(splits, profile.test.edges)
    expected = [
        (owner, *contrast)
        for owner, triple in enumerate(triples.tolist())
        for contrast in one_by_one(profile.test, *triple)
    ]
    found = profile.test.contrasts(splits)
    columns = found.owners, found.starts, found.ends, found.sizes, found.errors
    np.testing.assert_allclose(np.transpose(columns), expected, atol=1e-12)


def test_completing_equals_testing_every_candidate_in_every_round(profile):
    test, kept = profile.test, {100, 400}
    while True:
        bounds, best = np.array(sorted({*test.edges, *kept})), {}
        for split in sorted(set(profile.candidates) - kept):
            first, last = bounds[bounds < split][-1], bounds[bounds > split][0]
            near = min([600, *(abs(split - end) for end in (first, last) if end in kept)])
            for start, end, size, error in one_by_one(test, first, split, last):
                extent = min(2 * near + end - start, 600)
                statistic = abs(size) / error - penalty(end - start, extent)
                if statistic > best.get(first, (Q,))[0]:
                    best[first] = statistic, split
        if not best:
            break
        kept |= {split for _, split in best.values()}
    assert len(kept) > 2 + 4  # More than one round adds, in four segments.
    assert test.completed(np.array([100, 400]), profile.candidates, Q).tolist() == sorted(kept)


def test_the_candidates_on_a_ramp_are_not_all_held_at_once():
    n = 40_000
    ramp = profile_of(np.arange(n) / 1000, [0, n])
    assert ramp.candidates.size > n / 5
    tracemalloc.start()
    ramp.test.completed(np.array([n // 2]), ramp.candidates, Q)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # One number for each of their contrasts would take more.


def test_the_union_of_places_is_numpys():
    rng = np.random.default_rng(0)
    for size in range(6):
        first, second = rng.integers(8, size=size), rng.integers(8, size=(size, 2))
        assert union_of(first, second).tolist() == np.union1d(first, second).tolist()


def test_each_split_gets_the_strongest_of_all_its_contrasts(profile):
    test, splits = profile.test, np.array([3, 40, 42, 44, 200, 204, 247, 253, 400])
    triples = with_neighbours(splits, test.edges)
    expected = []
    for triple in triples.tolist():
        ranked = [
            (abs(size) / error - penalty(end - start, 600), [start, end])
            for start, end, size, error in one_by_one(test, *triple)
        ]
        expected += [max(ranked)[1]] if ranked else []
    assert 0 < len(expected) < len(splits)
    found = test.strongest(triples)
    assert np.column_stack([found.starts, found.ends]).tolist() == expected


@pytest.mark.parametrize("steps", [0, 1, 4])
def test_the_level_found_from_the_segments_is_the_hardest_to_reject(steps):
    """The largest statistic is convex in the level, so a local minimum is the global one."""
    rng = np.random.default_rng(steps)
    means = rng.normal(0, 2, steps + 1).repeat(300 // (steps + 1))
    fit = posir_cli.fit(means + rng.normal(size=300))
    found = fit.test().global_test
    below, at, above = (
        fit.test(mu0=found.mu0 + shift).global_test.statistic for shift in (-1e-6, 0, 1e-6)
    )
    assert at == pytest.approx(found.statistic, abs=1e-9)
    assert at < min(below, above)
