"""The errors that posir raises on purpose. Each message names the cause and the cure."""


class PosirError(ValueError):
    """Base class: the command line prints the message alone and exits with `exit_code`."""

    exit_code = 1


class DataError(PosirError):
    """The data, or a file, cannot be used as they are."""


class UsageError(PosirError):
    """An option is out of range, or excludes another."""

    exit_code = 2
