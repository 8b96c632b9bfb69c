"""Fit each job once, and ask it the command's question."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from posir_cli.cli.pipeline.job import Job, Keywords
from posir_cli.cli.pipeline.parallel import each_job
from posir_cli.cli.pipeline.regions import GivenRegions
from posir_cli.core.findings import GlobalTest, Notice
from posir_cli.core.fit import Fit
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import NoNoiseError
from posir_cli.methods.registry import method_named
from posir_cli.parts import fit_of, settings_for
from posir_cli.results import Result

Pack = Callable[[Result, Dataset, Fit], str | None]


@dataclass(frozen=True)
class Question:
    """What a command asks of every fit: `ask(fit)`, with the keywords of any given `regions`.

    `kind` is that of the results. If it `needs_conditions`, it has no answer for one signal. If it
    `counts_commits`, it asks about the recent positions of all series.
    """

    kind: str
    ask: Callable[..., Result]
    regions: GivenRegions = field(default_factory=GivenRegions)
    needs_conditions: bool = False
    counts_commits: bool = False


class Answer(NamedTuple):
    """A job's result and, for a page, the `signal` packed from its fit.

    The fit itself may live in another process, and those of all jobs would not fit in memory.
    """

    job: Job
    result: Result
    signal: str | None


def answers_to(
    question: Question, jobs: list[Job], inference: Keywords, share_alpha: bool, pack: Pack | None
) -> list[Answer]:
    """Return an answer for each of `jobs`. Among several, one that fails has an empty result.

    `inference` holds the keywords of all fits. With `share_alpha`, α holds for all jobs together,
    by Bonferroni's rule, since samples may depend on each other. Comparisons always share it.
    """
    are_comparisons = len(jobs) > 1 and jobs[0].contrast is not None
    sharing = len(jobs) if share_alpha or are_comparisons else None
    inference = inference | {"alpha": inference["alpha"] / (sharing or 1)}

    def answer(job: Job) -> tuple[Result, str | None]:
        regions = question.regions.keywords(job.reported)
        keywords: Any = job.keywords | inference
        if question.regions.are_labels:
            keywords["shape"] = "any"
        try:
            fit = fit_of(job.values, keywords, for_test=question.kind == "test")
            result = question.ask(fit, **regions)
        except NoNoiseError:
            if question.kind != "changes" or len(jobs) == 1:
                raise
            # It surely has no change.
            return _empty_result(question.kind, job, inference, None), ""
        return replace(result), pack(result, job.data, fit) if pack else ""  # A copy holds no data.

    answers = []
    for job, outcome in zip(jobs, each_job(jobs, answer), strict=True):
        if isinstance(outcome, Notice):
            outcome = _empty_result(question.kind, job, inference, outcome), ""
        result, signal = outcome
        warnings = (*job.data.warnings, *result.warnings)
        result = replace(result, warnings=warnings, across_samples=sharing)
        answers.append(Answer(job, result, signal))
    return answers


def _empty_result(kind: str, job: Job, inference: Keywords, why: Notice | None) -> Result:
    """Return a result with no finding. With no reason `why`, that is the answer: it is constant."""
    keywords: Any = job.keywords | inference
    settings = settings_for(keywords)
    level, is_fitted = settings.mu0, settings.mu0 is None
    test = GlobalTest(
        math.nan if level is None else level, is_fitted, math.nan, math.nan, False, None
    )
    if why is None:
        test = GlobalTest(float(np.nanmax(job.values)), True, 0.0, 1.0, False, None)
    return Result(
        kind=kind,
        sample=job.name,
        n=int(np.count_nonzero(~np.isnan(job.values))),
        shape=None,
        alpha=settings.alpha,
        delta=math.nan,
        min_length=0,
        method=settings.method,
        calibration="none",
        sigma=math.nan if why else 0.0,
        sigma_method=settings.sigma if isinstance(settings.sigma, str) else "known",
        k=math.nan,
        global_test=test,
        warnings=(why,) if why else (),
        analysed=why is None,
        traits=method_named(settings.method).traits,
    )
