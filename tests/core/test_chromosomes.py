"""In Python, chromosomes in an index or a column are groups."""

import numpy as np
import pandas as pd
import pytest

import posir_cli

INDEX = pd.MultiIndex.from_product([["chr1", "chr2"], range(0, 600, 10)], names=["chrom", "pos"])
GAIN = np.repeat([0, 3, 0], 40)[:, None]
FRAME = pd.DataFrame(np.random.default_rng(0).normal(GAIN, 0.1, (120, 12)), INDEX).add_prefix("s")
FORMS = {
    "index": lambda values: values,
    "unnamed": lambda values: values.rename_axis([None, None]),
    "columns": lambda values: values.reset_index(),
    "column": lambda values: values.reset_index("chrom"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("replicates", [True, False])
def test_no_region_crosses_chromosomes(form, replicates):
    values = FORMS[form](FRAME if replicates else FRAME["s0"])

    def limits(**more):
        found = posir_cli.ci(values, breakpoints=[40, 80], replicates=replicates, **more)
        return [one.end for one in found.segments]

    assert limits() == [40, 60, 80, 120]
    assert limits(groups=["all"] * 120) == [40, 80, 120]


def test_a_row_per_sample_has_them_in_its_columns():
    fitted = posir_cli.fit(FRAME.T, replicates=True, transpose=True)
    assert fitted.between(0, 190, group="chr2").mean == pytest.approx(FRAME[60:80].mean(axis=None))


def test_regions_in_a_frame_keep_to_their_chromosome():
    index = pd.MultiIndex.from_product([["chr1", "chr2"], range(100)], names=["chrom", "pos"])
    fit = posir_cli.fit(pd.Series(np.random.default_rng(0).normal(size=200), index))
    (region,) = fit.ci(regions=pd.DataFrame({"chrom": ["chr2"], "from": [0], "to": [49]})).segments
    assert (region.start, region.end) == (100, 150)
    with pytest.raises(posir_cli.DataError, match='"from" and "to"'):
        fit.ci(regions=pd.DataFrame({"chrom": ["chr2"], "start": [0], "end": [49]}))
