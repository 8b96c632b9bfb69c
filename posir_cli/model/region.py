"""A region as the user gave it."""

from collections.abc import Sequence
from dataclasses import dataclass

from posir_cli.model.positions import Label


@dataclass(frozen=True)
class Region:
    """Rows from `start` up to `end`, or a box, with the labels that its result should carry."""

    start: float | Sequence[float]
    end: float | Sequence[float]
    name: str | None = None
    group: str | None = None
    from_: Label | None = None
    to: Label | None = None
