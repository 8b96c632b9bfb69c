"""One call of a command: what was typed and, once it has run, what came of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from posir_cli.core.signals.dataset import Dataset

NO_FILE = "none"  # The container of a run that read no data.


@dataclass(frozen=True)
class Outcome:
    """What a command returns: its exit code, and what it learnt that bears on its options."""

    exit_code: int = 0
    container: str | None = NO_FILE  # Of the data, as `container_of` gives it.
    samples: int = 1  # How many were analysed, or tried.
    simulated: bool | None = None  # Whether K was simulated; None if the command does not say.
    compared: bool = False  # Whether any breakpoint or mean was put to a test.
    sample_used: bool = False  # Whether --sample picks regions, or is printed.
    has_labels: bool = False  # Whether --regions is a label image.
    same_without_n: bool = False  # Whether the table gives the same answer with no --n.


def container_of(file: str, data: "Dataset") -> str | None:
    """Return image, workbook, parquet, bigwig or wig. Other text is None, as is a binary pipe."""
    is_pipe = file == "-" or not Path(file).is_file()
    return None if is_pipe and data.container != "wig" else data.container


@dataclass(frozen=True)
class Call:
    """A command and its options, which go by their parameters' names.

    `call["n_bkps"]` is an option's value, or None if the command has no such. `typed` maps each
    option on the command line to its long flag, and `given` those whose value is not the default.
    """

    command: str
    values: Mapping[str, Any]
    typed: Mapping[str, str]
    given: Mapping[str, str]
    outcome: Outcome = Outcome()

    @classmethod
    def of(cls, context: Any) -> "Call":
        """Return the call that typer has parsed into `context`."""
        values, typed, given = context.params, {}, {}
        for option in context.command.params:
            name, source = option.name, context.get_parameter_source(option.name)
            if source is not None and source.name == "COMMANDLINE":
                is_negated = values[name] is False and option.secondary_opts
                flag = max(option.secondary_opts if is_negated else option.opts, key=len)
                typed[name] = flag if option.param_type_name == "option" else option.metavar
                if values[name] != option.default and values[name] != ():
                    given[name] = typed[name]
        return cls(context.command.name, values, typed, given)

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)
