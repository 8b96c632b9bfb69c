"""Where the samples of a study are, and which of them are compared: on lines and grids alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Contrast, compacted
from posir_cli.methods.replicates.design import contrasts_of
from posir_cli.methods.replicates.terms import Terms
from posir_cli.readers.layout import Overrides
from posir_cli.readers.replicates.sheet import SampleSheet


@dataclass(frozen=True)
class Study:
    """The samples in `file`, or in the files of `sheet`, each read under `overrides`.

    `design` is the path of the sheet. `transpose` is the flag of that name. If the study
    `must_differ`, it is replicates only on condition that it has something to compare.
    """

    file: str
    overrides: Overrides
    sheet: SampleSheet | None = None
    design: str | None = None
    terms: Terms = field(default_factory=Terms)
    transpose: bool = False
    must_differ: bool = False

    def compared(self, names: Sequence[str], cure: str) -> tuple[list[int], list[Contrast]]:
        """Return which of the samples `names` are compared, and the contrasts among those.

        They are matched to the sheet by name. With fewer than two, the error ends with `cure`.
        """
        kept, contrasts = compacted(contrasts_of(names, self.sheet, self.terms))
        if len(kept) < 2:
            found = f'only "{names[kept[0]]}"' if kept else "none"
            raise DataError(f"Replicates need several samples, and there is {found}. {cure}")
        return kept, contrasts
