"""Labels decide, and order does not: of a sheet, of a frame's columns, or of a long table."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import posir_cli

NAMES = [f"s{i}" for i in range(12)]
REGIONS = [(0, 5), (3, 16)]
ORDERS = st.permutations(range(12))
FEW = settings(max_examples=8)  # Each simulates K twice.


@st.composite
def studies(draw):
    """Curves, perhaps with gaps, and their sheet: of pairs, or of two groups of any sizes."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    values = rng.normal(size=(16, 12)).cumsum(axis=0).round(3)
    if draw(st.booleans()):
        values[rng.integers(16, size=3), rng.integers(12, size=3)] = np.nan
    size = draw(st.integers(5, 7))
    sheet = pd.DataFrame({"sample": NAMES, "condition": ["A"] * size + ["B"] * (12 - size)})
    if size == 6 and draw(st.booleans()):
        sheet["pair"] = [*range(6)] * 2
    return pd.DataFrame(values, pd.Index(range(16), name="time"), NAMES), sheet


def answers(curves, sheet, compare=("A", "B")):
    """The mean and the limits of each region. K and the standard error make the limits."""
    result = posir_cli.ci(curves, design=sheet, compare=compare, regions=REGIONS)
    return [(one.mean, one.lower, one.upper, one.p_value) for one in result.segments]


@FEW
@given(studies(), ORDERS, ORDERS)
def test_the_order_of_a_sheet_and_of_columns_changes_nothing(study, rows, columns):
    curves, sheet = study
    assert answers(curves.iloc[:, columns], sheet.iloc[rows]) == answers(curves, sheet)


@FEW
@given(studies())
def test_swapping_the_conditions_mirrors_the_result(study):
    mirrored = [(-mean, -upper, -lower, p) for mean, lower, upper, p in answers(*study)]
    assert answers(*study, compare=("B", "A")) == mirrored


@FEW
@given(study=studies(), seed=st.integers(0, 10**6))
def test_the_order_of_a_long_table_changes_nothing(posir, study, seed):
    curves, sheet = study
    sheet.to_csv("sheet.csv", index=False)
    long, outputs = curves.reset_index().melt("time", var_name="id"), []
    for table in (long, long.sample(frac=1, random_state=seed)):
        table.to_csv("long.csv", index=False)
        outputs.append(posir("ci", "long.csv", "--each", "id", "--design", "sheet.csv", "-b", 8))
    assert outputs[0] == outputs[1]
