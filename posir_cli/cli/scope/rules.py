"""The kinds of row in the table, and how a call is held against them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from posir_cli.checks import check_exclusive
from posir_cli.cli.scope.call import Call
from posir_cli.errors import UsageError


@dataclass(frozen=True)
class Rule:
    """About these `options` in these `commands`. Both are lists of words."""

    commands: str
    options: str

    def covers(self, call: Call) -> bool:
        return call.command in self.commands.split()

    def flags(self, call: Call) -> list[str]:
        """Return the flags of those of its options to which `call` gives a value, in order."""
        return [call.given[name] for name in self.options.split() if name in call.given]


@dataclass(frozen=True)
class Exclusive(Rule):
    """`when` it holds, at most one of the options may be given."""

    when: Callable[[Call], object] = lambda call: True


@dataclass(frozen=True)
class Refused(Rule):
    """`when` it holds, each option is an error. `{flag}` in the `message` is the first given."""

    when: Callable[[Call], object]
    message: str


@dataclass(frozen=True)
class Idle(Rule):
    """`when` it holds, each option does nothing, and a note gives the `reason` and the `cure`."""

    when: Callable[[Call], object]
    reason: str
    cure: str = "Leave it out."


def refuse(call: Call, table: Sequence[Rule]) -> None:
    """Raise the error of the first row that forbids `call`, which has not run yet."""
    for rule in (rule for rule in table if rule.covers(call)):
        flags = rule.flags(call)
        if isinstance(rule, Exclusive) and rule.when(call):
            check_exclusive(dict.fromkeys(flags, True))
        elif isinstance(rule, Refused) and flags and rule.when(call):
            raise UsageError(rule.message.format(flag=flags[0]))


def notes(call: Call, table: Sequence[Rule]) -> Iterator[str]:
    """Yield a note for each option that did nothing in `call`, from the first row that holds.

    An option that was typed with its default value counts too.
    """
    rules = [rule for rule in table if isinstance(rule, Idle) and rule.covers(call)]
    for name, flag in call.typed.items():
        for rule in rules:
            if name in rule.options.split() and rule.when(call):
                yield f"Note: {flag} has no effect here: {rule.reason}. {rule.cure}"
                break
