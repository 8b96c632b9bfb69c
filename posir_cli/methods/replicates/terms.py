"""What the user asks of a sample sheet: the conditions to compare, and the columns of the model."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from posir_cli.errors import UsageError
from posir_cli.plurals import listing, near_miss

Compared = str | Sequence[str]  # "A,B" or ("A", "B") for A less B, or one condition alone.


@dataclass(frozen=True)
class Terms:
    """The flags of these names. `compare` has an entry for each comparison.

    `factors` are columns whose type says that they hold labels, even if those look like numbers.
    """

    compare: tuple[Compared, ...] = ()
    condition: str | None = None
    adjust: tuple[str, ...] = ()
    slope: str | None = None
    factors: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @classmethod
    def of(
        cls,
        compare: Compared | Sequence[Compared] | None = None,
        condition: str | None = None,
        adjust: str | Sequence[str] | None = None,
        slope: str | None = None,
    ) -> "Terms":
        """Return the terms that the keywords of `posir_cli.fit` give.

        >>> Terms.of(("A", "B"), adjust="age, sex")
        Terms(compare=(('A', 'B'),), condition=None, adjust=('age', 'sex'), slope=None)
        """
        several: Any = () if compare is None else (compare,)
        if isinstance(compare, list | tuple) and compare and isinstance(compare[0], list | tuple):
            several = tuple(compare)
        listed = adjust.split(",") if isinstance(adjust, str) else () if adjust is None else adjust
        return cls(several, condition, tuple(str(name).strip() for name in listed), slope)

    def __bool__(self) -> bool:
        return self != Terms()

    @property
    def has_conditions(self) -> bool:
        """Whether the conditions play a part. A slope is over all samples, if none are named."""
        return self.slope is None or bool(self.compare)

    @property
    def columns(self) -> list[str]:
        """The names of all columns that it asks for."""
        return [name for name in (self.condition, self.slope, *self.adjust) if name is not None]

    def covariates_among(self, names: Collection[str]) -> list[str]:
        """Return the slope's column, then those to adjust for, as a sheet with `names` has them."""
        slope = [] if self.slope is None else [column_named(self.slope, names, "--slope")]
        adjusted = list(dict.fromkeys(column_named(one, names, "--adjust") for one in self.adjust))
        if slope and slope[0] in adjusted:
            raise UsageError(f'"{slope[0]}" is the --slope, so leave it out of --adjust.')
        return slope + adjusted


def column_named(name: str, names: Collection[str], flag: str) -> str:
    """Return the one of a sheet's column `names` that `flag` means by `name`, in any case."""
    alike = [one for one in names if one.casefold() == str(name).casefold()]
    if name in names or len(alike) == 1:
        return name if name in names else alike[0]
    meant = near_miss(str(name), names)
    raise UsageError(
        f'{flag} names "{name}", which is no column of the sheet. It has {listing(list(names))}.'
        + (f' Is "{meant}" meant?' if meant else "")
    )
