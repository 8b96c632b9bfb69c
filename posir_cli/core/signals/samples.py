"""What the rest of posir may know of the samples behind a signal. No design is built in."""

from typing import Protocol

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice, Replication, Segment


class Samples(Protocol):
    """The samples from which a signal is estimated. A *row* is a position, or a grid's cell."""

    def described(self, segment: Segment, rows: Ints, weights: Floats | None = None) -> Segment:
        """Return `segment`, which lies at `rows` of these `weights`, with what the samples add."""

    def condition_means(self, rows: Ints) -> dict[str, Floats]:
        """Return the mean at `rows` of each condition that is compared, by its name."""

    def summary(self) -> Replication:
        """Return what a result records of the design."""

    def warnings(self) -> list[Notice]:
        """Return the warnings about what the estimate leaves out."""
