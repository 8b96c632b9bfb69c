"""--min-change as a share of the level before."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import posir_cli
from posir_cli import UsageError


def stepped(*levels, seed=0):
    return np.repeat(levels, 80) + 0.1 * np.random.default_rng(seed).normal(size=80 * len(levels))


def positions(result):
    return [change.position for change in result.changes]


@pytest.mark.parametrize("options", [{"sigma": 0.1}, {}])
def test_the_same_size_counts_at_a_low_level_and_not_at_a_high_one(options):
    y = stepped(10, 13, 100, 103)  # +30%, +669% and +3%.
    assert positions(posir_cli.changes(y, **options)) == [80, 160, 240]
    assert positions(posir_cli.changes(y, **options, min_change="5%")) == [80, 160]
    assert posir_cli.segment(y, **options, n_bkps=3, prune=True, min_change="5%") == (80, 160)
    result = posir_cli.ci(y, **options, breakpoints=[80, 160, 240], min_change="5%")
    verdicts = [one.verdict for one in result.breakpoints]
    assert verdicts == ["significant", "significant", "not_significant"]
    assert (result.min_change, result.min_share) == (0, 0.05)


@pytest.mark.parametrize("method", ["table", "local"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_share_is_of_the_level_before(method, sign):
    y = sign * stepped(100, 200, 100)  # +100%, then -50%.
    assert positions(posir_cli.changes(y, method=method, min_change="70%")) == [80]
    fitted, spans = posir_cli.fit(y, method=method), [(0, 80), (80, 160)]
    assert fitted.compare(*spans, min_change="70%").verdict == "significant"
    assert fitted.compare(*spans[::-1], min_change="70%").verdict == "not_significant"


@given(st.integers(0, 1000), st.integers(-20, 20), st.sampled_from(["table", "local"]))
def test_a_share_does_not_depend_on_the_unit(seed, power, method):
    y, options = stepped(5, 5.3, 6, seed=seed), {"method": method, "min_change": "4%"}
    scaled = posir_cli.changes(y * 2.0**power, **options)
    assert positions(scaled) == positions(posir_cli.changes(y, **options))


def test_against_a_level_a_share_is_the_size_that_it_comes_to():
    y = 50 + np.random.default_rng(0).normal(size=(30, 30))
    y[5:20, 5:20] += 3
    share, size = (posir_cli.ci(y, grid=True, mu0=50, min_change=m) for m in ("4%", 2))
    assert share.segments == size.segments != ()
    assert posir_cli.ci(y, grid=True, mu0=50, min_change="6%").segments == ()


@pytest.mark.parametrize("analysis", [posir_cli.changes, posir_cli.ci])
@pytest.mark.parametrize(
    ("levels", "warned"), [((0, 3), True), ((0, 0), True), ((3, 0), False), ((3, 3), False)]
)
def test_a_level_near_zero_is_named(analysis, levels, warned):
    result = analysis(stepped(*levels), min_change="5%")
    assert ("min_change" in [one.code for one in result.warnings]) == warned


@pytest.mark.parametrize("bad", ["%", "five", "-5%", "nan%", "5%%"])
def test_a_bad_share_is_refused(bad):
    with pytest.raises(UsageError, match="min_change"):
        posir_cli.changes(stepped(1, 2), min_change=bad)


def test_a_share_of_the_level_zero_is_refused():
    with pytest.raises(UsageError, match="any share of mu0=0 is 0"):
        posir_cli.ci(stepped(1, 2), mu0=0, min_change="5%")
