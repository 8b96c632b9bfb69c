"""What a gate returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from posir_cli.arrays import Label
from posir_cli.core.findings import Notice, Segment

if TYPE_CHECKING:
    import pandas as pd

# In the order of the report. The last two are no judgement.
VERDICTS = ("regressed", "suspect", "improved", "recovered", "steady", "too_new", "missing")
UNJUDGED = VERDICTS[-2:]
LEAST_HISTORY = 20  # Values. Fewer leave no room for a baseline, a present level and their noise.


@dataclass(frozen=True)
class Verdict:
    """The state of one benchmark. The fields up to `higher_is_better` are the output's columns.

    Attributes
    ----------
    verdict : one of regressed, suspect, improved, recovered, steady, too_new and missing.
    relative_size, relative_lower, relative_upper : `now` less `baseline`, as a share of the latter,
        and its interval. One or two runs have no interval.
    baseline, now : the two levels, each the mean of some runs.
    commit, last_good : where the new level most likely starts, and the last commit that was
        measured before it surely had not. `commit_latest` is the latest at which it may start.
    n : the number of commits with a value.
    levels : the regions of the baseline and of now, with their intervals.
    """

    sample: str
    verdict: str
    relative_size: float | None = None
    relative_lower: float | None = None
    relative_upper: float | None = None
    baseline: float | None = None
    now: float | None = None
    commit: Label | None = None
    last_good: Label | None = None
    commit_latest: Label | None = None
    n: int = 0
    unit: str | None = None
    higher_is_better: bool = False
    levels: tuple[Segment, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Gate:
    """The `verdicts` on a suite, the worst first, and the keywords that they were given under.

    `min_change` is a size and `min_share` a share; one of them is 0.
    """

    verdicts: tuple[Verdict, ...]
    alpha: float
    min_change: float
    min_share: float
    last: int
    since: Label | None
    fail_on: str
    warnings: tuple[Notice, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no benchmark has regressed or, if that is to fail too, is suspect."""
        return not any(one.verdict in ("regressed", self.fail_on) for one in self.verdicts)

    def to_frame(self) -> "pd.DataFrame":
        """Return the command's flat output as a DataFrame."""
        import pandas as pd

        from posir_cli.writers.gate import flat

        names, rows = flat(self)
        return pd.DataFrame(rows, columns=names).astype(dict.fromkeys(names[2:7], float))

    def to_dict(self) -> dict[str, Any]:
        """Return this as the JSON output holds it."""
        from posir_cli.writers.gate import nested

        return nested(self)

    def __str__(self) -> str:
        from posir_cli.writers.gate import as_text

        return as_text(self)
