"""Print docs/reference/commands.md, made from the commands' own help. Run: make docs"""

import inspect
from collections import Counter

import typer

from probitmiss_cli.cli.main import build_app

INTRODUCTION = """# Command reference

Generated from the help by `make docs`. Without a command, the arguments go to `fit`.
`probitmiss --install-completion` adds tab completion to bash, zsh, fish or PowerShell, and
`--show-completion` prints the script instead.
"""
# An option is described once, at the end, if this many commands have it.
SHARED_BY = 4


def row(option) -> str:
    names = ", ".join(option.opts if option.opts[0].startswith("-") else [])
    default = f" Default: {option.default}." if option.default not in (None, False) else ""
    return f"| `{f'{names} {option.metavar}'.strip()}` | {option.help}{default} |"


def table(rows: list[str]) -> str:
    return "\n".join(["| Option | Meaning |", "|---|---|", *rows, ""])


def reference() -> str:
    commands = typer.main.get_command(build_app()).commands
    uses = Counter(row(option) for command in commands.values() for option in command.params)
    parts = [INTRODUCTION]
    for name, command in commands.items():
        summary, examples, *rest = inspect.cleandoc(command.help).split("\n\n")
        commands_shown = "\n".join(line[2:] for line in examples.splitlines()[2:])
        own = [row(option) for option in command.params if uses[row(option)] < SHARED_BY]
        shared = [
            f"`{max(option.opts, key=len) if option.opts[0][0] == '-' else option.metavar}`"
            for option in command.params
            if uses[row(option)] >= SHARED_BY
        ]
        parts += [f"## {name}\n\n{summary}\n\n```sh\n{commands_shown}\n```\n"]
        parts += [paragraph + "\n" for paragraph in rest] + [table(own)] * bool(own)
        parts += [f"[Shared options](#shared-options): {', '.join(shared)}.\n"]
    parts += ["## Shared options\n", table([line for line, n in uses.items() if n >= SHARED_BY])]
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
