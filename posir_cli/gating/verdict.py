"""From a benchmark's values to its `Verdict`, in their own unit and at their own commits."""

import math
from dataclasses import replace

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Segment
from posir_cli.core.intervals import MinChange
from posir_cli.core.results import Verdict
from posir_cli.core.signals.positions import Positions
from posir_cli.gating.ranks import LONGEST, median, median_limits
from posir_cli.gating.state import LEAST_RUNS, YOUNGEST_BASELINE, Runs


def verdict_on(
    values: Floats, commits: Positions, recent: int, least: MinChange, worse: int, alpha: float
) -> Verdict:
    """Return the verdict on `values`, with NaN where a commit has none. It has no sample's name.

    A regression may start in the last `recent` runs. `worse` is 1 if a rise is bad, and else -1.
    """
    rows = np.flatnonzero(~np.isnan(values))[-recent - 2 * LONGEST :]
    own, window = values[rows], max(rows.size - max(recent, 1), YOUNGEST_BASELINE)
    level = median(own[:window][-LONGEST:])
    margin, scaled = float(least.at(level)), own
    if by_ratio := own.min() > 0:  # Times are compared by their ratios.
        share = worse * margin / level
        margin, scaled = abs(math.log1p(share)) if share > -1 else math.inf, np.log(own)
    runs = Runs(worse * scaled, window, margin, alpha)
    found = runs.finding()

    before, now = (
        _level(name, own[part], rows[part], commits, alpha)
        for name, part in (("baseline", found.baseline), ("now", found.now))
    )
    verdict = Verdict("", found.verdict, baseline=before.mean, now=now.mean, levels=(before, now))
    if before.mean:
        shifts = worse * np.array(runs.shift(found.baseline, found.now))
        size, *limits = (np.expm1(shifts) if by_ratio else shifts / abs(before.mean)).tolist()
        verdict = replace(verdict, relative_size=size)
        if now.n >= LEAST_RUNS and np.isfinite(shifts).all():
            verdict = replace(verdict, relative_lower=min(limits), relative_upper=max(limits))
    if found.places is None:
        return verdict
    likeliest, earliest, latest = found.places
    commit, good, last = map(commits.label, rows[[likeliest, earliest - 1, latest]].tolist())
    return replace(verdict, commit=commit, last_good=good, commit_latest=last)


def _level(name: str, values: Floats, rows: Ints, commits: Positions, alpha: float) -> Segment:
    """Return the region of these `rows`. Its `mean` is the median of their `values`."""
    first, last = rows[[0, -1]].tolist()
    level = Segment(first, last + 1, rows.size, median(values), name=name)
    level = replace(level, from_=commits.label(first), to=commits.label(last))
    if limits := median_limits(values, alpha / 2):
        return replace(level, lower=limits[0], upper=limits[1])
    return replace(level, reason="too_short")
