import re

import numpy as np
import pandas as pd

from tests.helpers import NILE, lines, steps

WORDS = ["ci", "-b", "40,80", "--mu0", 0, "-f", "table"]
VALUES = steps([0, 0, 5], 40)  # Only the last mean is not 0, and only the last breakpoint is true.


def test_the_report_gives_the_verdicts_on_means_and_on_breakpoints(posir):
    report = posir(*WORDS, stdin=lines(VALUES))
    header, *rows = report.splitlines()[4:8]
    mean_star, break_star = (
        header.index(title) + len(title) - 1 for title in ("mean p", "break p")
    )
    assert [row[mean_star] for row in rows] == [" ", " ", "*"]
    assert [row[break_star] for row in rows] == [" ", "*", " "]
    assert 'Means: the interval excludes 0 for 1 of 3 (* under "mean p").' in report
    assert "Breakpoints: 1 significant (*), 1 not significant" in report
    assert max(map(len, report.splitlines())) <= 80
    assert "excludes 0 ± 0.5 for 1 of 3" in posir(*WORDS, "--min-change", 0.5, stdin=lines(VALUES))


def test_with_no_level_there_is_no_verdict_on_means(posir):
    assert not re.search("mean p|Means:", posir("ci", NILE, "-f", "table"))


def test_both_verdicts_fit_80_columns_beside_genome_positions(posir):
    starts = 200_000_000 + 1000 * np.arange(VALUES.size)
    bins = {"chromosome": "chr1", "start": starts, "end": starts + 1000, "log2": VALUES}
    for name, title in (("chr1", "mean p"), ("chr1_KI270706v1", "μ₀")):
        text = pd.DataFrame(bins | {"chromosome": name}).to_csv(sep="\t", index=False)
        report = posir(*WORDS, "--method", "table", stdin=text).splitlines()
        assert max(map(len, report)) <= 80
        assert re.search(f"{title} +break p", report[4])
        assert [row.count("*") for row in report[5:8]] == [0, 1, 1]
