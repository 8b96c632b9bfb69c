"""Every output has the same columns, in the places that the manual gives."""

import pytest

import posir_cli
from tests.helpers import lines, steps

VALUES = steps([0, 5], 40)
LEADING = "start end n mean lower upper"
COLUMNS = {
    "ci": f"{LEADING} break_p break_verdict sigma k global_p",
    "ci --mu0 0": f"{LEADING} break_p break_verdict sigma k global_p p_value verdict",
    "scan --mu0 0": f"{LEADING} p_value sigma k global_p",
    "test": f"{LEADING} mu0 statistic p_value sigma k global_p",
    "changes": "position earliest latest before after size size_lower size_upper p_value "
    "position_lower position_upper size_p relative_size",
}


@pytest.mark.parametrize("command", COLUMNS)
def test_the_columns_stand_where_the_manual_says(command, posir):
    for form, separator in (("tsv", "\t"), ("csv", ",")):
        header = posir(*command.split(), "-f", form, stdin=lines(VALUES)).splitlines()[0]
        assert header.split(separator) == COLUMNS[command].split()


@pytest.mark.parametrize(("command", "rows"), [("ci", "segments"), ("changes", "changes")])
def test_a_data_frame_and_json_hold_the_same_values(command, rows):
    result = getattr(posir_cli, command)(VALUES)
    frame, record = result.to_frame(), result.to_dict()[rows][0]
    assert list(frame) == COLUMNS[command].split()
    shared = [name for name in frame if not name.startswith(("break_", "global_"))]
    assert [record[name] for name in shared] == frame.loc[0, shared].tolist()


def test_a_column_is_absent_outside_its_case(posir):
    for form in ("tsv", "json", "md", "table"):
        assert "group" not in posir("ci", "-f", form, stdin=lines(VALUES))
    result = posir_cli.ci(VALUES, groups=["a"] * 40 + ["b"] * 40)
    assert result.to_frame().columns[0] == "group"
    assert result.to_dict()["segments"][0]["group"] == "a"
    assert "group" in str(result)
