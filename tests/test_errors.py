import numpy as np
import pytest

import posir_cli
from tests.helpers import NILE


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"n_bkps": 500}, "Lower n_bkps or min_size."),
        ({"n_bkps": 1, "penalty": 3}, "n_bkps and penalty exclude"),
        ({"mu0": np.inf}, "mu0 is inf"),
        ({"method": "exact", "sigma": "segment"}, 'method="exact" and sigma="segment"'),
        ({"grid": True, "positions": [1]}, "grid=True and positions"),
    ],
)
def test_a_python_caller_reads_keywords(options, phrase):
    with pytest.raises(posir_cli.PosirError) as refusal:
        posir_cli.ci(np.arange(60.0), **options)
    assert phrase in str(refusal.value)
    assert "--" not in str(refusal.value)


def test_the_command_names_flags_for_every_sample(posir):
    posir.refuses(1, "Lower --n-bkps or --min-size.", "ci", NILE, "-k", 500)
    posir.refuses(1, "Lower --n-bkps", "ci", NILE, "-c", 1, "-c", 2, "-k", 500)


@pytest.mark.parametrize("name", ["run--table", "out/--table", "--table.json"])
def test_a_file_name_is_not_respelt(name):
    with pytest.raises(posir_cli.DataError) as refusal:
        posir_cli.read_table(name)
    assert name in str(refusal.value)
