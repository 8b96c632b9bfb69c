"""What a report is written on. It serves the terminal and Markdown alike."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

from rich.text import Text


class Page(ABC):
    """A report under construction. All that it is given is plain text, never markup.

    `width` is the number of characters that a table may take. A page that `is_document` is read
    away from the terminal: it holds the warnings, shortens no name and draws no bars.
    """

    width: int
    is_document: bool

    @abstractmethod
    def say(self, text: str = "", style: str = "") -> None:
        """Add a paragraph, whose `style` may be "bold". With no `text`, leave a gap."""

    def headline(self, text: str) -> None:
        """Add a bold paragraph that stays on one line."""
        self.say(text, "bold")

    @abstractmethod
    def columns(
        self, names: Sequence[str], rows: Sequence[Sequence[str | Text]], left: Collection[str] = ()
    ) -> None:
        """Add a table. Its columns are aligned to the right, except those named in `left`."""

    @abstractmethod
    def send(self) -> None:
        """Write the finished page to its file, or to standard output."""
