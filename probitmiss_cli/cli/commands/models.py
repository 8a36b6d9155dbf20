"""The commands that fit one model. Their options come from the table of methods."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...analysis.resolution import Request, resolve
from ...errors import UsageError
from ...models.catalogue import COMMANDS, command_of
from ...models.command import Command
from ...phrases import listed
from ...request.options import Option, flag_of
from ...request.reading import Reading
from ..delivery import Delivery, check_target
from ..options import PLOT, Data, Output
from ..suggestions import refuse_formula
from ..terminal import showing_progress

if TYPE_CHECKING:
    from ...report.reports import Report
    from ...results.records import Result


Varlist = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="VARLIST", help="Any outcome, then the other variables; or a Stata line in quotes."
    ),
]


def options_of(command: Command) -> dict[str, Option]:
    """The command's options. The help of one that only some methods take names them."""
    names = list(command.family())
    options = {}
    if len(names) > 1:
        choices = listed([f"{names[0]} (default)", *names[1:]], 99, "or")
        for variant in dict.fromkeys(method.variant for method in command.methods):
            if (default := next(iter(command.family(variant)))) in names[1:]:
                choices += f". With {flag_of(variant)} the default is {default}"
        if names[0] == "complete":
            choices += ". With -w or --auto the default is chained"
        options["method"] = Option(Literal[tuple(names)], "METHOD", f"{choices}.")
    for name, option in command.options.items():
        takers = [n for n in names if any(m.name == n and name in m.takes for m in command.methods)]
        some = 0 < len(takers) < len(names) and name != "seed"
        note = f" With --method {listed(takers, 99, 'or')}." if some else ""
        note += " By default one is." if name == "numw" and command.expects_w else ""
        options[name] = replace(option, help=option.help + note)
    return options


def _of_a_line(line: str, command: str, values: dict[str, Any]) -> dict[str, Any]:
    from ...language.stata_line import parse_line

    model = command_of(command) if command in COMMANDS else None
    line, own = model.of_stata(line) if model else (line, {})
    found = parse_line(line, command, model.own if model else {}) | dict(own)
    options = {name: value for name, value in found.items() if value is not None}
    for name in (name for name in options if values.get(name) not in (None, False, [])):
        raise UsageError(
            f"{flag_of(name)} is given both in Stata's line and as a flag. Give it in the line "
            "alone, which also overrides a default of Stata's."
        )
    return values | options


def as_given(
    command: str, data: str, varlist: list[str] | None, options: dict[str, Any], expects_w: bool
) -> dict[str, Any]:
    """A model's options in any syntax: with -y, -w and -x, in Stata's order, or as its line."""
    values = dict(options)
    typed = " ".join(varlist or [values.get("depvar") or ""])
    if re.match(r"[\w.()]+\s*~(?!=)", typed):
        raise refuse_formula(typed, command, data)
    if not varlist:
        if values.get("numw") is not None:
            raise UsageError("--numw goes with Stata's order. With -w, leave it out.")
        return values
    if any(map(values.get, ("depvar", "observed", "missing"))):
        raise UsageError(
            f"'{varlist[0]}' stands alone beside -y, -w or -x. Join a list with commas or "
            "put it in quotes (-x educ,black), or use Stata's order without those flags."
        )
    if len(varlist) == 1 and re.search(r"[\s,]", varlist[0].strip()):
        values = _of_a_line(varlist[0], command, values)
    else:
        values |= {"depvar": varlist[0], "observed": varlist[1:]}
    if "depvar" not in options:
        values["observed"] = [values.pop("depvar"), *values["observed"]]
    if expects_w and values.get("numw") is None and not values.get("auto"):
        values["numw"] = 1
    return values


def for_plot(request: Request, plot: Path | None) -> Request:
    """A plot of predictions takes them along a spline, unasked."""
    return replace(request, options={**request.options, "plot": True}) if plot else request


def deliver(
    delivery: Delivery,
    report: "Report",
    results: "Sequence[Result]",
    data: str,
    notes: Sequence[str] = (),
    more: dict[Path, bytes] | None = None,
) -> None:
    from ...analysis.advice import with_path
    from ...report.wording import words

    # The columns of a sensitivity analysis would repeat a warning, with other figures.
    seen, shown, own = set[object](), [], []
    for result in results:
        doubts = {
            d.text: (result.method, words.group(result), d.key) for d in result.warnings or ()
        }
        shown.append([text for text, key in doubts.items() if key not in seen])
        own.append([with_path(note, data) for note in result.notes if note not in doubts])
        seen.update(doubts.values())
    named = [*words.by_group(results, own), *notes]
    delivery.send(report, named, words.by_group(results, shown), more)


def model_command(name: str) -> Callable[..., None]:
    def command(
        data: Data,
        varlist: Varlist = None,
        *,
        options: dict[str, Any],
        reading: Reading,
        output: Output,
        plot: Path | None = PLOT,
    ) -> None:
        request = resolve(name, as_given(name, data, varlist, options, command_of(name).expects_w))
        inputs = [data]
        if "scheduler" in request.options and not request.imputes:
            from ...sample.storage.dask_parts import find_parts

            inputs = find_parts(data)
        newdata, target = request.options.get("newdata"), request.options.get("predict")
        sources = [*inputs, *filter(None, [newdata])]
        delivery = Delivery(output, plot, sources)
        if target is not None:
            check_target(Path(target), {".csv": "csv"}, sources)
            if os.path.realpath(target) in map(os.path.realpath, delivery.files):
                raise UsageError(f"{target} is named by both --predict and -o. Choose two names.")
        from ...analysis.pipeline import fit_model
        from ...report.reports import groups_report, result_report
        from ...report.writers.tidy import prediction_rows, write_csv

        with showing_progress(output.quiet):
            results, predicted = fit_model(data, reading, for_plot(request, plot), newdata)
        more, notes = {}, list[str]()
        if target and predicted:
            more[Path(target)] = write_csv(prediction_rows(predicted.columns)).encode()
            notes = predicted.notes
        report = result_report(results[0]) if request.model.by is None else groups_report(results)
        deliver(delivery, report, results, data, notes, more)

    command.__doc__ = f"{COMMANDS[name]}\n\n    {command_of(name).help}"
    return command
