"""What holds of every result of `changes`, and on awkward data too."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import posir_cli
from posir_cli import DataError, UsageError
from tests.helpers import UNITS, signals

SEEDS = st.integers(0, 10**6)


@st.composite
def stepped(draw):
    """Steps under light or heavy tails, in 1024ths so that a large offset adds no rounding."""
    rng = np.random.default_rng(draw(SEEDS))
    sizes = rng.integers(2, 70, 5)
    means = np.repeat(rng.normal(size=5) * draw(st.sampled_from([2, 8, 50])), sizes)
    noise = rng.standard_t(draw(st.sampled_from([2, 100])), means.size)
    return np.round((means + noise) * 1024) / 1024


@st.composite
def awkward(draw):
    """Values and options: tiny, flat or tied, with gaps, huge values, weights and small groups."""
    y, rng = draw(signals(1, 12) | signals(13, 90) | stepped()), np.random.default_rng(draw(SEEDS))
    options = {"min_length": draw(st.none() | st.integers(1, 7) | st.integers(1, y.size + 1))}
    for value in draw(st.sets(st.sampled_from(["1e20", "-1e20", "nan"]))):
        for start in rng.integers(y.size, size=draw(st.integers(1, 3))):
            y[start : start + draw(st.integers(1, 6))] = float(value)
    if draw(st.booleans()):
        options["weights"] = rng.uniform(0.05, 3, y.size)
    if most := draw(st.sampled_from([0, 0, 6, 60])):
        labels = np.repeat(np.arange(y.size), rng.integers(1, most + 1, y.size))
        options["groups"] = labels[: y.size]
    return y, options


def assert_is_coherent(change):
    assert change.position_lower <= change.position <= change.position_upper
    assert change.earliest <= change.position <= change.latest
    assert change.p_value <= 0.05
    assert change.size == pytest.approx(change.after - change.before)


def assert_is_sized(change, least=0):
    assert change.size_lower <= change.size <= change.size_upper
    assert change.size_lower > least or change.size_upper < -least
    assert change.size_p <= 0.05


@given(stepped(), st.sampled_from(["table", "local"]))
def test_a_position_lies_in_its_interval_and_its_stretch(y, method):
    for change in posir_cli.changes(y, method=method).changes:
        assert_is_coherent(change)


@given(stepped(), st.sampled_from([0, 3]))
def test_a_size_under_local_surely_exceeds_min_change(y, least):
    for change in posir_cli.changes(y, min_change=least).changes:
        assert_is_sized(change, least)


@given(stepped(), UNITS, st.sampled_from([1, -1]))
def test_changes_are_the_same_in_any_unit_and_sign(y, unit, sign):
    offset, scale = unit[0], sign * unit[1]
    plain, moved = (posir_cli.changes(v).changes for v in (y, y * scale + offset))
    assert len(plain) == len(moved)
    for one, other in zip(plain, moved, strict=True):
        for name in ("position", "position_lower", "position_upper", "earliest", "latest"):
            assert getattr(one, name) == getattr(other, name), name
        limits = sorted([other.size_lower / scale, other.size_upper / scale])
        assert limits == pytest.approx([one.size_lower, one.size_upper], rel=1e-4, abs=1e-5)
        assert other.size_p == pytest.approx(one.size_p, rel=1e-3)


@settings(max_examples=200)
@given(awkward())
def test_awkward_data_get_coherent_changes_or_a_refusal(case):
    y, options = case
    with contextlib.suppress(DataError, UsageError):
        for change in posir_cli.changes(y, **options).changes:
            assert_is_coherent(change)
            assert_is_sized(change)
            assert np.isfinite(y[change.position])


@settings(max_examples=150)
@given(awkward(), st.sampled_from(["table", "local"]), st.booleans())
def test_awkward_data_get_finite_intervals_or_a_refusal(case, method, prune):
    y, options = case
    with contextlib.suppress(DataError, UsageError):
        result = posir_cli.ci(y, method=method, prune=prune, **options)
        for segment in result.segments:
            if segment.lower is not None:
                assert -np.inf < segment.lower <= segment.mean <= segment.upper < np.inf
        assert all(one.p_value is None or 0 <= one.p_value <= 1 for one in result.breakpoints)
