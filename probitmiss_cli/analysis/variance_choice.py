"""The kind of variance that the options ask for, and those that do not go together."""

import math
from typing import Literal

from ..request.options import Given, flag_of, refuse
from ..request.records import (
    OF_LEAST_SQUARES,
    REPLICATE_OPTIONS,
    SURVEY_OPTIONS,
    Vce,
)


def _check_replicates(given: Given) -> None:
    refuse("pweight" not in given, "--replicates needs --pweight, the weight of the full sample.")
    refuse(
        "replicate_type" not in given,
        "--replicates needs --replicate-type: brr, fay, jackknife, bootstrap or sdr. The survey's "
        "documentation says which.",
    )
    for name in ("vce", "cluster", "strata", "fpc", "singleunit", "reps", "scheduler"):
        refuse(
            name in given,
            f"{flag_of(name)} does not go with --replicates, which give the variance by "
            "themselves. Leave it out.",
        )
    refuse(
        (given["replicate_type"] == "fay") != ("fay" in given),
        "--replicate-type fay and --fay RHO go together.",
    )
    refuse(not 0 <= given.get("fay", 0) < 1, "--fay must be at least 0 and below 1, such as 0.5.")
    refuse(
        not 0 < given.get("replicate_scale", 1) < math.inf, "--replicate-scale must be positive."
    )


def variance_type(given: Given) -> Vce | Literal["replicates"]:
    vce, cluster, pweight = map(given.get, ("vce", "cluster", "pweight"))
    refuse("fweight" in given and pweight, "Give --fweight or --pweight, not both.")
    if "replicates" in given:
        _check_replicates(given)
        return "replicates"
    for name in REPLICATE_OPTIONS:
        refuse(name in given, f"{flag_of(name)} goes with --replicates.")
    refuse(vce == "cluster" and not cluster, "--vce cluster needs --cluster COLUMN.")
    refuse(
        cluster and vce in ("oim", "robust", "hc3"),
        f"--cluster goes with --vce cluster or bootstrap, not {vce}. Leave one of them out.",
    )
    refuse(
        pweight and vce == "oim",
        "--vce oim is not valid with sampling weights. Leave it out: --pweight implies robust.",
    )
    refuse("reps" in given and vce != "bootstrap", "--reps goes with --vce bootstrap.")
    survey = next((flag_of(name) for name in SURVEY_OPTIONS if name in given), None)
    refuse(
        survey and vce in ("oim", *OF_LEAST_SQUARES),
        f"--vce {vce} is not valid with {survey}. Leave it out.",
    )
    refuse(survey and "fweight" in given, f"{survey} goes with --pweight, not --fweight.")
    refuse("singleunit" in given and "strata" not in given, "--singleunit goes with --strata.")
    refuse(
        "singleunit" in given and vce == "bootstrap",
        "The bootstrap cannot resample a stratum with one unit. Merge it with another, or leave "
        "out --vce bootstrap.",
    )
    return vce or ("cluster" if cluster else "robust" if pweight or survey else "oim")
