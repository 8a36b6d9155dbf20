"""The public Python function."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .analysis.pipeline import estimate, load
from .errors import UsageError
from .readers.arrow import FrameReader
from .request.reading import Reading
from .request.records import FitMethod, Model, Settings, Vce
from .request.validation import validated
from .results.records import Result

if TYPE_CHECKING:
    import pandas as pd


def _listed(terms: str | Sequence[str]) -> tuple[str, ...]:
    return (terms,) if isinstance(terms, str) else tuple(map(str, terms))


def fit(
    frame: "pd.DataFrame",
    *,
    depvar: str,
    missing: str | Sequence[str] = (),
    observed: str | Sequence[str] = (),
    method: FitMethod = "efficient",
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
    model = Model(
        str(depvar),
        _listed(missing),
        _listed(observed),
        _listed(aux),
        constant=constant,
        event=None if event is None else str(int(event) if isinstance(event, bool) else event),
        fweight=fweight,
        pweight=pweight,
        cluster=cluster,
    )
    settings = Settings(
        method=method,
        vce=vce,
        level=level,
        reps=reps,
        seed=seed,
        first=first,
        margins=margins,
        imputations=imputations,
    )
    settings = validated(model, settings)
    return estimate(load(FrameReader(frame), model, Reading(), [settings]), settings)
