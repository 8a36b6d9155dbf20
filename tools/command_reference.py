"""Print docs/reference/commands.md, made from the commands' own help. Run: make docs"""

import inspect
import re
from collections import Counter, defaultdict

import typer

from probitmiss_cli.cli.main import build_app

INTRODUCTION = """# Command reference

Each option is described once: under the first command that has it, or among the
[shared options](#shared-options). `probitmiss COMMAND --help` lists all that one command takes, and
the methods that each goes with. `make docs` generates this page from that help.

Without a command, the arguments go to `fit`. `probitmiss --install-completion` adds tab completion
to bash, zsh, fish or PowerShell, and `--show-completion` prints the script instead.
"""
# An option is described at the end if this many commands have it.
SHARED_BY = 4


def flag(option) -> str:
    return max(option.opts, key=len) if option.opts[0].startswith("-") else option.metavar


def row(option) -> str:
    names = ", ".join(option.opts if option.opts[0].startswith("-") else [])
    default = f" Default: {option.default}." if option.default not in (None, False) else ""
    meaning = re.sub(r" With --method [^.]*\.", "", option.help)
    return f"| `{f'{names} {option.metavar}'.strip()}` | {meaning}{default} |"


def table(rows: list[str]) -> str:
    return "\n".join(["| Option | Meaning |", "|---|---|", *rows, ""])


def reference() -> str:
    commands = typer.main.get_command(build_app()).commands
    uses = Counter(row(option) for command in commands.values() for option in command.params)
    parts, described, shared = [INTRODUCTION], set(), defaultdict(list)
    for name, command in commands.items():
        summary, examples, *rest = inspect.cleandoc(command.help).split("\n\n")
        commands_shown = "\n".join(line[2:] for line in examples.splitlines()[2:])
        own, as_above = [], []
        for option in command.params:
            line = row(option)
            # Which methods there are is the first thing to know of a command.
            if flag(option) == "--method":
                own.append(line)
            elif uses[line] < SHARED_BY and line in described:
                as_above.append(f"`{flag(option)}`")
            elif uses[line] < SHARED_BY:
                own.append(line)
            elif line not in described:
                shared[option.rich_help_panel or "Arguments"].append(line)
            described.add(line)
        parts += [f"## {name}\n\n{summary}\n\n```sh\n{commands_shown}\n```\n"]
        parts += [paragraph + "\n" for paragraph in rest] + [table(own)] * bool(own)
        parts += [f"As above: {', '.join(as_above)}.\n"] * bool(as_above)
    parts.append("## Shared options\n")
    parts += [f"### {panel}\n\n{table(lines)}" for panel, lines in shared.items()]
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
