"""Work through the jobs, in parallel where that pays."""

from collections.abc import Callable
from typing import TypeVar

from posir_cli import parallel
from posir_cli.cli.pipeline.job import Job
from posir_cli.core.findings import Notice
from posir_cli.errors import DataError

T = TypeVar("T")


def each_job(jobs: list[Job], analyse: Callable[[Job], T]) -> list[T | Notice]:
    """Return `analyse(job)` for each of `jobs`, in order.

    Among several, one whose data cannot be analysed gives the warning `not_analysed` instead.
    If all do, that is an error.
    """
    if len(jobs) == 1:  # Its own steps then show their progress.
        return [analyse(jobs[0])]

    def tried(job: Job) -> T | Notice:
        try:
            return analyse(job)
        except DataError as error:
            return Notice("not_analysed", error.message)

    outcomes = parallel.each(tried, jobs, [job.values.size for job in jobs], "Samples")
    failures = [outcome for outcome in outcomes if isinstance(outcome, Notice)]
    if len(failures) == len(jobs):
        raise DataError(
            f'None of the {len(jobs):,} samples can be analysed. Sample "{jobs[0].name}": '
            f"{failures[0].message}"
        )
    return outcomes
