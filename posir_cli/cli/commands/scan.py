from posir_cli.checks import check_level
from posir_cli.cli.options import Analysis, ExitCode
from posir_cli.cli.scope.call import Outcome


def scan(analysis: Analysis, exit_code: ExitCode = False) -> Outcome:
    """Find the regions whose mean differs from a level, --mu0.

    They do not overlap, and the strongest comes first. With --design, find where two conditions
    differ.

    Example: posir scan signal.csv --mu0 2
    """
    from posir_cli.cli.pipeline.answers import Question
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit

    # A difference is compared with 0, and a long table may hold conditions.
    needs_conditions = analysis.mu0 is None and not analysis.study.model
    if needs_conditions and (analysis.rows.each is None or len(analysis.files or ()) > 1):
        check_level(analysis.mu0)
    return run(analysis, Question("scan", Fit.scan, needs_conditions=needs_conditions), exit_code)
