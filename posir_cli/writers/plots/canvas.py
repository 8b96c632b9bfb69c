"""A figure and its file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from posir_cli.errors import UsageError
from posir_cli.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Colours that colour-blind readers can tell apart (Okabe and Ito), each with a line of its own.
VERDICTS = {
    "significant": ("#D55E00", "solid"),
    "not_significant": ("#009E73", "dashed"),
    "untested": ("#999999", "dotted"),
}
INTERVAL = "#0072B2"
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


def is_page(path: Path) -> bool:
    """Return whether `path` asks for an interactive page, and not for a figure."""
    return path.suffix.lower() in (".html", ".htm")


def check_plot(path: Path | None, has_page: bool = False) -> None:
    """Refuse a name of no format that this run can draw. `has_page` says if HTML is one."""
    if path is None or path.suffix.lower() in (".png", ".svg", ".pdf"):
        return
    if not is_page(path):
        formats = ".png, .svg, .pdf or .html" if has_page else ".png, .svg or .pdf"
        raise UsageError(f"--plot {path}: the name must end in {formats}.")
    if not has_page:
        raise UsageError(
            f"--plot {path}: a page is for ci, scan, changes, test and gate. "
            "Here the name must end in .png, .svg or .pdf."
        )


@contextmanager
def canvas(path: Path | None, width: float, height: float) -> Iterator["Figure"]:
    """Yield a figure of so many inches, and then save it at any `path`."""
    import matplotlib
    from matplotlib.text import Text

    from posir_cli.writers.plots.figure import ShownFigure
    from posir_cli.writers.terminal import printable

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
