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
