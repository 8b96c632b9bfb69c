from posir_cli.cli.options import Job


def test(job: Job) -> None:
    """Test that the mean is --mu0 everywhere or, with no --mu0, constant.

    The region that speaks most against it is reported, with its interval.

    Example: posir test signal.csv --mu0 0
    """
    from posir_cli import api
    from posir_cli.cli.pipeline import Pipeline

    Pipeline(job).run(api.test)
