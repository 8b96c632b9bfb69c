"""A signal along one axis."""

from posir_cli.model.signal import Signal


class Line(Signal):
    """A signal along one axis, perhaps in groups and with weights."""
