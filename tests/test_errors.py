"""A Python caller is told only of keywords that exist."""

import inspect
from typing import get_args

import numpy as np
import pytest
import typer

import posir_cli
from posir_cli.cli.main import app


def keywords():
    public = (getattr(posir_cli, name) for name in posir_cli.__all__)
    for function in filter(inspect.isfunction, public):
        for name, parameter in inspect.signature(function).parameters.items():
            is_options = parameter.kind is parameter.VAR_KEYWORD
            yield from get_args(parameter.annotation)[0].__annotations__ if is_options else [name]


def test_every_flag_becomes_a_real_keyword_or_stays_the_commands():
    commands, known = typer.main.get_command(app).commands.values(), set(keywords())
    flags = {flag for one in commands for p in one.params for flag in p.opts if flag[:2] == "--"}
    for flag in flags:
        spelled = str(posir_cli.UsageError(flag))
        if flag[2:].replace("-", "_") in known or flag in ("--by", "--position"):
            assert spelled.removesuffix("=True") in known
        else:
            assert spelled == f"the command's {flag}"


def test_positions_out_of_order_ask_for_no_keyword_sort():
    values = np.random.default_rng(0).normal(size=60)
    with pytest.raises(posir_cli.DataError, match="the command's --sort"):
        posir_cli.ci(values, positions=np.arange(60) % 30, split_gaps=5)


@pytest.mark.parametrize("keyword", ["positions", "groups", "weights"])
def test_the_name_of_a_column_is_refused_with_the_cure(keyword):
    with pytest.raises(posir_cli.UsageError, match=rf'{keyword} takes .* frame\["year"\]'):
        posir_cli.fit(range(50), **{keyword: "year"})
