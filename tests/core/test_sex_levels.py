"""In a genome of log2 ratios, X and Y are judged against levels of their own."""

import numpy as np
import pandas as pd
import pytest

import posir_cli

BINS = {"chr1": 300, "chr2": 300, "chrX": 200, "chrY": 40}


def genome(x, y, gain=0.0):
    means = np.repeat([0.0, 0.0, x, y], list(BINS.values()))
    means[670:690] += gain
    starts = np.concatenate([np.arange(count) for count in BINS.values()]) * 1000
    log2 = means + 0.15 * np.random.default_rng(0).normal(size=means.size)
    chromosomes = np.repeat(list(BINS), list(BINS.values()))
    return pd.DataFrame(
        {"chromosome": chromosomes, "start": starts, "end": starts + 1000, "log2": log2}
    )


def saved(frame, path):
    frame.to_csv(path, sep="\t", index=False)
    return path


@pytest.mark.parametrize("command", [("ci", "--significant"), ("scan",)])
@pytest.mark.parametrize(
    ("x", "y", "levels"),
    [(-1, -1, {"chrX": -1, "chrY": -1}), (0, -5, {"chrY": None}), (1, 0, {"chrX": 1})],
)
def test_only_the_gain_on_x_is_called(posir, tmp_path, command, x, y, levels):
    path = saved(genome(x, y, gain=1), tmp_path / "a.cnr")
    (result,) = posir.results(*command, path, "--mu0", "0", "--min-change", "0.2")
    (call,) = result["segments"]
    assert (call["start"], call["end"]) == (670, 690)
    assert call["mean"] == pytest.approx(x + 1, abs=0.1)
    assert result["levels"] == levels
    assert result["global_test"]["group"] == "chrX"


def test_each_normal_sample_of_a_cohort_passes_the_global_test(posir, tmp_path):
    female = genome(0, -5)
    female.loc[820:, "log2"] -= 3  # A step within an absent Y is no finding either.
    paths = saved(genome(-1, -1), tmp_path / "m.cnr"), saved(female, tmp_path / "f.cnr")
    for command in ("ci", "test"):
        results = posir.results(command, *paths, "--mu0", "0", "--keep-low-coverage")
        assert [one["global_test"]["p_value"] > 0.05 for one in results] == [True, True]


def test_the_flag_judges_all_against_zero(posir, tmp_path):
    path = saved(genome(-1, -1), tmp_path / "a.cnr")
    frame = posir.frame("scan", path, "--mu0", "0", "--no-sex-levels")
    assert sorted(frame["group"]) == ["chrX", "chrY"]


def test_the_report_and_the_plot_show_the_levels():
    result = posir_cli.ci(genome(-1, -5), mu0=0)
    report = " ".join(str(result).split())
    assert "chrX against -1" in report
    assert "chrY is absent" in report
    assert result.segments[-1].verdict == "untested"
    (lines,) = (one for one in result.plot().axes[0].collections if one.get_label() == "μ₀")
    assert [line[0, 1] for line in lines.get_segments()] == [0, 0, -1]


def test_one_interval_is_judged_as_the_report_is():
    fit = posir_cli.fit(genome(-1, -1), mu0=0)
    assert fit.interval(600, 800).verdict == "not_significant"


def test_other_data_have_one_level():
    male = genome(-1, -1)
    values, groups = male["log2"], male["chromosome"]
    assert not posir_cli.test(male, mu0=0.1).levels
    assert not posir_cli.test(male.rename(columns={"log2": "score"}), mu0=0).levels
    assert not posir_cli.test(male.assign(log2=values + 6), mu0=0).levels
    arms = groups.map({"chr1": "V", "chr2": "W", "chrX": "X", "chrY": "Y"})
    assert not posir_cli.test(values, groups=arms, mu0=0).levels
    assert posir_cli.test(values.to_numpy(), groups=groups, mu0=0, sex_levels=True).levels


def test_y_settles_the_level_of_an_x_that_is_mostly_gained():
    male = genome(-1, -1)
    male.loc[630:769, "log2"] += 1
    assert posir_cli.test(male, mu0=0).levels == {"chrX": -1, "chrY": -1}
    assert posir_cli.test(genome(0, -1), mu0=0).levels == {"chrY": -1}
    assert not posir_cli.test(genome(0, 0, gain=-1), mu0=0).levels


def test_other_outputs_than_the_report_show_the_levels(posir, tmp_path):
    words = "ci", saved(genome(-1, -1, gain=1), tmp_path / "a.cnr"), "--mu0", "0"
    assert "chrX against -1" in posir.run(*words, "-o", tmp_path / "calls.bed").stderr
    levels = posir.frame(*words).groupby("group")["mu0"].first()
    assert list(levels) == [0, 0, -1, -1]
