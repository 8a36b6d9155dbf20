"""Release 1's record: what each command printed then. Never regenerate those files."""

import json
import shlex

import pytest
from helpers import ROOT

RECORD = ROOT / "tests" / "fixtures" / "release1"
COMMANDS = dict(line.split(": ", 1) for line in (RECORD / "commands.txt").read_text().splitlines())
SAVED_RESULTS = [n for n in COMMANDS if not n.startswith(("patterns", "simulate", "replicate"))]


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


# Corrections since release 1: the parts of a result that they may change, and by how much.
RIDGE = {"fit-ml-discrete": 1e-5}


def lasting(document):
    """Without what describes the run and not its result."""
    for result in document if isinstance(document, list) else [document]:
        if result.get("method") == "ml" and result.get("command") in ("fit", "regress"):
            del result["convergence"]["iterations"]
        if result.get("depvar") == "vhappy":
            del result["provenance"]["data_sha256"]  # the GSS files have gained columns
    return document


@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_gives_what_it_gave(cli, monkeypatch, name):
    monkeypatch.chdir(ROOT)
    now = cli.json(shlex.split(COMMANDS[name]))
    assert not list(differences(lasting(recorded(name)), now, RIDGE.get(name, 1e-9)))


@pytest.mark.parametrize("name", SAVED_RESULTS)
def test_the_result_opens_whole(cli, name):
    old = recorded(name)
    reopened = cli.json("table", RECORD / f"{name}.json", "-o t.tex -o t.html -o t.csv -o t.txt")
    assert not list(differences(old if isinstance(old, list) else [old], reopened, 0))
