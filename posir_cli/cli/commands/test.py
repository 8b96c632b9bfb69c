from posir_cli.cli.options import Analysis, ExitCode
from posir_cli.cli.scope.call import Outcome


def test(analysis: Analysis, exit_code: ExitCode = False) -> Outcome:
    """Test whether the mean is constant, or is --mu0 everywhere.

    The region that speaks most against that is reported, with its interval. With no --method
    and no --min-length, this is the paper's test, over the regions of at least --delta.

    Example: posir test signal.csv --mu0 0
    """
    from posir_cli.cli.pipeline.answers import Question
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit

    return run(analysis, Question("test", Fit.test), exit_code)
