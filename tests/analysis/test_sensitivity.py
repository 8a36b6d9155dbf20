"""`sensitivity`: a reference value, ML at odds 1, and a simulated truth at the true odds."""

import numpy as np
import pandas as pd
import pytest
from helpers import CARD, by_term, ragged
from numpy.testing import assert_allclose
from scipy.special import expit

MODEL = "-y college -w IQ,fatheduc -x nearc4,black,south66"


def test_the_reference_value(cli):
    """From brute-force quadrature with automatic derivatives."""
    (result,) = cli.json("sensitivity", CARD, MODEL, "--on IQ --odds 0.5")
    assert result["details"]["odds"] == 0.5
    assert result["log_likelihood"] == pytest.approx(-17802.1025, abs=1e-4)
    expected = {
        "IQ": (0.03991747, 0.0024449),
        "fatheduc": (0.1193435, 0.0096547),
        "black": (0.3678213, 0.083801),
    }
    for term, (coef, se) in expected.items():
        assert_allclose(by_term(result["estimates"])[term], (coef, se), rtol=0, atol=1e-3 * se)


@pytest.mark.parametrize("on", ["a", "d"])
@pytest.mark.parametrize(
    ("model", "command", "y"),
    [
        ("logit", "logit", "y"),
        ("oprobit", "oprobit", "o"),
        ("linear", "regress", "c"),
        ("tobit", "tobit", "censored"),
    ],
)
def test_at_odds_1_it_is_ml(cli, model, command, y, on):
    words = f"{y} a d x --auto --vce robust"
    (result,) = cli.json("sensitivity", ragged(300), words, f"--model {model} --on {on} --odds 1")
    ml = cli.json(command, ragged(300), words)["estimates"]
    for key in ("coef", "se"):
        assert np.abs(np.subtract(result["estimates"][key], ml[key]) / ml["se"]).max() < 1e-3


def withheld(two_valued, n=60_000):
    random = np.random.default_rng(4)
    x, u, e = random.standard_normal((3, n))
    w = (0.5 * x + u > 0) * 1.0 if two_valued else 0.5 * x + u
    y = (0.7 * w + 0.5 * x + e > 0) * 1
    unseen = random.random(n) < expit(np.log(4) * w + 0.5 * y - 1)
    return pd.DataFrame({"y": y, "w": np.where(unseen, np.nan, w), "x": x}), w[unseen].mean()


@pytest.mark.parametrize("two_valued", [False, True])
def test_the_true_odds_recover_the_truth_where_ml_does_not(cli, two_valued):
    frame, unseen_mean = withheld(two_valued)
    ml, right = cli.json("sensitivity", frame, "y w x --on w --odds 1,4 --per 1")

    def distances(result):
        estimates = result["estimates"]
        return np.abs(np.subtract(estimates["coef"], [0.7, 0.5, 0]) / estimates["se"])

    assert distances(right).max() < 2.5
    assert distances(ml).max() > 5
    assert right["details"]["unseen_mean"] == pytest.approx(unseen_mean, abs=0.03)
    assert right["details"]["seen_mean"] == pytest.approx(frame.w.mean())


def test_a_conclusion_tips_where_it_says(cli):
    words = "-y college -w IQ -x nearc4,black --on IQ"
    results = cli.json(
        "sensitivity", CARD, words, "-o s.json -o s.txt -o s.csv -o s.tex --plot s.png"
    )
    point = next(p for p in results[0]["details"]["tipping"] if p["change"] == "significance")
    (there,) = cli.json("sensitivity", CARD, words, f"--odds {point['odds']}")
    coef, se = by_term(there["estimates"])[point["term"]]
    assert abs(coef / se) == pytest.approx(1.96, abs=0.03)
    assert f"{point['term']} changes" in (cli.folder / "s.txt").read_text()
    assert "odds=4:unseen_mean,IQ" in (cli.folder / "s.csv").read_text()
    assert "Odds 0.25" in cli.ok("table s.json").out
    means = [result["details"]["unseen_mean"] for result in results]
    assert means == sorted(means)


@pytest.mark.parametrize(
    ("code", "options", "problem"),
    [
        (2, "-w a -x x", "--on"),
        (2, "-w a -x x --on x", "not a partially missing"),
        (2, "-w i.k -x x --on k", "3 levels"),
        (3, "-w a,z -x x --on z", "no gaps"),
        (2, "-w a --on a --odds 0,1", "--odds"),
        (2, "-w a --on a --odds high", "--odds"),
        (2, "-w a --on a --per 0", "--per"),
        (2, "-w a --on a --margins", "No such option"),
    ],
)
def test_refusals(cli, code, options, problem):
    assert problem in cli.fails(code, "sensitivity", ragged(), "-y y", options)
