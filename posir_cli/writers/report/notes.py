"""The notes that end a report: the guarantee, its limits, and the warnings."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from posir_cli.core.findings import Notice
from posir_cli.core.results import Outcome
from posir_cli.writers.page import Page
from posir_cli.writers.report.model import estimand
from posir_cli.writers.report.samples import Part, is_empty, names_text
from posir_cli.writers.report.sentences import write_guarantee
from posir_cli.writers.report.wording import has_inverse_variance_weights, wording_of

_CHANGES_CLAIM = "every stretch holds a true change of the mean, and every size is in its interval"
_MOST_WARNINGS_OF_A_CODE = 10  # So that the report of a large suite fits a pull request's comment.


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
