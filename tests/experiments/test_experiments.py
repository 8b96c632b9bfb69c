import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import posir_cli
from posir_cli.errors import DataError
from posir_cli.nulls.noises import parse_noise
from tests.helpers import NILE, PROFILE, ROOT, margin, steps

SMALL = [
    "simulate",
    "--n",
    200,
    "--trajectories",
    2000,
    "--alpha",
    "0.1,0.05",
    "--delta",
    "0.1,0.5",
]


def test_standard_errors_match_the_closed_form():
    table = posir_cli.simulate(n=10, trajectories=100_000, alphas=[0.05], deltas=[1])
    error = np.sqrt(0.05 * 0.95 / 100_000) / (2 * stats.norm.pdf(1.96))
    assert table.k[0][0] == pytest.approx(1.96, abs=4 * error)
    assert table.se[0][0] == pytest.approx(error, rel=4 / np.sqrt(138))  # From 138 trajectories.


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("gaussian", stats.norm()),
        ("laplace", stats.laplace()),
        ("pareto:3", stats.pareto(3)),
        ("t:5", stats.t(5)),
    ],
)
def test_noise_follows_its_standardised_law(name, law):
    values = parse_noise(name).draw(np.random.default_rng(0), (1, 20_000))[0]
    assert stats.kstest(values * law.std() + law.mean(), law.cdf).pvalue > 1e-4


def test_autoregressive_noise_is_stationary_from_its_first_point():
    values = parse_noise("ar1:0.6").draw(np.random.default_rng(0), (40_000, 3))
    assert np.cov(values.T)[0] == pytest.approx([1, 0.6, 0.36], abs=4 * np.sqrt(2 / 40_000))


def test_workers_do_not_change_the_result(posir):
    coverage = ["coverage", "--n", "900,50", "--noise", "t:4"]
    for words in (
        ["simulate", "--n", 5000, "--trajectories", 3000],
        [*coverage, "--method", "table", "--trajectories", 3000],
        [*coverage, "--trajectories", 120],
    ):
        one, three = (posir(*words, "--jobs", jobs) for jobs in (1, 3))
        assert one == three != posir(*words, "--seed", 1)


@pytest.mark.parametrize("name", ["t.json", "t.tsv", "t.csv", "t.json.gz"])
def test_a_users_table_is_used_and_never_stretched(name, posir, tmp_path):
    posir(*SMALL, "-o", name)
    k = posir.frame(*SMALL).query("alpha == 0.05 and delta == 0.1").k.item()
    assert posir.frame("ci", NILE, "--table", name).k[0] == pytest.approx(k)
    posir.refuses(1, "δ = 0.05 is outside", "quantile", "--table", name, "--delta", 0.05)
    posir.refuses(1, "α = 0.01 is outside", "ci", NILE, "--table", name, "--alpha", 0.01)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_damaged_tables_are_refused(posir, write):
    text, flat = posir(*SMALL, "-f", "json"), posir(*SMALL).splitlines(keepends=True)
    stored = json.loads(text)
    stored["k"][1][1] += 0.01
    for content in (text[:-40], json.dumps(stored), "".join(flat[:3]), "{}", "", "[1]"):
        posir.refuses(1, "damaged", "quantile", "--delta", 0.5, "--table", write(content))
    newer = write(json.dumps(stored | {"format_version": 99}))
    posir.refuses(1, "Upgrade posir", "quantile", "--table", newer)


def test_a_checkpoint_of_other_settings_is_refused_and_kept(posir, tmp_path):
    posir(*SMALL, "--checkpoint", "c")
    saved = (tmp_path / "c").read_bytes()
    posir.refuses(1, "its seed is 0, not 1", *SMALL, "--checkpoint", "c", "--seed", 1)
    posir.refuses(1, "other settings", "coverage", "--checkpoint", "c")
    assert (tmp_path / "c").read_bytes() == saved
    (tmp_path / "c").write_bytes(saved[:100])
    posir.refuses(1, "damaged", *SMALL, "--checkpoint", "c")


@pytest.mark.parametrize("command", ["simulate", "coverage"])
@pytest.mark.parametrize(("first", "second"), [(["--multiscale"], []), ([], ["--multiscale"])])
def test_multiscale_and_plain_runs_share_no_checkpoint(command, first, second, posir, tmp_path):
    words = [command, "--n", 50, "--delta", 0.1, "--alpha", 0.1, "--trajectories", 1000]
    words += ["--checkpoint", "c", "-j", 1]
    output = posir(*words, *first)
    saved = (tmp_path / "c").read_bytes()
    posir.refuses(1, "other settings", *words, *second)
    assert (tmp_path / "c").read_bytes() == saved
    assert posir(*words, *first) == output


def test_a_setting_that_only_the_checkpoint_has_is_a_difference(tmp_path):
    run = {"n": 40, "trajectories": 2, "checkpoint": tmp_path / "c", "jobs": 1}
    posir_cli.coverage(multiscale=True, **run)
    with pytest.raises(DataError, match="its multiscale is True"):
        posir_cli.coverage(**run)


def test_noise_from_a_file_is_centred_within_its_groups(posir, write):
    frame = pd.DataFrame({"c": steps([0, 50], 20_000), "state": np.repeat(["a", "b"], 20_000)})
    words = ["coverage", "--method", "table", "--n", 100, "--delta", 0.01, "--trajectories", 20_000]
    level = posir.frame(*words).error_level[0]
    found = posir.frame(*words, "--noise", write(frame.to_csv(index=False))).error_level[0]
    # Twice the margin, as the pool's own tail is a sample too.
    assert found == pytest.approx(level, abs=2 * margin(level, 10_000))


def test_width_ratio_follows_its_formula(posir):
    row = posir.frame("split").query("L == 10 and c == 1").iloc[0]
    assert row.ratio == pytest.approx(np.sqrt(2) * stats.norm.isf(0.0025) / 3.824, rel=0.004)


def test_split_cuts_the_even_points_and_averages_the_odd():
    values = steps([0, 6], 50)
    values[21:40:2] += 30  # A bump that the cut must not see.
    found = posir_cli.split(values, n_bkps=1, sigma=1).to_frame()
    half = stats.norm.isf(0.05 / 4) * np.sqrt(2 / 50)
    assert list(found.end) == [50, 100]
    assert found.split_upper[0] == pytest.approx(values[1:50:2].mean() + half)
    assert found.upper[0] == posir_cli.ci(values, breakpoints=[50], sigma=1).segments[0].upper


def test_resampled_example_draws_each_segment_from_its_state(posir, write):
    pools = write("c,state\n1,low\n2,low\n10,high\n30,high\n")
    signal = posir.frame("example", "--resample", pools, "--n", 300, "--truth", "truth.csv")
    truth = pd.read_csv("truth.csv")
    assert (len(truth), truth.end.iloc[-1]) == (11, 300)
    for start, end, mean, state in truth.itertuples(index=False):
        assert set(signal.value[start:end]) <= {"low": {1, 2}, "high": {10, 30}}[state]
        assert set(signal.true_mean[start:end]) == {mean} == {{"low": 1.5, "high": 20}[state]}


def test_the_shipped_profile_is_covered_by_its_intervals(posir):
    found = posir.frame("ci", PROFILE, "--regions", ROOT / "data" / "profile_truth.csv")
    truth = pd.read_csv(PROFILE).true_mean[found.start].to_numpy()
    assert np.all((found.lower < truth) & (truth < found.upper))
    assert list(found.break_verdict[:-1]) == ["significant"] * 10
