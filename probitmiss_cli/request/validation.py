"""Checks on a request that need no data. An option is applied or refused, never ignored."""

import math
from dataclasses import replace
from typing import get_args

from ..errors import UsageError
from ..estimators.registry import estimator_for, family_of
from ..phrases import listed
from .records import Model, Settings, Vce, check_level, check_minimums

# Options that only some estimators take.
_METHOD_OPTIONS = (
    "aux",
    "time",
    "first",
    "margins",
    "imputations",
    "algorithm",
    "proxy",
    "sign",
    "iterate",
    "seed",
)


class _NotValid(UsageError):
    """A method refuses a kind of variance or weights."""


def _given_options(model: Model, settings: Settings) -> list[str]:
    values = vars(model) | vars(settings)
    if settings.vce == "bootstrap":
        values["seed"] = None  # the bootstrap takes it, whatever the method
    return [
        name
        for name in _METHOD_OPTIONS
        if values[name] not in (None, ()) and values[name] is not False
    ]


def _refuse(condition: object, message: str) -> None:
    if condition:
        raise UsageError(message)


def _check_ranges(settings: Settings) -> None:
    check_level(settings.level)
    check_minimums(settings, reps=2, imputations=2, iterate=1, flow=2, seed=0)
    limits = [limit for limit in (settings.ll, settings.ul) if limit is not None]
    _refuse(not all(map(math.isfinite, limits)), "--ll and --ul must be finite numbers.")
    _refuse(len(limits) == 2 and limits[0] >= limits[1], "--ll must be below --ul.")


def _check_columns(model: Model) -> None:
    """An unset variable in a Makefile gives an empty name, which must not pass for no option."""
    for name in ("fweight", "pweight", "cluster", "select", "time"):
        _refuse(getattr(model, name) == "", f"--{name} is empty. Name a column, or leave it out.")


def _variance_type(model: Model, settings: Settings) -> Vce:
    vce = settings.vce
    _refuse(vce not in (None, *get_args(Vce)), f"--vce must be {listed(get_args(Vce), 4, 'or')}.")
    _refuse(model.fweight and model.pweight, "Give --fweight or --pweight, not both.")
    _refuse(vce == "cluster" and not model.cluster, "--vce cluster needs --cluster COLUMN.")
    _refuse(
        model.cluster and vce in ("oim", "robust"),
        f"--cluster goes with --vce cluster or bootstrap, not {vce}. Leave one of them out.",
    )
    _refuse(
        model.pweight and vce == "oim",
        "--vce oim is not valid with sampling weights. Leave it out: --pweight implies robust.",
    )
    _refuse(settings.reps and vce != "bootstrap", "--reps goes with --vce bootstrap.")
    return vce or ("cluster" if model.cluster else "robust" if model.pweight else "oim")


def _check_combinations(model: Model, settings: Settings) -> None:
    _refuse(settings.flow and settings.stock, "Give --flow or --stock, not both.")
    _refuse(
        model.time and not (settings.flow or settings.stock), "--time goes with --flow or --stock."
    )
    _refuse(settings.proxy and not settings.stock, "--proxy goes with --stock.")
    _refuse(settings.sign and settings.proxy != "m4", "--sign goes with --stock --proxy m4.")
    _refuse(
        model.aux and not model.missing and model.numw is None,
        "--aux predicts the -w terms; give -w.",
    )
    _refuse(
        settings.algorithm == "one-step" and settings.iterate,
        "--iterate does not apply to --algorithm one-step.",
    )
    if settings.select_model == "tobit":
        _refuse(not model.select, "--select-model tobit needs --select, the censored variable.")
        _refuse(settings.method == "twostep", "--select-model tobit takes --method ml only.")
    if settings.command == "heckman":
        _refuse(not model.select_x, "heckman needs --select-x, the terms that explain selection.")
        binary = model.select and settings.select_model != "tobit"
        _refuse(model.event and not binary, "--event goes with a binary --select column.")
    _refuse(
        model.event is not None and settings.command in ("regress", "tobit"),
        "--event applies to a binary outcome only.",
    )


def validated(model: Model, settings: Settings) -> Settings:
    """The settings with the variance type filled in."""
    _check_ranges(settings)
    _check_columns(model)
    _check_combinations(model, settings)
    settings = replace(settings, vce=_variance_type(model, settings))
    estimator, (name, family) = estimator_for(settings), family_of(settings)
    method = f"--method {settings.method}"
    for option in _given_options(model, settings):
        if option not in estimator.takes:
            takers = [m for m, other in family.items() if option in other.takes]
            where = [f"--method {listed(takers, conjunction='or')}"] if takers else []
            where += ["--vce bootstrap"] if option == "seed" else []
            goes = f" It goes with {' and with '.join(where)}." if where else ""
            raise UsageError(f"--{option} does not apply to {method if takers else name}.{goes}")
    asked = {"fweight": model.fweight, "pweight": model.pweight, "cluster": model.cluster}
    for option in (*(key for key, value in asked.items() if value), str(settings.vce)):
        if option in estimator.refuses:
            flag = f"--{option}" if asked.get(option) else f"--vce {option}"
            subject = name if name.startswith("--") else method
            raise _NotValid(f"{flag} is not valid with {subject}: {estimator.refuses[option]}.")
    return settings


def validated_for_each(
    model: Model, shared: Settings, methods: list[str]
) -> tuple[list[Settings], list[str]]:
    """Settings for several methods, each with those of the options that it takes.

    Without `methods` all are tried, and one that refuses the variance or weights gets a note.
    """
    family = family_of(shared)[1]
    names = methods or ["complete", *(name for name in family if name != "complete")]
    given, requests, notes, used = _given_options(model, shared), [], [], set[str]()
    for method in names:
        settings = replace(shared, method=method)
        estimator = estimator_for(settings)
        others = [option for option in given if option not in estimator.takes]
        settings = replace(settings, **{o: getattr(Settings, o) for o in others if o != "aux"})
        try:
            requests.append(
                validated(replace(model, aux=()) if "aux" in others else model, settings)
            )
        except _NotValid as error:
            if methods:
                raise
            notes.append(f"Method {method} is left out. {error}")
        else:
            used.update(estimator.takes)
    for option in given:
        _refuse(option not in used, f"--{option} applies to none of the methods compared.")
    return requests, notes


def check_for_cluster(model: Model, settings: Settings) -> None:
    unsupported = {
        f"--method {settings.method}": not estimator_for(settings).on_cluster,
        "--cluster": model.cluster,
        "--vce bootstrap": settings.vce == "bootstrap",
        "--margins": settings.margins,
        "--in": model.rows,
    }
    for option in (option for option, given in unsupported.items() if given):
        raise UsageError(
            f"{option} is not available with --scheduler, which covers the efficient, complete "
            "and ml methods with plain or robust errors. Leave it out, or fit one file in memory."
        )
