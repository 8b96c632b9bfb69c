"""Which samples are compared, and by what model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from posir_cli.core.findings import Notice


@dataclass(frozen=True)
class Contrast:
    """The `columns` of one group, or of two `conditions` of which the second is subtracted.

    One group may have no name. If `paired`, each subject has samples of both.

    Attributes
    ----------
    samples, subjects : the name and the subject of each of the `columns` in turn, if known.
    covariates : the same for other columns of the sheet: floats, or the labels of a factor.
    slope : the covariate whose slope is the effect. The others are adjusted for.
    unused : the columns of the sheet that play no part.
    """

    columns: tuple[tuple[int, ...], ...]
    # About the sheet and the samples: what was left out, guessed, or looks wrong.
    warnings: tuple[Notice, ...] = field(default=(), compare=False, kw_only=True)
    conditions: tuple[str, ...] = ()
    paired: bool = False
    samples: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()
    covariates: dict[str, tuple[float, ...] | tuple[str, ...]] = field(default_factory=dict)
    slope: str | None = None
    unused: tuple[str, ...] = ()

    @property
    def name(self) -> str | None:
        """The one condition, or "A less B", after "slope on X" if that is the effect."""
        slope = self.slope and f"slope on {self.slope}"
        return ", ".join(filter(None, [slope, " less ".join(self.conditions)])) or None

    @property
    def is_difference(self) -> bool:
        """Whether it is tested against 0, unless another level is given."""
        return len(self.columns) > 1 or self.slope is not None

    def warned(self, notices: Iterable[Notice]) -> "Contrast":
        """Return this contrast with further warnings."""
        return replace(self, warnings=(*self.warnings, *notices))

    @property
    def compared(self) -> list[int]:
        """All its columns, in rising order."""
        return sorted(column for arm in self.columns for column in arm)


def compacted(contrasts: Sequence[Contrast]) -> tuple[list[int], list[Contrast]]:
    """Return the columns that any of `contrasts` compares, and the contrasts among those alone."""
    kept = sorted({column for contrast in contrasts for column in contrast.compared})
    place = {column: index for index, column in enumerate(kept)}
    return kept, [
        replace(one, columns=tuple(tuple(place[column] for column in arm) for arm in one.columns))
        for one in contrasts
    ]
