"""The sentences below the table: how to read it, what was found, and what is guaranteed."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from posir_cli.core.findings import NO_READS, Notice, Segment
from posir_cli.core.results import Outcome, all_regions, confidence_text
from posir_cli.plurals import counted
from posir_cli.writers.pages import Page
from posir_cli.writers.phrases import LARGE_P, missing_intervals, number_format, own_levels, p_text
from posir_cli.writers.report.table import MEAN_P, MEAN_STAR, Headings
from posir_cli.writers.report.wording import (
    Part,
    estimand,
    has_inverse_variance_weights,
    is_empty,
    names_text,
    sharers,
    wording_of,
)

_NO_REGION = "No region's interval excludes the level."
_NOTHING_FOUND = {
    "ci": _NO_REGION,
    "scan": _NO_REGION,
    "changes": "No change can be shown. That is no proof that there is none.",
}

_CHANGES_CLAIM = "every stretch holds a true change of the mean, and every size is in its interval"
_MOST_WARNINGS_OF_A_CODE = 10  # So that the report of a large suite fits a pull request's comment.


def write_sentences(page: Page, part: Part, headings: Headings) -> None:
    """Write what follows a table with these `headings`, or stands in the place of an empty one."""
    result = part.result
    if part.is_suite:
        _count_series(page, part.results)
    elif result.changes:
        page.say(f"Found {counted(len(result.changes), 'change')}.", "bold")
        _explain_changes(page, part, headings)
    elif result.others is not None:
        _explain_conditions(page, result, headings)
        _count_calls(page, result)
    elif any(one.reason != NO_READS for one in result.segments):
        _explain_conditions(page, result, headings)
        _explain_tests(page, result, headings)
    elif result.kind in _NOTHING_FOUND:
        page.say(_NOTHING_FOUND[result.kind])
    _write_levels(page, result)
    _write_selection(page, result)
    if part.is_suite and headings.shown:
        page.say()
        _explain_changes(page, part, headings)
    if not part.of_changes:
        _write_global_test(page, result)


def _count_series(page: Page, results: Sequence[Outcome]) -> None:
    """Count the series that have no row in the table."""
    if quiet := [result for result in results if result.analysed and not result.changes]:
        constant = sum(map(is_empty, quiet))
        page.say(
            f"Quiet: {len(quiet):,} series{f' ({constant:,} constant)' * bool(constant)}, with no "
            "change to report. That is no proof that there is none."
        )
    if failed := [result for result in results if not result.analysed]:
        page.say(
            f"Not analysed: {len(failed):,} series ({names_text(failed)}). The warnings say why.",
            "bold",
        )


def _explain_changes(page: Page, part: Part, headings: Headings) -> None:
    """Say how to read the columns of changes, and which of them had no room."""
    is_local = part.result.traits.is_local
    may_overlap = is_local and any(len(r.changes) > 1 for r in part.results)
    places = []
    if "interval" in headings.shown:
        places.append(
            "The interval says where the new level starts. It is for one change at a time, and "
            + ("spans one that is clearly gradual." if is_local else "takes it as abrupt.")
        )
    if "stretch" in headings.shown:
        overlap = ", and may overlap its neighbour's" * may_overlap
        places.append(f"The stretch holds a change of any shape{overlap}.")
    if places:
        page.say(" ".join(places))
    has_share = "share" in headings.shown
    page.say(
        "The size is the mean of a window after the change less that of a window before it"
        + (", and the share is the size over the mean before." if has_share else ".")
    )
    if headings.left_out:
        left_out = ", ".join(headings.left_out)
        page.say(f"No room for: {left_out}. --format md or tsv has every column.")


def _explain_conditions(page: Page, result: Outcome, headings: Headings) -> None:
    if (design := result.replicates) and headings.conditions:
        first, second = headings.conditions
        named = "" if headings.conditions == design.conditions else f": {design.contrast}"
        if design.adjusted or design.slope:
            page.say(f'Under "{first}" and "{second}" are the plain means, with no model{named}.')
        else:
            page.say(f'The mean is that under "{first}" less that under "{second}"{named}.')
    for heading in headings.counts:
        page.say(f'Under "{heading}" are those with a value in the region.')


def _has_own_levels(result: Outcome) -> bool:
    return any(level is not None for level in result.levels.values())


def _write_levels(page: Page, result: Outcome) -> None:
    for note in own_levels(result):
        page.say(note)


def _level_text(result: Outcome) -> str:
    """Return what a significant mean's interval excludes: a level, or a band about it."""
    test = result.global_test
    level = "the median" if test.mu0_fitted else f"{test.mu0:g}"
    level = "its chromosome's level" if _has_own_levels(result) else level
    if result.min_share:
        return f"{level} ± {100 * result.min_share:.10g}%"
    return f"{level} ± {result.min_change:g}" if result.min_change else level


def _count_calls(page: Page, result: Outcome) -> None:
    """Say how many regions `significant` kept, and what became of the rest."""
    every = all_regions(result)
    for note in () if result.segments else missing_intervals([result]):
        page.say(note)
    unsure = sum(one.verdict == "not_significant" for one in every)
    unread = sum(one.reason == NO_READS for one in every)
    listed = "only those" + f" and the {unread:,} with no reads" * bool(unread)
    page.say(
        f"The interval excludes {_level_text(result)} for {len(result.segments) - unread:,} of "
        f"{counted(len(every), 'region')}, and {listed} are listed. For {unsure:,} it does not, "
        "which is no proof that they are at that level."
    )


def _explain_tests(page: Page, result: Outcome, headings: Headings) -> None:
    """Say what the stars mean: those of the tests against μ₀, and those of breakpoints."""
    means = Counter(segment.verdict for segment in result.segments if segment.verdict)
    breaks = Counter(one.verdict for one in result.breakpoints)
    if means and breaks:
        heading = MEAN_P if MEAN_P in headings.shown else MEAN_STAR
        page.say(
            f"Means: the interval excludes {_level_text(result)} for "
            f'{means["significant"]:,} of {len(result.segments):,} (* under "{heading}").'
        )
    elif means:
        page.say(f"* The interval excludes {_level_text(result)}.")
    if breaks:
        page.say(
            f"Breakpoints: {breaks['significant']:,} significant (*), "
            f"{breaks['not_significant']:,} not significant, {breaks['untested']:,} untested for "
            "want of an interval. Each ends its row. A significant one says that the mean "
            "changes within its two segments, not that it does at that very point."
        )
    if overlapping := _stars_between_overlaps(result.segments):
        page.say(
            f"The intervals overlap beside {overlapping:,} of those *. They are for whole "
            "segments, which slow waves and outliers blur. The test compares the points next to "
            "the break."
        )
    p_values = (p_text(one.p_value, one.p_is_bound) for one in result.segments)
    if result.any_shape and LARGE_P in p_values:
        page.say(f'A "{LARGE_P}" p is far above α, where the simulation does not resolve it.')


def _stars_between_overlaps(segments: Sequence[Segment]) -> int:
    """Return how many significant breakpoints lie between two intervals that overlap."""
    starting = {one.start: one for one in segments}
    count = 0
    for left in segments:
        if left.break_after and left.break_after.verdict == "significant":
            pair = left, starting.get(left.end)
            limits = [(one.lower, one.upper) for one in pair if one]
            lowers, uppers = np.array(limits, float).T
            count += len(limits) == 2 and bool(lowers.max() <= uppers.min())
    return count


def _write_selection(page: Page, result: Outcome) -> None:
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


def _write_global_test(page: Page, result: Outcome) -> None:
    """Write the verdict of the global test, and its strongest region."""
    test = result.global_test
    if test.region is None:
        return
    design = result.replicates
    subject = estimand(design) if design and design.slope else "mean"
    claim = "constant" if test.mu0_fitted else f"{test.mu0:g} everywhere"
    claim = "at its chromosome's level everywhere" if _has_own_levels(result) else claim
    verdict = "rejected" if test.p_value <= result.alpha else "not rejected"
    p = p_text(test.p_value, test.p_is_bound)
    p = f"is {p}" if p == LARGE_P else f"≤ {p[1:]}" if test.p_is_bound else f"= {p}"
    opening, wording = f"Global test that the {subject} is {claim}: {verdict}", wording_of(result)
    if test.step is not None:
        page.say(f"{opening} by the step at row {test.step} (p {p}).", "bold")
        return
    page.say(f"{opening} (T = {test.statistic:.4g}, p {p}).", "bold")
    region, number = test.region, number_format(result)
    page.say(
        f"It covers {wording.eligible(result)}. Strongest region: {wording.where(region)}, "
        f"mean {number(region.mean)}, interval [{number(region.lower)}, {number(region.upper)}]."
    )
    if design and design.contrast and region.condition_means and not design.slope:
        means = zip(design.conditions, region.condition_means, strict=True)
        plain = ", with no adjustment" * bool(design.adjusted)
        page.say(
            f"There{plain}, {' and '.join(f'{name} has {number(mean)}' for name, mean in means)}."
        )


def write_guarantee(page: Page, result: Outcome, claim: str, condition: str) -> None:
    """Write that `claim` holds at the result's confidence level, under the `condition`."""
    page.say()
    if result.sigma_method == "segment":
        page.say("With --sigma segment, what follows is an approximation that no theorem backs.")
    count = result.across_samples or 1
    confidence = f"{confidence_text(result)} confidence"
    confidence += f" over all {count:,} {sharers(result)} at once" * (count > 1)
    page.say(f"Guarantee: with about {confidence}, {claim}, {condition}.")


def regions_claim(result: Outcome) -> str:
    """Return what the guarantee says of all regions."""
    mean = "weighted " * result.weighted + estimand(result.replicates)
    regions = wording_of(result).eligible(result)
    return f"{regions} has its true {mean} in its interval, all at once and however it was chosen"


def noise_condition(result: Outcome) -> str:
    """Return what the result's method assumes of the noise."""
    condition = result.condition
    if result.replicates and not result.traits.of_population:
        return f"{condition}. {wording_of(result).signal}, not their population's"
    if has_inverse_variance_weights(result):
        return condition.replace("of one variance", "of a variance that falls as 1 / weight")
    return condition


def write_notes(page: Page, part: Part) -> None:
    """Write the guarantee of `part`, and what it does not say."""
    result = part.result
    if is_empty(result):
        return
    claim = _CHANGES_CLAIM if part.of_changes else regions_claim(result)
    write_guarantee(page, result, claim, noise_condition(result))
    if not part.of_changes and (caveat := wording_of(result).caveat(result)):
        page.say(caveat)


def write_warnings(page: Page, results: Sequence[Outcome]) -> None:
    """Write a table with each distinct warning, and the samples that have it."""
    warned: dict[Notice, list[Outcome]] = defaultdict(list)
    for result in results:
        for notice in dict.fromkeys(result.warnings):
            warned[notice].append(result)
    if not warned:
        return
    rows = []
    counts: Counter[str] = Counter()
    for notice, having in warned.items():
        counts[notice.code] += 1
        if counts[notice.code] <= _MOST_WARNINGS_OF_A_CODE:
            names = f"all {len(results):,}" if len(having) == len(results) else names_text(having)
            rows.append([notice.code, *[names] * (len(results) > 1), notice.message])
    titles = ["warning", *["samples"] * (len(results) > 1), "message"]
    page.columns(titles, rows, left=titles)
    for code, count in counts.items():
        if (others := count - _MOST_WARNINGS_OF_A_CODE) > 0:
            page.say(f"Warning {code}: {others:,} more. JSON lists all.")
