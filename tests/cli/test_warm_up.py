import sys

from helpers import GSS, GSS_MODEL


def test_importing_meanwhile_changes_nothing(cli, monkeypatch):
    expected, interval = cli.json(GSS, GSS_MODEL), sys.getswitchinterval()
    monkeypatch.setattr("probitmiss_cli.cli.warm_up._LARGE_FILE", 0)
    assert cli.json(GSS, GSS_MODEL) == expected
    assert sys.getswitchinterval() == interval
