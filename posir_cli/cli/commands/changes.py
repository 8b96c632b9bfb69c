from functools import partial
from typing import Annotated

from posir_cli.cli.options import Analysis, ExitCode, LineAnalysis, MinChange, option
from posir_cli.cli.scope.call import Outcome

_chosen = partial(option, "Changes to report")
Direction = Annotated[str | None, _chosen("up|down", "Report only the rises, or only the falls.")]
Last = Annotated[
    int | None,
    _chosen(
        "N",
        "Report only the changes within the last N values. Among several series, those "
        "are the last N positions of all.",
    ),
]
Since = Annotated[
    str | None,
    _chosen(
        "POSITION",
        "Report only the changes from this position on. With no positions, it is a row "
        "number from 0.",
    ),
]


def changes(
    analysis: LineAnalysis,
    min_change: MinChange = "0",
    direction: Direction = None,
    last: Last = None,
    since: Since = None,
    exit_code: ExitCode = False,
) -> Outcome:
    """Find where the mean changes, and by how much.

    Each change gets an interval for its place, one for its size, and a stretch: a range of rows
    that holds a true change, with confidence 1 - alpha.

    Example: posir changes signal.csv --plot changes.png
    """
    from posir_cli.cli.pipeline.answers import Question
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit
    from posir_cli.core.intervals import MinChange
    from posir_cli.regions.intervals.changes import Choice

    MinChange.of(min_change)  # A bad option is refused before a long read.
    chosen = vars(Choice(direction, last, since))
    ask = partial(Fit.changes, min_change=min_change, **chosen)
    question = Question("changes", ask, counts_commits=last is not None or since is not None)
    return run(Analysis(**vars(analysis)), question, exit_code)
