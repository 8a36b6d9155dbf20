"""The public Python API."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .analysis.loading import load
from .analysis.pipeline import estimate
from .errors import UsageError
from .readers.arrow import FrameReader
from .request.reading import Reading
from .request.records import Vce
from .request.resolution import resolve
from .results import records
from .results.saved import dumps

if TYPE_CHECKING:
    import pandas as pd


class Result(records.Result):
    """One fitted model. The attributes are the fields of the JSON format in docs/output.md."""

    def to_json(self) -> str:
        """The text that `--format json` prints, which `probitmiss table` reads."""
        return dumps(self)

    def __str__(self) -> str:
        from .report.screen import result_screen
        from .report.text import write_text

        return write_text(result_screen(self))


def _listed(terms: str | Sequence[str]) -> tuple[str, ...]:
    return (terms,) if isinstance(terms, str) else tuple(map(str, terms))


def fit(
    frame: "pd.DataFrame",
    *,
    depvar: str,
    missing: str | Sequence[str] = (),
    observed: str | Sequence[str] = (),
    method: str = "efficient",
    aux: str | Sequence[str] = (),
    constant: bool = True,
    event: str | float | bool | None = None,
    vce: Vce | None = None,
    cluster: str | None = None,
    fweight: str | None = None,
    pweight: str | None = None,
    reps: int | None = None,
    seed: int | None = None,
    imputations: int | None = None,
    first: bool = False,
    margins: bool = False,
    level: float = 95.0,
) -> Result:
    """Fit a probit in which some covariates are missing for some rows.

    Parameters
    ----------
    frame
        The data, which are not changed. NaN, None and pd.NA are missing.
    depvar
        The binary outcome.
    missing, observed, aux
        Partially missing, always observed and auxiliary terms, in Stata's notation.
    method, constant, event, vce, cluster, fweight, pweight, reps, seed, imputations, first,
    margins, level
        As the options of `probitmiss fit`.

    Returns
    -------
    Result
        Nothing is printed: read `notes` for what the command would warn of.

    Raises
    ------
    UsageError, DataError, EstimationError
        Where the command would exit with code 2, 3 or 4.
    """
    if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
        raise UsageError(f"frame must be a pandas DataFrame, not {type(frame).__name__}.")
    options = {
        "depvar": str(depvar),
        "missing": _listed(missing),
        "observed": _listed(observed),
        "aux": _listed(aux),
        "method": method,
        "noconstant": not constant,
        "event": None if event is None else str(int(event) if isinstance(event, bool) else event),
        "fweight": fweight,
        "pweight": pweight,
        "cluster": cluster,
        "vce": vce,
        "level": level,
        "reps": reps,
        "seed": seed,
        "first": first,
        "margins": margins,
        "imputations": imputations,
    }
    request = resolve("fit", options)
    return Result(**vars(estimate(load(FrameReader(frame), Reading(), request), request)))
