"""Completion scripts, generated from the app. They start no Python, so Tab answers at once."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from posir_cli.checks import check_choice
from posir_cli.cli.options import INPUT_FORMATS
from posir_cli.cli.short_help import first_sentence
from posir_cli.methods.registry import METHODS

# Values that are too many for the column of --help that lists them.
_VALUES = {
    "FORMAT": "table tsv csv json md bed seg cns",
    "SIGMA": "diff global pooled segment",
    "METHOD": " ".join(METHODS),
    "ENGINE": "auto ruptures pruned",
    "SCENE": "genome history suite replicates blobs subjects",
    "KIND": INPUT_FORMATS.replace(",", ""),
}
_TAKE_FILES = ("--breakpoints", "--noise")


@dataclass(frozen=True)
class _Option:
    """`values` are those to offer: None for a flag, `FILE` for paths, or words."""

    names: list[str]
    summary: str
    values: str | None


_Commands = dict[str, tuple[str, list[_Option]]]


def _summary(text: str | None) -> str:
    return re.sub(r"['\[\]\\]", "", first_sentence(text)).replace(":", ",")


def _option(parameter: Any) -> _Option:
    metavar = parameter.metavar or ""
    values = metavar.replace("|", " ") if "|" in metavar else _VALUES.get(metavar, "")
    if metavar == "FILE" or set(_TAKE_FILES) & set(parameter.opts):
        values = "FILE"
    names = sorted([*parameter.opts, *parameter.secondary_opts])
    return _Option(names, _summary(parameter.help), None if parameter.is_flag else values)


def _bash(commands: _Commands) -> list[str]:
    lines = [
        "_posir() {",
        '    local word="${COMP_WORDS[COMP_CWORD]}" offer=""',
        '    case "$COMP_CWORD ${COMP_WORDS[1]} ${COMP_WORDS[COMP_CWORD-1]}" in',
        f'        "1 "*) offer="{" ".join(commands)} -h --help --version" ;;',
        '        *" completions completions") offer="bash zsh fish" ;;',
    ]
    for name, (_, options) in commands.items():
        for option in (option for option in options if option.values not in (None, "FILE")):
            patterns = "|".join(f'*" {name} {flag}"' for flag in option.names)
            lines.append(f'        {patterns}) offer="{option.values} " ;;')
        flags = " ".join(flag for option in options for flag in option.names)
        lines.append(f'        *" {name} "*) [[ $word == -* ]] && offer="{flags}" ;;')
    return [
        *lines,
        "    esac",
        "    COMPREPLY=()",
        "    [[ $offer ]] || return 0",
        "    compopt +o default 2>/dev/null",
        '    COMPREPLY=($(compgen -W "$offer" -- "$word"))',
        "}",
        "complete -o default -F _posir posir",
    ]


def _zsh(commands: _Commands) -> list[str]:
    lines = [
        "#compdef posir",
        "_posir() {",
        "  if (( CURRENT == 2 )); then",
        "    local -a names=(",
    ]
    lines += [f"      '{name}:{summary}'" for name, (summary, _) in commands.items()]
    lines += ["    )", "    _describe command names", "    return", "  fi"]
    lines += ["  shift words", "  (( CURRENT-- ))", "  case $words[1] in"]
    for name, (_, options) in commands.items():
        lines.append(f"    {name}) _arguments \\")
        for option in options:
            actions = {None: "", "FILE": ":file:_files", "": ":value: "}
            action = actions.get(option.values, f":value:({option.values})")
            lines += [f"      '*{flag}[{option.summary}]{action}' \\" for flag in option.names]
        rest = "1:shell:(bash zsh fish)" if name == "completions" else "*:file:_files"
        lines.append(f"      '{rest}' ;;")
    called = 'if [[ $funcstack[1] == _posir ]]; then _posir "$@"; else compdef _posir posir; fi'
    return [*lines, "  esac", "}", called]


def _fish(commands: _Commands) -> list[str]:
    lines = ["complete -c posir -n '__fish_seen_subcommand_from completions' -xa 'bash zsh fish'"]
    for name, (summary, options) in commands.items():
        lines.append(f"complete -c posir -n __fish_use_subcommand -f -a {name} -d '{summary}'")
        for option in options:
            flags = " ".join(
                f"-{'l' if f[1] == '-' else 's'} {f.lstrip('-')}" for f in option.names
            )
            actions = {None: "", "FILE": " -rF", "": " -x"}
            action = actions.get(option.values, f" -xa '{option.values}'")
            condition = f"-n '__fish_seen_subcommand_from {name}'"
            lines.append(f"complete -c posir {condition} {flags}{action} -d '{option.summary}'")
    return lines


_SHELLS = {"bash": _bash, "zsh": _zsh, "fish": _fish}


def completions(
    context: typer.Context,
    shell: Annotated[str, typer.Argument(metavar="SHELL", help="bash, zsh or fish.")],
) -> None:
    """Print the Tab completion script for a shell.

    Example: source <(posir completions bash)
    """
    from posir_cli.writers.destination import emit

    group: Any = context.find_root().command
    commands = {
        name: (
            _summary(command.help),
            [_option(p) for p in command.get_params(context) if p.param_type_name == "option"],
        )
        for name, command in group.commands.items()
    }
    emit("\n".join(_SHELLS[check_choice("SHELL", shell, list(_SHELLS))](commands)) + "\n", None)
