import os

# Tests run in parallel, and BLAS threads on top of that only slow them down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
from dataclasses import dataclass

import pandas as pd
import pytest
from helpers import SAMPLES
from hypothesis import settings

from probitmiss_cli.cli.main import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Ran:
    code: int
    out: str
    err: str


class Command:
    """Runs `probitmiss` in this process. A DataFrame among the arguments is saved as CSV."""

    def __init__(self, capture, folder):
        self.capture, self.folder = capture, folder

    def __call__(self, *args):
        words = []
        for arg in args:
            if isinstance(arg, pd.DataFrame):
                arg.to_csv(self.folder / "frame.csv", index=False)
                arg = self.folder / "frame.csv"
            # A plain string is split into words; a list is passed as it is.
            words += (
                arg.split() if isinstance(arg, str) else arg if isinstance(arg, list) else [arg]
            )
        code = run([str(word) for word in words])
        return Ran(code, *self.capture.readouterr())

    def ok(self, *args):
        ran = self(*args)
        assert ran.code == 0, ran.err
        return ran

    def json(self, *args):
        return json.loads(self.ok(*args, "--format json").out)

    def fails(self, code, *args):
        """The one-line message of a command that must fail with this code."""
        ran = self(*args)
        assert (ran.code, ran.out) == (code, ""), ran.err
        assert ran.err.startswith("Error: ")
        assert ran.err.count("\n") == 1
        return ran.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PROBITMISS_DEBUG", "1")
    return Command(capsys, tmp_path)


@pytest.fixture
def gss():
    return pd.read_csv(SAMPLES / "gss.csv")


@pytest.fixture
def card():
    return pd.read_csv(SAMPLES / "card.csv")


@pytest.fixture
def mroz():
    return pd.read_csv(SAMPLES / "mroz.csv")
