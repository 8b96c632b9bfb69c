"""Plots: a figure and its file. This loads matplotlib, so import it only to draw."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from posir_cli.files import replacing
from posir_cli.writers.phrases import printable

_STYLE: Any = {
    "text.parse_math": False,  # Users' text stays text.
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "posir",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


class ShownFigure(Figure):
    """A figure that a notebook shows, though pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png")
        return stream.getvalue()


@contextmanager
def canvas(path: Path | None, width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of so many inches, and then save it at any `path`."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Such as a glyph that the font lacks.
        figure = ShownFigure(figsize=(width, height), dpi=130, layout="constrained")
        yield figure
        for text in figure.findobj(Text):  # XML has no place for control characters.
            text.set_text("\n".join(map(printable, text.get_text().split("\n"))))
        if path is None:
            return
        with replacing(path) as stream:
            figure.savefig(stream, format=path.suffix.lower()[1:])
