"""Covariates, slopes, subjects and several comparisons, against statsmodels and scipy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols

import posir_cli
from posir_cli import DataError, UsageError
from tests.helpers import codes

RNG = np.random.default_rng(0)
SHEET = pd.DataFrame(
    {
        "sample": [f"s{i}" for i in range(24)],
        "condition": ["a"] * 9 + ["b"] * 15,
        "age": RNG.integers(20, 70, 24),
        "site": RNG.permutation(["x", "y", "z"] * 8),
        "dose": RNG.uniform(0, 3, 24).round(2),
    }
)
CURVES = pd.DataFrame(
    RNG.normal(size=(30, 24)) + 0.05 * SHEET.age.to_numpy(), columns=SHEET["sample"]
)
REGION = 5, 20
MEANS = SHEET.assign(y=CURVES[5:20].mean().to_numpy())


def region(design=SHEET, values=CURVES, **options):
    return posir_cli.fit(values, design=design, **options).interval(*REGION)


def message(fit, code):
    return " ".join(notice.message for notice in fit.warnings if notice.code == code)


MODELS = [
    ({"compare": "b,a", "adjust": "age,site"}, "condition + age + site", "condition[T.b]"),
    ({"slope": "dose"}, "dose", "dose"),
    ({"slope": "dose", "adjust": ["condition", "age"]}, "dose + condition + age", "dose"),
    ({"slope": "dose", "compare": "b,a"}, "dose * condition", "dose:condition[T.b]"),
]


@pytest.mark.parametrize(("options", "formula", "term"), MODELS)
@pytest.mark.parametrize("grid", [False, True])
def test_estimates_and_errors_are_those_of_hc2(options, formula, term, grid):
    model = ols(f"y ~ {formula}", MEANS).fit(cov_type="HC2")
    found = region(**options)
    if grid:
        fit = posir_cli.fit(
            CURVES.to_numpy().reshape(6, 5, 24),
            grid=True,
            design=SHEET.drop(columns="sample"),
            **options,
        )
        found = fit.interval((1, 0), (4, 5))
    assert (found.mean, found.se) == pytest.approx((model.params[term], model.bse[term]))


def test_another_column_may_hold_the_conditions():
    own = MEANS[MEANS.site != "z"]
    model = ols("y ~ site + condition", own).fit(cov_type="HC2")
    found = region(condition="Site", compare=("y", "x"), adjust="condition")
    assert (found.mean, found.se) == pytest.approx((model.params.iloc[1], model.bse.iloc[1]))


def test_with_gaps_and_weights_each_position_has_its_own_least_squares():
    values, weights = CURVES.mask(RNG.random(CURVES.shape) < 0.1), RNG.uniform(0.5, 2, CURVES.shape)
    fit = posir_cli.fit(values, design=SHEET, compare="b,a", adjust="age", weights=weights)
    relative = weights / np.nanmean(np.where(values.isna(), np.nan, weights), axis=0)
    known = values.iloc[7].notna().to_numpy()
    terms = np.column_stack([SHEET.condition == "b", SHEET.age, np.ones(24)])[known]
    roots = np.sqrt(relative[7, known])
    slopes = np.linalg.lstsq(terms * roots[:, None], values.iloc[7][known] * roots, rcond=None)[0]
    assert fit.interval(7, 8).mean == pytest.approx(slopes[0])


def test_trials_are_averaged_within_their_subject():
    sheet = SHEET.assign(condition=["a"] * 12 + ["b"] * 12, subject=np.arange(24) // 2)
    means = MEANS.y.groupby(sheet.subject).mean()
    found, test = region(sheet), stats.ttest_ind(means[:6], means[6:], equal_var=False)
    assert found.mean / found.se == pytest.approx(test.statistic)


def test_subjects_with_both_conditions_give_differences_and_a_broken_pair_is_left_out():
    sheet = SHEET.assign(condition=["a", "a", "b"] * 8, subject=np.arange(24) // 3).drop(index=23)
    means = MEANS.y[:21].groupby([sheet.subject, sheet.condition]).mean().unstack()
    fit = posir_cli.fit(CURVES, design=sheet)
    found = fit.interval(*REGION)
    assert found.mean / found.se == pytest.approx(stats.ttest_rel(means.a, means.b).statistic)
    assert '"s21", "s22"' in message(fit, "samples_left_out")
    assert fit.test().replicates.subjects == (7, 7)


def test_a_slope_within_subjects_is_the_mean_of_their_own():
    sheet = SHEET.assign(subject=np.arange(24) // 4)
    slopes = [stats.linregress(own.dose, own.y).slope for _, own in MEANS.groupby(sheet.subject)]
    found = region(sheet, slope="dose")
    assert (found.mean, found.se) == pytest.approx((np.mean(slopes), stats.sem(slopes)))


def test_a_sample_that_lacks_a_covariate_is_left_out():
    fit = posir_cli.fit(
        CURVES, design=SHEET.assign(age=SHEET.age.mask(SHEET.index == 3)), adjust="age"
    )
    assert fit.interval(*REGION) == region(SHEET.drop(index=3), adjust="age")
    assert 'no "age", and so left out: "s3"' in message(fit, "samples_left_out")


def test_numbers_may_have_a_decimal_comma_and_a_stray_word_is_named():
    commas = SHEET.assign(dose=SHEET.dose.astype(str).str.replace(".", ","))
    assert region(commas, slope="dose") == region(slope="dose")
    ages = (SHEET.age // 30).astype(str).mask(SHEET.index == 4, "unknown")
    fit = posir_cli.fit(CURVES, design=SHEET.assign(age=ages), adjust="age")
    assert '"unknown"' in message(fit, "guessed")


@pytest.mark.parametrize(
    ("error", "phrase", "columns", "options"),
    [
        (
            DataError,
            'the conditions and "batch"',
            {"batch": SHEET.condition},
            {"adjust": "age,batch"},
        ),
        (DataError, '"age" and "months"', {"months": 12 * SHEET.age}, {"adjust": "age,months"}),
        (DataError, "does not vary", {"one": 1}, {"adjust": "one"}),
        (DataError, "needs numbers", {}, {"slope": "site"}),
        (DataError, "may be 1201.0 or 1.201", {"mass": ["950", "1,201"] * 12}, {"adjust": "mass"}),
        (UsageError, 'Is "age" meant', {}, {"adjust": "ages"}),
        (UsageError, "holds the conditions", {}, {"adjust": "condition"}),
        (UsageError, "posir_cli.comparisons", {}, {"condition": "site", "compare": "all"}),
    ],
)
def test_refusals(error, phrase, columns, options):
    with pytest.raises(error, match=phrase):
        region(SHEET.assign(**columns), **options)


@pytest.fixture
def files(posir):
    CURVES.to_csv("curves.csv", index=False)
    SHEET.to_csv("sheet.csv", index=False)
    return "curves.csv", "--design", "sheet.csv"


def test_several_comparisons_share_alpha_in_the_command_and_in_python(posir, files):
    flags = *files, "--condition", "site", "-b", "5,20"
    results = posir.results(
        "ci", *flags, "--compare", "x,y", "--compare", "z,y", "--plot", "all.svg"
    )
    fits = posir_cli.comparisons(
        CURVES, design=SHEET, condition="site", compare=[("x", "y"), ("z", "y")]
    )
    assert [result["sample"] for result in results] == list(fits) == ["x less y", "z less y"]
    for result, fit, pair in zip(results, fits.values(), ["x,y", "z,y"], strict=True):
        alone = region(condition="site", compare=pair, alpha=0.025)
        assert result["segments"][1]["upper"] == pytest.approx(alone.upper)
        assert fit.interval(*REGION) == alone
        assert result["across_samples"] == fit.test().across_samples == 2
    assert len(posir.results("test", *flags[:-2], "--compare", "all")) == 3


def test_the_report_states_the_model_and_what_it_did_not_use(posir, files):
    report = " ".join(posir("test", *files, "--adjust", "age,site", "-f", "table").split())
    assert 'the mean of "a" less that of "b", adjusted for "age" and "site" (a factor)' in report
    assert 'Not used: "dose"' in report


@pytest.mark.parametrize(
    "flags", [[], ["--compare", "a,b"], ["--replicates"], ["--design", "twice.csv"]]
)
def test_a_long_table_needs_no_sheet(posir, flags):
    sheet = SHEET[["sample"]].assign(condition=["a", "b"] * 12, subject=np.arange(24) // 2)
    values = CURVES + 3 * (sheet.condition == "a").to_numpy()
    long = values.rename_axis("time").reset_index().melt("time").merge(sheet).drop(columns="sample")
    long.to_csv("long.csv", index=False)
    sheet.assign(sample=sheet.subject).drop(columns="subject").to_csv("twice.csv", index=False)
    (result,) = posir.results("scan", "long.csv", "--each", "subject", "--position", "time", *flags)
    (found,) = posir_cli.scan(values, design=sheet).segments
    assert result["segments"][0]["upper"] == pytest.approx(found.upper)
    assert result["replicates"]["paired"]


@pytest.mark.parametrize("sizes", [(2, 2), (3, 3), (4, 4)])
def test_very_few_samples_show_a_short_plain_difference(sizes):
    rng = np.random.default_rng(1)
    y = rng.normal(size=(3000, sum(sizes))) * np.sqrt(8 / rng.chisquare(8, (3000, 1)))
    y[1000:1004, : sizes[0]] += 12
    result = posir_cli.scan(y, design=np.repeat(["a", "b"], sizes))
    assert [(one.start, one.end) for one in result.segments] == [(1000, 1004)]
    assert result.method == "replicates"
    assert not codes(result)


def batches(levels):
    sheet = pd.DataFrame({"condition": ["t"] * 12 + ["c"] * 12, "batch": levels})
    values = np.random.default_rng(0).normal(size=(40, 24))
    return values + 4 * (np.array(BATCHES) == 2), sheet


BATCHES = [2] * 10 + [1, 3] + [2] * 2 + [1, 3] * 5


def test_a_category_of_numbers_is_a_factor():
    fits = [
        posir_cli.fit(values, design=sheet, adjust="batch")
        for values, sheet in map(batches, [pd.Categorical(BATCHES), [f"B{b}" for b in BATCHES]])
    ]
    assert fits[0].interval(0, 40) == fits[1].interval(0, 40)


def test_batches_that_are_taken_for_numbers_get_a_warning():
    values, sheet = batches(BATCHES)
    warnings = posir_cli.fit(values, design=sheet, adjust="batch").warnings
    assert any('"batch" is taken as a number' in one.message for one in warnings)


def test_a_refusal_names_the_cell_that_made_a_factor():
    values, sheet = batches(["90+", *map(str, range(30, 45)), *["50"] * 8])
    with pytest.raises(posir_cli.DataError, match=r'"90\+" under "batch"'):
        posir_cli.fit(values, design=sheet.assign(condition=["t"] * 17 + ["c"] * 7), adjust="batch")


@pytest.mark.parametrize("names", [[f"s{i}" for i in range(24)], range(1, 25)])
def test_unnamed_samples_take_a_sheet_as_the_command_does(names):
    values, sheet = batches(BATCHES)
    named = posir_cli.fit(values, design=sheet.assign(sample=names))
    assert named.interval(0, 40).mean == pytest.approx(
        values[:, :12].mean() - values[:, 12:].mean()
    )


def test_conditions_that_are_numbers_match_by_value():
    values, _ = batches(BATCHES)
    fitted = posir_cli.fit(values, design=[0.0, 10.0, 2.5] * 8, compare=(10, 0))
    assert fitted.sample == "10.0 less 0.0"


def test_a_difference_and_a_mean_do_not_share_a_table():
    values, _ = batches(BATCHES)
    with pytest.raises(posir_cli.UsageError, match="run them apart"):
        posir_cli.comparisons(values, design=list("abc") * 8, compare=[("a", "b"), ("c",)])
