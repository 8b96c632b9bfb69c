import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from posir_cli.regions.intervals.scales import searched_lengths
from tests.helpers import NILE, lines, signals, steps, svg_text

CHOICES = st.sampled_from(
    [
        {"multiscale": True},
        {"multiscale": True, "min_length": 5},
        {"method": "table", "min_length": 3},
    ]
)


def brute_stretches(segments, n, gap):
    """The shortest stretch with two intervals `gap` apart, then the shortest that avoids it."""
    start, end, lower, upper = np.array([(s.start, s.end, s.lower, s.upper) for s in segments]).T
    found = []
    for a, b in sorted(itertools.combinations(range(n + 1), 2), key=lambda s: s[1] - s[0]):
        inside = (start >= a) & (end <= b)
        free = all(b - 1 <= other[0] or a + 1 >= other[1] for other in found)
        if free and inside.any() and lower[inside].max() - upper[inside].min() > gap:
            found.append((a, b))
    return sorted(found)


@given(signals(30, 60), CHOICES, st.booleans(), st.sampled_from([0, 0.77]))
def test_stretches_are_those_of_a_brute_force_search(y, options, weighted, gap):
    rng = np.random.default_rng(y.size)
    y = y + np.repeat(rng.normal(size=6) * 25, 10)[: y.size] + rng.normal(size=y.size) / 8
    options = options | {"weights": rng.uniform(0.3, 2, y.size) if weighted else None}
    result = posir_cli.changes(y, min_change=gap, **options)
    lengths = {*searched_lengths(result.min_length, y.size), *range(1, result.min_length)}
    regions = [(a, a + length) for length in lengths for a in range(y.size - length + 1)]
    segments = [s for s in posir_cli.ci(y, regions=regions, **options).segments if s.k]
    stretches = [(c.earliest - 1, c.latest + 1) for c in result.changes]
    assert stretches == brute_stretches(segments, y.size, gap)


def test_the_p_value_is_the_least_alpha_that_keeps_the_stretch():
    y = steps([0, 2], 150)
    (change,) = posir_cli.changes(y, method="table").changes
    inside = range(change.earliest - 1, change.latest + 2)
    lengths = searched_lengths(10, y.size)
    regions = [(a, b) for a, b in itertools.combinations(inside, 2) if b - a in lengths]
    for factor in (0.99, 1.01):
        alpha = change.p_value * factor
        frame = posir_cli.ci(y, regions=regions, alpha=alpha, method="table").to_frame()
        assert (frame.lower.max() > frame.upper.min()) == (factor > 1)


@pytest.mark.parametrize("method", ["table", "exact", "local"])
def test_every_method_locates_and_sizes_changes(method):
    changes = posir_cli.changes(steps([0, 4, 1], 200), method=method).changes
    for change, place, size in zip(changes, [200, 400], [4, -3], strict=True):
        assert change.earliest <= place <= change.latest
        assert abs(change.position - place) <= 2
        assert change.size_lower < size < change.size_upper


def test_a_change_among_missing_rows_may_lie_anywhere_among_them():
    y = np.repeat([0, np.nan, 50, 0], [20, 5, 20, 20])
    groups = np.repeat(["a", "b"], [45, 20])
    (change,) = posir_cli.changes(y, groups=groups, sigma=1, multiscale=True).changes
    assert (change.earliest, change.latest, change.group, change.after) == (20, 25, "a", 50)


def test_coverage_counts_true_and_false_stretches():
    sheet = posir_cli.coverage(changes=True, noise="ar1:0.3", jumps=10, trajectories=100)
    assert sheet.records()[0]["located"] > 3
    (wrong,) = posir_cli.coverage(
        changes=True, method="table", noise="ar1:0.8", trajectories=30
    ).records()
    assert (wrong["error_level"], wrong["located"]) == (1, 0)


def test_every_format_gives_the_files_own_positions(posir, tmp_path):
    words = ["changes", NILE, "--position", "year"]
    (row,) = posir.frame(*words, "--plot", "c.svg").to_dict("records")
    assert (row["position"], row["at"]) == (28, 1899)
    assert (row["from"], row["to"]) == (1870 + row["earliest"], 1871 + row["latest"])
    (change,) = posir.results(*words)[0]["changes"]
    assert {name: change[name] for name in row} == pytest.approx(row)
    assert posir(*words, "-f", "bed").split("\t")[1:3] == [str(row["from"] - 1), str(row["to"])]
    assert "Found 1 change" in posir(*words, "-f", "table")
    assert any("holds a change" in text for text in svg_text(tmp_path / "c.svg"))


@pytest.mark.parametrize("command", ["changes", "test", "scan --mu0 0"])
def test_the_exit_code_tells_a_find_only_when_asked(command, posir):
    flat, stepped = lines(steps([0], 200)), lines(steps([0, 5], 100))
    for text, flag, code in [
        (flat, "--exit-code", 0),
        (stepped, "--exit-code", 3),
        (stepped, "-q", 0),
    ]:
        result = posir.run(*command.split(), flag, stdin=text)
        assert (result.exit_code, bool(result.stdout)) == (code, True)


@pytest.mark.parametrize(("least", "count"), [(0.2, 1), (10, 0)])
def test_a_change_must_be_large_enough(least, count):
    y = 1000 + 0.2 * steps([0, 5], 100)
    assert len(posir_cli.changes(y, min_change=least).changes) == count
    assert len(posir_cli.segment(y, prune=True, min_change=least)) == count
    (cut,) = posir_cli.ci(y, min_change=least).breakpoints
    assert (cut.verdict == "significant", cut.p_value <= 0.05) == (count, count)
