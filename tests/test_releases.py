"""Each release's record: what its commands printed then. Never regenerate those files."""

import json
import re
import shlex

import pandas as pd
import pytest
from helpers import CARD, MROZ, ROOT

RECORD = ROOT / "tests" / "fixtures"
COMMANDS = {
    f"{release}/{name}": command
    for release in ("release1", "release2")
    for line in (RECORD / release / "commands.txt").read_text().splitlines()
    for name, command in [line.split(": ", 1)]
}
SAVED_RESULTS = [n for n in COMMANDS if not re.search("/(patterns|simulate|replicate)", n)]


def recorded(name):
    return json.loads((RECORD / f"{name}.json").read_text())


def may_follow(old, new, path):
    return len(new) == len(old) or (path == "/tests" and len(new) > len(old))


def differences(old, new, tolerance, path=""):
    """Where `new` lacks or changes something of `old`. It may add fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from differences(value, new.get(key, "absent"), tolerance, f"{path}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and may_follow(old, new, path):
        for position, pair in enumerate(zip(old, new, strict=False)):
            yield from differences(*pair, tolerance, f"{path}/{position}")
    elif isinstance(old, float) and isinstance(new, float):
        if abs(old - new) > tolerance * max(abs(old), 1e-3):
            yield f"{path}: {old} became {new}"
    elif old != new:
        yield f"{path}: {old!r} became {new!r}"


# Corrections since release 1. These move a whole result a little:
TOLERANCES = {
    "release1/fit-ml-discrete": 1e-5,  # the ridge on the equations of discrete W
    "release1/fit-pweight": 1e-2,  # degrees of freedom count rows, not weights
}
# and these change only some fields:
CORRECTED = {
    "release1/fit-cluster": r"/tests/\w+/p_value|/notes",  # F in place of chi-squared
    "release1/compare-linear": r"/6/details/se_ratio",  # ML and OLS on the same divisor
    # Barnard and Rubin's degrees of freedom, and R squared by Fisher's z.
    **dict.fromkeys(
        ("release1/fit-mi", "release2/fit-mi", "release1/compare-probit"),
        r"(/5)?/(\w+/df|tests/\w+/(p_value|df_denominator)|fit_statistics/r2|warnings|notes)",
    ),
    **dict.fromkeys(("release1/patterns", "release2/patterns"), r"/advice"),
    # Gaps are counted among the rows that --if keeps.
    "release1/fit-labels": r"/sample/missing",
    "release1/fit-ml-discrete": r"/sample/missing",
}


def results_in(document):
    return document if isinstance(document, list) else [document]


def allow_for_changes_since_release_1(then, now):
    for old, new in zip(results_in(then), results_in(now), strict=True):
        if old.get("method") == "ml" and old["command"] in ("fit", "regress"):
            del old["convergence"]["iterations"]  # the search has changed
        if old.get("depvar") == "vhappy":
            del old["provenance"]["data_sha256"]  # the GSS files have gained columns
        for text in (warning["text"] for warning in new.get("warnings", ())):
            new["notes"] = [note for note in new["notes"] if note != text or note in old["notes"]]


def drop_later_warning(then, now):
    """Release 2 gave this one under ML alone."""
    for old, new in zip(results_in(then), results_in(now), strict=True):
        if "warnings" in old and old["method"] != "ml":
            for warning in [w for w in new["warnings"] if w["key"] == "averages_need_outcome"]:
                new["warnings"].remove(warning)
                new["notes"].remove(warning["text"])


@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_gives_what_it_gave(cli, monkeypatch, name):
    monkeypatch.chdir(ROOT)
    then, now = recorded(name), cli.json(shlex.split(COMMANDS[name]))
    if name.startswith("release1"):
        allow_for_changes_since_release_1(then, now)
    drop_later_warning(then, now)
    for old in results_in(then):
        old.get("provenance", {}).pop("version", None)
    # A warning may have gained a last sentence, which offers chained imputation.
    now = json.loads(re.sub(r' --method chained [^".]*\."', '"', json.dumps(now)))
    found = differences(then, now, TOLERANCES.get(name, 1e-9))
    assert not [line for line in found if not re.match(CORRECTED.get(name, "$"), line)]


@pytest.mark.parametrize("name", SAVED_RESULTS)
def test_the_result_opens_whole(cli, name):
    old = recorded(name)
    reopened = cli.json("table", RECORD / f"{name}.json", "-o t.tex -o t.html -o t.csv -o t.txt")
    assert not list(differences(results_in(old), reopened, 0))


@pytest.mark.parametrize(
    ("name", "data", "model"),
    [
        ("logit", CARD, "college IQ fatheduc nearc4 --auto"),
        ("ologit", MROZ, "kidslt6 educ age"),
    ],
)
def test_rows_are_predicted_as_they_were(cli, name, data, model):
    cli.ok(name, data, model, "--predict rows.csv")
    then = pd.read_csv(RECORD / "release2" / f"predict-{name}.csv")
    pd.testing.assert_frame_equal(pd.read_csv("rows.csv")[: len(then)], then, rtol=1e-9, atol=0)
