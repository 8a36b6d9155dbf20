"""The `probitmiss` command: its subcommands, and how failures become exit codes."""

import difflib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

from ..errors import FunctionAsName, ProbitmissError, UsageError
from ..models.catalogue import COMMANDS, command_of
from ..numerics.cores import memory_cap
from ..request.imputing import IMPUTE_OPTIONS
from ..request.options import Option
from ..version import __version__
from .commands.compare import COMPARE_OPTIONS, compare
from .commands.impute import impute
from .commands.models import model_command, options_of
from .commands.patterns import PATTERNS_OPTIONS, patterns
from .commands.sensitivity import sensitivity, sensitivity_options
from .commands.studies import replicate, simulate
from .commands.table import table
from .options import COMMON, expand_groups
from .process import INTERRUPTED, lacks_memory, prepare_for_memory_cap
from .suggestions import refuse_other_command, with_generated
from .terminal import say

_OWN_OPTIONS = ("-h", "--help", "--version", "--install-completion", "--show-completion")
# Options, or what gives them where that would load every model.
Catalogued = Mapping[str, Option] | Callable[[], Mapping[str, Option]]
_OTHERS: dict[str, tuple[Callable[..., None], Catalogued]] = {
    "impute": (impute, IMPUTE_OPTIONS),
    "patterns": (patterns, PATTERNS_OPTIONS),
    "compare": (compare, COMPARE_OPTIONS),
    "sensitivity": (sensitivity, sensitivity_options),
    "table": (table, {}),
    "simulate": (simulate, {}),
    "replicate": (replicate, {}),
}
_COMMANDS = (*COMMANDS, *_OTHERS)
# As the help lists them, after the models.
_GROUPS = {
    **dict.fromkeys(("patterns", "impute", "compare", "sensitivity"), "Gaps and imputing"),
    **dict.fromkeys(("summarize", "table"), "Tables"),
    **dict.fromkeys(("simulate", "replicate"), "Studies"),
}


def _hide_types(command: TyperCommand | TyperGroup, ctx: Any) -> None:
    """Typer's help shows a Python type for each argument, and for an option with no metavar."""
    for parameter in command.get_params(ctx):
        parameter.metavar = parameter.metavar or ""
        if isinstance(parameter, TyperArgument):
            parameter.hidden = True
            command.help = f"{command.help}\n\n{parameter.metavar}: {parameter.help}"


class _FitByDefault(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        places = {name: place for place, name in enumerate(_GROUPS)}
        return sorted(super().list_commands(ctx), key=lambda name: places.get(name, -1))

    def get_help(self, ctx: Any) -> str:
        _hide_types(self, ctx)
        return super().get_help(ctx)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*_COMMANDS, *_OWN_OPTIONS):
            if not os.path.exists(args[0]):
                refuse_other_command(args[0])
            close = difflib.get_close_matches(args[0], _COMMANDS, n=1, cutoff=0.7)
            if close and args[0].isalpha() and not os.path.exists(args[0]):
                raise UsageError(
                    f"There is no command or file '{args[0]}'. Did you mean '{close[0]}'?"
                )
            args = ["fit", *args]
        return super().parse_args(ctx, args)


class _Subcommand(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        _hide_types(self, ctx)
        # Otherwise --help would stand first, in a panel of its own.
        for parameter in self.get_params(ctx):
            if isinstance(parameter, TyperOption):
                parameter.rich_help_panel = parameter.rich_help_panel or COMMON
        return super().get_help(ctx)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer would keep the last of a repeated option, and silently ignore the others."""
        options = (each for each in self.params if isinstance(each, TyperOption))
        with_value = {flag: each for each in options if not each.is_flag for flag in each.opts}
        words, seen = iter(args), set()
        while (word := next(words, "--")) != "--" and not ctx.resilient_parsing:
            # A value may be joined to its flag, and -q may lead: --if=x, -yx, -qyx.
            joined = re.match(r"(--[^=]+)|-q*(.)", word)
            if joined and (option := with_value.get(joined[1] or f"-{joined[2]}")):
                if option in seen and not option.multiple:
                    raise UsageError(f"{option.opts[-1]} is given more than once. Keep one.")
                seen.add(option)
                if joined[0] == word:
                    next(words, None)
        return super().parse_args(ctx, args)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"probitmiss {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Efficient estimates from all rows when some covariates are partially missing.

    \b
    Examples:
      probitmiss sample_data/gss.csv -y vhappy -w tvhours -x educ,black
      probitmiss sample_data/gss.dta vhappy tvhours educ black -o table.tex
      probitmiss patterns sample_data/gss.sav

    Without a command, the arguments go to 'fit'. See 'probitmiss fit --help'.
    """


def build_app(names: Sequence[str] = _COMMANDS, only_listed: bool = False) -> typer.Typer:
    app = typer.Typer(
        cls=_FitByDefault,
        context_settings={"help_option_names": ["-h", "--help"]},
        pretty_exceptions_enable=False,
    )
    app.callback()(_root)
    for name in names:
        add = partial(app.command, name, rich_help_panel=_GROUPS.get(name, "Models"))
        if only_listed:
            add(help=COMMANDS.get(name) or _OTHERS[name][0].__doc__)(lambda: None)
        else:
            run, given = _OTHERS.get(name) or (model_command(name), options_of(command_of(name)))
            options = given if isinstance(given, Mapping) else given()
            add(cls=_Subcommand)(expand_groups(run, options))
    return app


def _explained(error: Exception, args: Sequence[str]) -> str:
    if lacks_memory(error):
        if cap := memory_cap():
            return f"Out of memory under this job's cap of {cap // 10**6:,} MB. Raise the cap."
        return "Out of memory. Use fewer terms, or split the data and use --scheduler local."
    if isinstance(error, ProbitmissError):
        return with_generated(error, args) if isinstance(error, FunctionAsName) else str(error)
    if os.environ.get("PROBITMISS_DEBUG"):
        raise error
    if isinstance(error, OSError) and error.errno:
        where = f" ({error.filename})" if error.filename else ""
        return (
            f"The system refused an operation: {error.strerror}{where}. Check the free space, "
            "the permissions and the limits of this machine."
        )
    if isinstance(error, ImportError):
        return f"A library does not load ({error}). Install probitmiss again."
    return (
        f"Unexpected {type(error).__name__}: {error}. This is a bug in probitmiss; set "
        "PROBITMISS_DEBUG=1 to see the traceback, and please report it."
    )


def run(args: Sequence[str]) -> int:
    """Run the command and give its exit code."""
    # Building a command's options takes a while, so only the one asked for is built.
    first = args[0] if args else "--help"
    names = list(_COMMANDS) if first in _OWN_OPTIONS else [first if first in _COMMANDS else "fit"]
    try:
        prepare_for_memory_cap()
        app = build_app(names, only_listed=list(args) in (["-h"], ["--help"], ["--version"]))
        code = app(list(args) or ["--help"], prog_name="probitmiss", standalone_mode=False)
    except typer.TyperException as error:
        command = getattr(getattr(error, "ctx", None), "command_path", "probitmiss")
        problem = error.format_message().rstrip(".").replace(": Value error, ", ": ", 1)
        say("Error", f"{problem}. See '{command} --help'.".replace("?.", "?"))
        return error.exit_code
    except Exception as error:
        say("Error", _explained(error, args))
        return getattr(error, "exit_code", 1)
    if code == INTERRUPTED:
        say("Error", "Interrupted.")
    return int(code or 0) if args else UsageError.exit_code
