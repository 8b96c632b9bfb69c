"""`coverage --changes` counts what `changes` reports, and `wander` is the noise that it claims."""

import numpy as np
import pytest

import posir_cli
from posir_cli.errors import UsageError
from posir_cli.nulls.noises import parse_noise
from tests.helpers import margin


def test_coverage_places_a_jump_as_changes_does():
    count, n, rng, found = 150, 200, np.random.default_rng(1), []
    for true in rng.integers(1, n, count):
        result = posir_cli.changes(rng.normal(size=n) + 2 * (np.arange(n) >= true))
        located = [c for c in result.changes if c.earliest <= true <= c.latest]
        found += [(c.position_lower - true, c.position_upper - true) for c in located]
    lower, upper = np.transpose(found)
    options = {"jumps": 1, "jump_size": 2, "trajectories": count}
    (row,) = posir_cli.coverage(changes=True, n=n, **options).records()
    assert list(row)[-2:] == ["place_coverage", "place_length"]
    assert row["located"] == pytest.approx(len(found) / count, abs=margin(0.9, count / 2))
    covers = np.mean((lower <= 0) & (upper >= 0))
    assert row["place_coverage"] == pytest.approx(covers, abs=margin(0.97, count / 2))
    assert abs(row["place_length"] - np.median(upper - lower + 1)) <= 1


def test_a_huge_jump_is_placed_on_one_point_in_every_row():
    sheet = posir_cli.coverage(changes=True, n=[100, 150], jumps=1, jump_size=50, trajectories=20)
    assert [(r["place_coverage"], r["place_length"]) for r in sheet.records()] == [(1, 1)] * 2


@pytest.mark.parametrize(
    "options", [{"changes": False}, {"jumps": 0}, {"jump_size": 0}, {"jump_size": np.nan}]
)
def test_a_jump_size_that_cannot_apply_is_refused(options):
    with pytest.raises(UsageError, match="jump_size"):
        posir_cli.coverage(**{"changes": True, "jumps": 1, "jump_size": 2} | options)


@pytest.mark.parametrize(("rho", "sd"), [(0.9, 0.3), (0.99, 1), (-0.5, 2)])
def test_wander_has_its_autocovariance_from_the_first_point(rho, sd):
    count = 40_000
    values = parse_noise(f"wander:{rho}:{sd}").draw(np.random.default_rng(0), (count, 30))
    exact = (sd**2 * rho ** np.arange(30) + (np.arange(30) == 0)) / (1 + sd**2)
    for ordered in (values, values[:, ::-1]):
        # A product of two standard normal values has a variance of at most 2.
        assert ordered[:, 0] @ ordered / count == pytest.approx(exact, abs=4 * np.sqrt(2 / count))


@pytest.mark.parametrize("words", ["example", "coverage --n 50 --trajectories 100"])
def test_commands_take_and_list_wander(words, posir):
    assert posir(*words.split(), "--noise", "wander:0.9:1") != posir(*words.split())
    assert "wander:RHO:SD" in posir(words.split()[0], "--help")
