"""The rows, the report and the plot of replicates, against means taken by hand."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import posir_cli
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.signal import Groups
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.results import plot_replicates
from posir_cli.writers.report import write_report
from tests.helpers import svg_text

DESIGN = ["ill"] * 8 + ["well"] * 6
CONTRAST = Contrast((tuple(range(8)), tuple(range(8, 14))), ("ill", "well"))
OF_TWO = ["se", "contrast", "mean_a", "mean_b", "count_a", "count_b"]


def samples(n=40):
    values = 10 + np.random.default_rng(0).normal(size=(n, 14))
    values[10:20, :8] += 4
    return values


def dataset(values, **more):
    return Dataset({f"s{i}": column for i, column in enumerate(values.T)}, "study", **more)


@pytest.fixture
def report(capsys, monkeypatch):
    def report(result, markdown=False):
        monkeypatch.setenv("COLUMNS", "80")
        write_report([result], None, markdown)
        return capsys.readouterr().out

    return report


@pytest.fixture
def panels(monkeypatch, tmp_path):
    """Plot, and return the two axes."""
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))

    def panels(result, part, contrast=CONTRAST):
        plot_replicates([(result, contrast)], part, tmp_path / "plot.png")
        return saved[-1].axes

    return panels


def curve(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_ydata()


def test_rows_end_with_each_conditions_mean_and_count():
    values = samples()
    frame = posir_cli.ci(values, design=DESIGN, breakpoints=[10, 20]).to_frame()
    assert list(frame)[-6:] == OF_TWO
    ill, well = np.split(values[10:20].mean(axis=0), [8])
    row, welch = frame.iloc[1], stats.ttest_ind(ill, well, equal_var=False)
    assert (row["contrast"], row["count_a"], row["count_b"]) == ("ill less well", 8, 6)
    assert [row["mean_a"], row["mean_b"]] == pytest.approx([ill.mean(), well.mean()])
    assert row["mean"] / row["se"] == pytest.approx(welch.statistic)


def test_each_row_has_its_own_k_and_count():
    values = samples()
    values[:10, :5] = np.nan
    frame = posir_cli.ci(values, replicates=True, breakpoints=[10, 20]).to_frame()
    assert list(frame)[-2:] == ["se", "count"]
    assert frame["count"].tolist() == [9, 14, 14]
    assert frame["k"][0] > frame["k"][1]
    np.testing.assert_allclose(frame["upper"] - frame["mean"], frame["k"] * frame["se"])


def test_json_has_the_design_and_the_conditions():
    values = samples()
    result = posir_cli.scan(values, design=DESIGN)
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    design = {"conditions": ["ill", "well"], "counts": [8, 6], "paired": False}
    design |= {"contrast": "ill less well", "adjusted": [], "factors": [], "slope": None}
    design |= {"subjects": [], "within": False, "unused": []}
    assert record["replicates"] == design
    for region in (record["segments"][0], record["global_test"]):
        assert [name for name in region if name != "step"][-3:] == [
            "se",
            "condition_means",
            "condition_counts",
        ]
        rows = values[region["start"] : region["end"]]
        assert region["condition_means"] == pytest.approx([rows[:, :8].mean(), rows[:, 8:].mean()])


def test_a_region_without_data_keeps_the_columns(report):
    values = samples()
    values[:10] = np.nan
    result = posir_cli.ci(values, design=DESIGN, regions=[(0, 10), (10, 20)])
    assert result.to_frame()["mean_a"].isna().tolist() == [True, False]
    assert "no data there" in report(result)


def test_changes_of_the_mean_curve_name_the_contrast(report):
    result = posir_cli.changes(samples(100), design=DESIGN, method="local")
    frame = result.to_frame()
    assert (list(frame)[-1], set(frame["contrast"])) == ("contrast", {"ill less well"})
    assert "not their population's" in " ".join(report(result).split())


@pytest.mark.parametrize("markdown", [False, True])
def test_the_report_names_the_contrast_and_its_population(report, markdown):
    values = samples()
    text = report(posir_cli.ci(values, design=DESIGN, breakpoints=[10, 20]), markdown)
    assert "ill less well: 40 points, 8 against 6 samples" in text
    assert "not for each of the region's positions" in " ".join(text.split())
    rows = (line.replace("|", " ").split() for line in text.splitlines())
    row = next(cells for cells in rows if cells[:2] == ["10", "20"])
    means = [f"{part.mean():.2f}" for part in np.hsplit(values[10:20], [8])]
    assert " ".join(means) in " ".join(row)


def test_pairs_are_counted_as_pairs(report):
    design = {"condition": ["after"] * 7 + ["before"] * 7, "pair": [*"abcdefg"] * 2}
    text = report(posir_cli.test(samples(), design=design, sample="knee"))
    assert "knee: 40 points, after less before, 7 pairs" in text
    assert "There, after has" in text


@pytest.mark.parametrize("names", [("mean", "n"), ("a very long name of a condition", "b")])
def test_awkward_names_displace_no_column_at_80_characters(report, names):
    values = samples()
    values[:10, 0] = np.nan
    places = {"groups": ["chromosome_1"] * 40, "positions": 10**8 + np.arange(40)}
    design = np.repeat(names, [8, 6])
    text = report(posir_cli.ci(values, design=design, breakpoints=[10, 20], **places))
    assert max(map(len, text.splitlines())) <= 80
    assert "n mean lower upper" in (flowing := " ".join(text.split()))
    assert "A B samples" in flowing
    assert "7, 6" in text
    assert f'under "B": {names[0]} less {names[1]}.' in flowing


def test_a_region_with_few_samples_says_so(report):
    values = samples()
    values[:10, 2:] = np.nan
    result = posir_cli.ci(values, replicates=True, breakpoints=[10])
    assert "No interval for 1 of 2: too few samples have a value there." in report(result)


def test_the_plot_draws_each_sample_the_means_and_their_difference(panels):
    values = samples()
    values[3, 0] = np.nan
    above, below = panels(posir_cli.scan(values, design=DESIGN), dataset(values))
    ill, well = np.nanmean(values[:, :8], axis=1), values[:, 8:].mean(axis=1)
    np.testing.assert_allclose(curve(above, "ill: mean of 8"), ill)
    np.testing.assert_allclose(curve(above, "well: mean of 6"), well)
    assert sum(len(line.get_xdata()) >= 39 for line in above.lines) == 14 + 2
    np.testing.assert_allclose(below.lines[0].get_ydata(), ill - well)
    assert above.get_xlim() == below.get_xlim()


def test_the_plotted_mean_takes_each_samples_weights(panels):
    values = samples()
    weights = np.random.default_rng(1).uniform(1, 9, values.shape)
    result = posir_cli.test(values, replicates=True, weights=weights)
    above, _ = panels(result, dataset(values, weights=weights), Contrast((tuple(range(14)),)))
    expected = np.average(values, axis=1, weights=weights / weights.mean(axis=0))
    np.testing.assert_allclose(curve(above, "all samples: mean of 14"), expected)


def test_long_curves_are_thinned_and_broken_between_groups(panels):
    groups = np.repeat(["a", "b", "c"], 1001)
    values = samples(groups.size) + 100 * (groups == "b")[:, None]
    result = posir_cli.test(values, design=DESIGN, groups=groups, method="local")
    above, _ = panels(result, dataset(values, groups=Groups.of(groups)))
    heights = curve(above, "well: mean of 6")
    assert heights.size < groups.size / 2
    assert np.isnan(heights).sum() == 2
    assert set(heights[~np.isnan(heights)].round(-1)) == {10, 110}  # No bin mixes two groups.


def test_the_plot_of_changes_is_saved_with_its_legend(tmp_path):
    values = samples(100)
    result = posir_cli.changes(values, design=DESIGN, method="local")
    plot_replicates([(result, CONTRAST)], dataset(values), tmp_path / "plot.svg")
    assert {"ill less well", "interval of the size"} <= set(svg_text(tmp_path / "plot.svg"))
