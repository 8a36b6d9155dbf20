"""The commands that fit one model. Their options come from the table of methods."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..errors import UsageError
from ..phrases import listed
from ..request.methods import COMMANDS, Command
from ..request.options import OPTIONS, Option, flag_of
from ..request.reading import Reading
from ..request.resolution import Request, resolve
from .delivery import Delivery
from .descriptions import DESCRIPTIONS
from .options import Data, Output, Plot
from .source import Input
from .terminal import is_terminal, say, showing_progress

if TYPE_CHECKING:
    from ..analysis.loading import Loaded
    from ..report.formats import Report
    from ..results.records import Result


@dataclass(frozen=True)
class Arguments:
    data: Data
    varlist: Annotated[
        list[str] | None,
        typer.Argument(metavar="VARLIST", help="Stata's order: the outcome, then the covariates."),
    ] = None


def options_of(command: Command) -> dict[str, Option]:
    """The command's options. The help of one that only some methods take names them."""
    names = list(command.family())
    options = {}
    if len(names) > 1:
        choices = listed([f"{names[0]} (default)", *names[1:]], 99, "or")
        for variant in dict.fromkeys(method.variant for method in command.methods):
            if (default := next(iter(command.family(variant)))) in names[1:]:
                choices += f". With {flag_of(variant)} the default is {default}"
        options["method"] = Option(Literal[tuple(names)], "METHOD", f"{choices}.")
    for name in command.options:
        takers = [n for n in names if any(m.name == n and name in m.takes for m in command.methods)]
        some = 0 < len(takers) < len(names) and name != "seed"
        note = f" With --method {listed(takers, 99, 'or')}." if some else ""
        note += " By default one is." if name == "numw" and command.expects_w else ""
        options[name] = replace(OPTIONS[name], help=OPTIONS[name].help + note)
    return options


def as_given(
    arguments: Arguments, options: dict[str, Any], source: Input, expects_w: bool
) -> dict[str, Any]:
    """The options of a model in either syntax: with -y, -w and -x, or in Stata's order."""
    values, varlist = options | {"where": source.where, "rows": source.rows}, arguments.varlist
    if not varlist:
        if values.get("numw") is not None:
            raise UsageError("--numw goes with Stata's order. With -w, leave it out.")
        return values
    if any(map(values.get, ("depvar", "observed", "missing"))):
        raise UsageError(
            f"'{varlist[0]}' stands alone beside -y, -w or -x. Join a list with commas or "
            "put it in quotes (-x educ,black), or use Stata's order without those flags."
        )
    if expects_w and values.get("numw") is None and not values.get("auto"):
        values["numw"] = 1
    return values | {"depvar": varlist[0], "observed": varlist[1:]}


@contextmanager
def _loaded(inputs: list[str], reading: Reading, request: Request) -> Iterator["Loaded"]:
    if "scheduler" in request.options:
        from ..analysis.loading import load_on_dask

        with load_on_dask(inputs, reading, request) as loaded:
            yield loaded
        return
    from ..readers.files import open_dataset

    with open_dataset(inputs[0], reading) as dataset:
        # Imported only now, while the file is hashed and scanned in the background.
        from ..analysis.loading import load

        loaded = load(dataset, reading, request)
    yield loaded


def deliver(
    delivery: Delivery, report: "Report", results: "Sequence[Result]", notes: Sequence[str] = ()
) -> None:
    """Warnings go to standard error too, unless the screen has just shown them there."""
    warnings = dict.fromkeys(doubt.text for result in results for doubt in result.warnings or ())
    own = (note for result in results for note in result.notes if note not in warnings)
    delivery.send(report, [*own, *notes])
    if not (delivery.stdout == "table" and is_terminal(sys.stdout)):
        for text in warnings:
            say("Warning", text)


def model_command(name: str) -> Callable[..., None]:
    def command(
        arguments: Arguments,
        options: dict[str, Any],
        source: Input,
        output: Output,
        plot: Plot = None,
    ) -> None:
        request = resolve(name, as_given(arguments, options, source, COMMANDS[name].expects_w))
        inputs = [arguments.data]
        if "scheduler" in request.options:
            from ..sample.dask_parts import find_parts

            inputs = find_parts(arguments.data)
        delivery = Delivery(output, plot, inputs)
        with showing_progress(output.quiet), _loaded(inputs, source.reading, request) as loaded:
            from ..analysis.pipeline import estimate

            result = estimate(loaded, request)
        from ..report.formats import result_report

        deliver(delivery, result_report(result), [result])

    command.__doc__ = DESCRIPTIONS.get(name, COMMANDS[name].title)
    return command
