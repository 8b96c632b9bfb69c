"""What a reader returns and a writer labels with."""

from dataclasses import dataclass, field

from posir_cli.arrays import Floats
from posir_cli.model.positions import Positions
from posir_cli.model.signal import Groups


@dataclass(frozen=True)
class Dataset:
    """What a file holds. `stem` is its bare name, and `extras` are CNVkit's gene and weight."""

    samples: dict[str, Floats]
    stem: str
    groups: Groups | None = None
    positions: Positions | None = None
    extras: dict[str, Groups | Floats] = field(default_factory=dict)
    weights: Floats | None = None
