"""The unit of work: one signal, which gets one fit and gives one result."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from posir_cli.arrays import Floats
from posir_cli.core.signals.dataset import Dataset

if TYPE_CHECKING:
    from posir_cli.methods.replicates.contrast import Contrast

Keywords = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """One sample, or one contrast of replicates.

    Attributes
    ----------
    values, keywords : what `parts.fit_of` takes, but for the options of inference.
    reported : the one named sample that the result is about. Regions are matched to its rows.
    data : what plots draw. It is `reported`, except that replicates of a line are all there.
    contrast : which samples are compared, if they are replicates.
    """

    values: Floats
    keywords: Keywords
    reported: Dataset
    data: Dataset
    contrast: "Contrast | None" = None

    @classmethod
    def of(cls, sample: Dataset, /, **keywords: Any) -> "Job":
        """Return the job of a dataset of one `sample`, with further `keywords` of its fit."""
        of_rows = {
            "groups": sample.groups,
            "positions": sample.positions,
            "weights": sample.weights,
            "sample": sample.name,
        }
        return cls(sample.values, of_rows | keywords, sample, sample)

    @property
    def name(self) -> str:
        return self.reported.name
