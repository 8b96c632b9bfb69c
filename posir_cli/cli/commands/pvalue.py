from typing import Annotated

import typer

from posir_cli.cli.null_question import NullQuestion
from posir_cli.cli.options import Output
from posir_cli.cli.scope.call import Outcome


def pvalue(
    statistic: Annotated[
        float, typer.Argument(metavar="T", help="The statistic, as posir test reports it.")
    ],
    question: NullQuestion,
    output: Output,
) -> Outcome:
    """Print the p-value of a scan statistic T.

    Over all regions that are long enough, T is the largest √length |mean - level| / σ, where σ is
    the noise's standard deviation. The p-value is P(G > T), where G is that statistic on pure
    noise.

    Example: posir pvalue 4.2 --delta 0.1
    """
    from posir_cli import api

    return question.answer(api.pvalue, statistic, output, f"P(G > {statistic:g})")
