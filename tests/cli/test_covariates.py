"""A sheet's numbers are read as a signal's are."""

import numpy as np
import pandas as pd
import pytest

import posir_cli

RNG = np.random.default_rng(0)
NAMES = [f"s{i}" for i in range(16)]
AGES = RNG.permutation(np.arange(40, 72, 2)).tolist()
CURVES = pd.DataFrame(RNG.normal(size=(30, 16)) + np.divide(AGES, 10), columns=NAMES)
CURVES = CURVES.rename_axis("time")
LONG = CURVES.reset_index().melt("time", var_name="sample")


def sheet(ages):
    return pd.DataFrame({"sample": NAMES, "condition": ["a", "b"] * 8, "age": ages})


def in_python(ages, term="adjust"):
    (whole,) = posir_cli.ci(CURVES, design=sheet(ages), n_bkps=0, **{term: "age"}).segments
    return pytest.approx([whole.mean, whole.upper])


@pytest.fixture(params=["sheet", "long"])
def command(request, posir):
    def words(ages, term="adjust"):
        CURVES.to_csv("curves.csv")
        sheet(ages).to_csv("sheet.csv", index=False)
        LONG.merge(sheet(ages)).to_csv("long.csv", index=False)
        data = {
            "sheet": ("curves.csv", "--design", "sheet.csv"),
            "long": ("long.csv", "--each", "sample", "-c", "value"),
        }
        return "ci", *data[request.param], "--position", "time", f"--{term}", "age", "-k", 0

    return words


def whole(posir, *words):
    (segment,) = posir.results(*words)[0]["segments"]
    return [segment["mean"], segment["upper"]]


@pytest.mark.parametrize("term", ["adjust", "slope"])
@pytest.mark.parametrize("form", ["{} y", "{},0", "${}"])
def test_units_and_decimal_commas(posir, command, form, term):
    ages = list(map(form.format, AGES))
    assert whole(posir, *command(ages, term)) == in_python(AGES, term)
    assert in_python(ages, term).expected == in_python(AGES, term)


def test_thousands_need_their_mark_named(posir, command):
    words = command([f"{age},000" for age in AGES], "slope")
    posir.refuses(1, "--decimal", *words)
    assert whole(posir, *words, "--decimal", ".") == in_python(np.multiply(AGES, 1000), "slope")


def test_mixed_units_are_refused(posir, command):
    posir.refuses(1, "one unit", *command(["8 mo", *(f"{age} y" for age in AGES[1:])]))


@pytest.mark.parametrize("code", [-999, -99, 999])
def test_a_code_is_refused_until_it_is_named(posir, command, code):
    ages = [code, *AGES[1:]]
    posir.refuses(1, f"--na {code}", *command(ages))
    assert whole(posir, *command(ages), "--na", code) == in_python([None, *AGES[1:]])
    with pytest.raises(posir_cli.DataError, match=r'Row 0 .*"age".*NaN'):
        in_python(ages)


@pytest.mark.parametrize(
    "values",
    [[0, 0, *AGES[2:]], [99, *[89, 90, 90] * 5], [1000, *[10, 100, 100] * 5], [-9, *range(15)]],
)
def test_real_values_are_no_codes(values):
    slope = np.polyfit(values, CURVES.mean(), 1)[0]
    assert in_python(values, "slope").expected[0] == pytest.approx(slope)


THOUSANDS = [850, 920, 1100, 1250] * 4
DOTTED = [850, 920, "1.100", "1.250"] * 4


def test_python_does_not_guess_at_thousands():
    with pytest.raises(posir_cli.DataError, match=r'"1.100" may be 1.1 or 1100.*as numbers'):
        in_python(DOTTED, "slope")


@pytest.mark.parametrize("sep", [",", "\t", ";"])
def test_the_sheets_decimal_mark_leaves_the_data_theirs(posir, sep):
    CURVES.to_csv("curves.csv", sep=sep)
    sheet(DOTTED).to_csv("sheet.csv", index=False, sep="\t")
    words = "ci", "curves.csv", "--design", "sheet.csv", "--slope", "age", "-k", 0
    assert whole(posir, *words, "--decimal", ",") == in_python(THOUSANDS, "slope")


def test_three_decimals_between_commas_are_no_thousands(posir):
    (CURVES + 10).to_csv("curves.csv", float_format="%.3f")
    sheet(DOTTED).to_csv("sheet.csv", index=False, sep="\t")
    words = "ci", "curves.csv", "--design", "sheet.csv", "--slope", "age", "-k", 0
    slope = np.polyfit(THOUSANDS, CURVES.round(3).mean(), 1)[0]
    assert whole(posir, *words, "--decimal", ",")[0] == pytest.approx(slope)


def test_the_datas_decimal_mark_leaves_the_sheet_its_own(posir):
    ages = np.add(AGES, 0.5)
    CURVES.to_csv("curves.csv", sep=";", decimal=",")
    sheet(ages).to_csv("sheet.csv", index=False)
    words = "ci", "curves.csv", "--design", "sheet.csv", "--slope", "age", "-k", 0
    assert whole(posir, *words, "--decimal", ",") == in_python(ages, "slope")


def test_a_code_that_matches_a_covariate_is_not_called_unmatched(posir, command):
    said = posir.run(*command([-999, *AGES[1:]]), "--na", -999, "--na", -777).stderr
    assert "--na -999 matches no" not in said
    assert "--na -777 matches no" in said


def test_a_dose_of_zero_needs_no_unit(posir, command):
    doses, expected = ["0", "5 mg", "10 mg", "0"] * 4, in_python([0, 5, 10, 0] * 4, "slope")
    assert whole(posir, *command(doses, "slope")) == expected
    assert in_python(doses, "slope").expected == expected


@pytest.mark.parametrize("strand", ["*", "."])
def test_the_width_of_a_genomic_range_is_no_sample(posir, strand):
    starts, widths = np.arange(30) * 1000 + 1, np.random.default_rng(1).integers(100, 900, 30)
    ranges = {"seqnames": "chr1", "start": starts, "end": starts + widths - 1, "width": widths}
    table = pd.DataFrame(ranges | {"strand": strand}).join(CURVES)
    table.to_csv("ranges.csv", index=False)
    mean = pytest.approx(CURVES.to_numpy().mean())
    assert whole(posir, "ci", "ranges.csv", "--replicates", "-k", 0)[0] == mean
    assert posir_cli.ci(table, replicates=True, n_bkps=0).segments[0].mean == mean
