"""The sentences that all reports share, above and below their table."""

from collections.abc import Callable

import numpy as np

from posir_cli.core.findings import Segment
from posir_cli.core.results import Result
from posir_cli.nulls.table import LEAST_Q
from posir_cli.writers.page import Page
from posir_cli.writers.report.table import Number
from posir_cli.writers.terminal import LARGE_P, p_text


def sigma_text(result: Result) -> str:
    """Return σ̂, with the name of its estimator."""
    if result.sigma_method == "segment":
        return "each segment's own"
    return f"{result.sigma:.4g} ({result.sigma_method})"


def alpha_text(result: Result) -> str:
    """Return the run's α, and each sample's part if it was divided among several."""
    count = result.across_samples or 1
    divided = f" over {count:,} samples ({result.alpha:.3g} each)" * (count > 1)
    return f"α = {result.alpha * count:g}{divided}"


def write_heading(page: Page, result: Result, size: str, sigma: str) -> None:
    """Write the sample's name and `size`, then α, δ, `sigma` and K with its source."""
    page.say(f"{result.sample or 'Signal'}: {size}", "bold")
    if result.q is None:
        deltas = ", ".join(f"{delta:.4g}" for delta in np.ravel(result.delta))
        settings = f"δ = {deltas}, σ = {sigma}, K = {result.k:.4g}"
    else:
        settings = f"σ = {sigma}, K = {result.q - LEAST_Q:.3g} to {result.k:.3g} by size"
    page.say(f"{alpha_text(result)}, {settings} ({result.calibration})")
    page.say()


def level_text(result: Result) -> str:
    """Return what a significant mean's interval excludes: a level, or a band about it."""
    test = result.global_test
    level = "the median" if test.mu0_fitted else f"{test.mu0:g}"
    if result.min_share:
        return f"{level} ± {100 * result.min_share:.10g}%"
    return f"{level} ± {result.min_change:g}" if result.min_change else level


def write_level_key(page: Page, result: Result) -> None:
    """Explain the stars of the tests against μ₀, if there are such tests."""
    if any(segment.verdict for segment in result.segments):
        page.say(f"* The interval excludes {level_text(result)}.")


def write_no_region(page: Page, result: Result) -> None:
    """Write what stands in the place of an empty table. The global test has no table."""
    if result.kind != "test":
        page.say("No region's interval excludes the level.")


def write_selection(page: Page, result: Result) -> None:
    """Say which differences count, and which changes were chosen for the report."""
    if result.min_change:
        page.say(f"A difference counts only if it is surely over {result.min_change:g}.")
    if result.min_share:
        level = "the level before it" if result.kind in ("changes", "ci") else "the level"
        share = f"{100 * result.min_share:.10g}%"
        page.say(f"A difference counts only if it is surely over {share} of {level}.")
    periods = []
    if result.last is not None:
        periods.append(
            "at the last point" if result.last == 1 else f"in the last {result.last:,} points"
        )
    if result.since is not None:
        periods.append(f"since {result.since}")
    if result.direction or periods:
        chosen = {"up": "rises", "down": "falls"}.get(result.direction or "", "changes")
        page.say(f"Only {chosen} {' and '.join(periods)}".rstrip() + " are reported.")


def write_global_test(
    page: Page, result: Result, number: Number, where: Callable[[Segment], str]
) -> None:
    """Write the verdict of the global test, and its strongest region as `where` describes it."""
    test = result.global_test
    if test.region is None:
        return
    claim = "constant" if test.mu0_fitted else f"{test.mu0:g} everywhere"
    verdict = "rejected" if test.p_value <= result.alpha else "not rejected"
    p = p_text(test.p_value, test.p_is_bound)
    p = f"is {p}" if p == LARGE_P else f"≤ {p[1:]}" if test.p_is_bound else f"= {p}"
    page.say(
        f"Global test that the mean is {claim}: {verdict} (T = {test.statistic:.4g}, p {p}).",
        "bold",
    )
    region = test.region
    page.say(
        f"Strongest region: {where(region)}, mean {number(region.mean)}, "
        f"interval [{number(region.lower)}, {number(region.upper)}]."
    )


def coverage_claim(regions: str, mean: str = "mean") -> str:
    """Return the claim that the intervals of all these `regions` cover at once."""
    return f"{regions} has its true {mean} in its interval, all at once and however it was chosen"


def write_guarantee(page: Page, result: Result, claim: str, condition: str) -> None:
    """Write that `claim` holds at the result's confidence level, under the `condition`."""
    page.say()
    if result.sigma_method == "segment":
        page.say("With --sigma segment, what follows is an approximation that no theorem backs.")
    count = result.across_samples or 1
    confidence = f"{100 * (1 - result.alpha * count):.10g}% confidence"
    confidence += f" over all {count:,} samples at once" * (count > 1)
    page.say(f"Guarantee: with about {confidence}, {claim}, {condition}.")
