"""The public Python API: a function for each model command, with that command's options."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args, get_origin, overload

from threadpoolctl import threadpool_limits

from .analysis.pipeline import fit_model
from .analysis.resolution import resolve
from .errors import UsageError
from .models.catalogue import COMMANDS, command_of
from .phrases import suggestion
from .request.imputing import IMPUTE_OPTIONS
from .request.options import (
    OPTIONS,
    Option,
    flag_of,
    options_in,
)
from .request.reading import Reading
from .results import records
from .results.records import Estimates as Estimates
from .results.records import Test as Test
from .results.saved import dumps

if TYPE_CHECKING:
    import pandas as pd

    from .analysis.loading import Data
_OF_READING = options_in(Reading)


@dataclass(frozen=True, eq=False)
class Result(records.Result):
    """One fitted model. The attributes are the fields of docs/reference/results.md."""

    # With predict=True or newdata: a prediction and its standard error for each row.
    predicted: "pd.DataFrame | None" = None

    def to_json(self) -> str:
        """The text that `--format json` prints, which `probitmiss table` reads."""
        return dumps(self)

    def __str__(self) -> str:
        from .report.documents.screen import result_screen
        from .report.writers.text import write_text

        return write_text(result_screen(self))


def _converted(name: str, value: Any, option: Option | None) -> Any:
    """As the command line would have it."""
    if value is None or option is None:
        return value
    kind = next((k for k in (bool, int, float) if k in (option.kind, *get_args(option.kind))), str)
    try:
        if get_origin(option.kind) in (list, tuple):
            return (value,) if isinstance(value, str) else tuple(map(str, value))
        if kind is int and int(value) != value:
            raise ValueError
        return kind(int(value) if name == "event" and isinstance(value, bool) else value)
    except (TypeError, ValueError):
        raise UsageError(
            f"{name}={value!r} is not of the type that {flag_of(name)} takes."
        ) from None


def _check_keywords(command: str, names: Iterable[str]) -> None:
    """An option of another model is left to be refused with its reason."""
    known = {*OPTIONS, *_OF_READING, "method", "constant"} - {"noconstant"}
    if unknown := set(names) - known - set(command_of(command).own):
        known = known.union(*(command_of(other).own for other in COMMANDS))
    for name in unknown - known:
        raise TypeError(f"{command}() has no option '{name}'.{suggestion(name, known)}")


def _run(command: str, data: "Data", depvar: str, given: dict[str, Any]) -> Result | list[Result]:
    _check_keywords(command, given)
    described = command_of(command).options | _OF_READING
    newdata, constant = given.pop("newdata", None), given.pop("constant", True)
    predicts = given.pop("predict", False) or newdata is not None
    given = {name: _converted(name, value, described.get(name)) for name, value in given.items()}
    reading = Reading(**{n: v for n in _OF_READING if (v := given.pop(n, None)) is not None})
    given |= {
        "depvar": str(depvar) or None,
        "noconstant": not constant,
        "predict": predicts or None,
    }
    results, predicted = fit_model(data, reading, resolve(command, given), newdata)
    if given.get("by") is not None:
        return [Result(**vars(result)) for result in results]
    (result,) = results
    if predicted is None:
        return Result(**vars(result))
    import pandas as pd

    rows = data if newdata is None else newdata
    index = rows.index if isinstance(rows, pd.DataFrame) else None
    if index is not None and predicted.rows is not None:
        index = index[predicted.rows]
    frame = pd.DataFrame(predicted.columns, index=index)
    return Result(**vars(replace(result, notes=(*result.notes, *predicted.notes))), predicted=frame)


class ModelFunction:
    """Fit the model of the command of this name.

    Parameters
    ----------
    frame
        A DataFrame, which is not changed, or the path of a data file.
    depvar
        The outcome.
    **options
        Those of the command, as in `missing="tvhours"` and `observed=["educ", "i.region"]`.
        Only `constant`, `odds_ratios` (--or), `where` (--if) and `rows` (--in) have other names.

    Returns
    -------
    Result
        Nothing is printed: read `warnings` and `notes`. With `by`, a list of one for each group.

    Raises
    ------
    UsageError, DataError, EstimationError
        Where the command would exit with code 2, 3 or 4.
    """

    def __init__(self, name: str) -> None:
        self.__name__ = name

    @overload
    def __call__(self, frame: "Data", *, by: None = None, **options: Any) -> Result: ...

    @overload
    def __call__(self, frame: "Data", *, by: str, **options: Any) -> list[Result]: ...

    def __call__(self, frame: "Data", *, depvar: str = "", **options: Any) -> Result | list[Result]:
        # As in the command: BLAS threads only fight with ours, and change the last digits.
        with threadpool_limits(1, "blas"):
            return _run(self.__name__, frame, depvar, options)


def impute(
    frame: "Data", *, output: str | os.PathLike[str] | None = None, **options: Any
) -> "pd.DataFrame":
    """Fill the gaps several times over, by chained equations.

    Parameters
    ----------
    frame
        A DataFrame, which is not changed, or the path of a data file.
    output
        A .dta, .sav, .csv, .tsv or .parquet file to write as well.
    **options
        Those of the command, named as for a model: `depvar="y"`, `observed=["x", "i.g"]`.

    Returns
    -------
    DataFrame
        The original and then each imputation, numbered by `.imp` unless `layout` or `output` asks
        for other names. Every model function pools it. Its `attrs` hold `notes` and `warnings`.

    Warns
    -----
    UserWarning
        For each reason to doubt the imputations.

    Raises
    ------
    UsageError, DataError, EstimationError
        Where the command would exit with code 2, 3 or 4.
    """
    from .analysis.imputing.order import resolve_order
    from .analysis.imputing.run import imputing
    from .cli.commands.impute import checked_target
    from .datafiles.staging import Staging

    described = IMPUTE_OPTIONS | _OF_READING
    for name in options.keys() - described.keys():
        raise TypeError(f"impute() has no option '{name}'.{suggestion(name, described)}")
    given = {name: _converted(name, value, described[name]) for name, value in options.items()}
    reading = Reading(**{n: v for n in _OF_READING if (v := given.pop(n, None)) is not None})
    if given.get("layout") == "separate":
        raise UsageError("impute() gives one stack. For each copy, use its groupby('.imp').")
    inputs, source = (
        ([os.fspath(frame)], None) if isinstance(frame, str | os.PathLike) else ([], frame)
    )
    target = None if output is None else checked_target(Path(output), None, inputs)
    order = resolve_order(given, target.kind if target else "")
    with (
        threadpool_limits(1, "blas"),
        Staging() as staging,
        imputing(frame, reading, order, target, staging) as run,
    ):
        stack, account = run.frame(source), run.account(reading, target)
    stack.attrs = {"notes": list(account.notes), "warnings": [d.text for d in account.warnings]}
    for text in stack.attrs["warnings"]:
        warnings.warn(text, stacklevel=2)
    return stack


def pool(fits: Iterable[Any], *, df: float | None = None) -> Estimates:
    """Pool one model's fits to several imputations by Rubin's rules.

    Parameters
    ----------
    fits
        Objects with `params` and `cov_params()`, as statsmodels' results have.
    df
        The degrees of freedom that complete data would have. By default they are the fits'
        `df_resid`, or infinite if there is none.

    Raises
    ------
    UsageError, DataError
        If there are fewer than two such fits; if their terms differ.
    """
    from .analysis.foreign import pool_fits

    return pool_fits(fits, df)
