"""`regress` on cross sections. R's gmm and lavaan agree with the figures for Card's data."""

import tracemalloc

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import CARD, by_term, estimate, simulated
from numpy.testing import assert_allclose

X = "-x educ,exper,expersq,black,south,smsa"
COMPLETE_IQ = (0.0025293927, 0.0006747018)
FIGURES = {
    "complete": ((0.069264578, 0.004872031), COMPLETE_IQ),
    "dummy": ((0.069745479, 0.003798124), (0.0016495799, 0.0006041910)),
    "impute": ((0.067430497, 0.003878432), COMPLETE_IQ),
    "dagenais": ((0.067444228, 0.003878393), COMPLETE_IQ),
    "gls": ((0.067442961, 0.003878379), COMPLETE_IQ),
    "conniffe": ((0.067566793, 0.003914233), COMPLETE_IQ),
    "gmm": ((0.067481216, 0.004114247), (0.0025121380, 0.0007516433)),
    "ml": ((0.067267402, 0.003928051), (0.0025970245, 0.0006896714)),
}


def on_card(cli, options, w="IQ"):
    return cli.json("regress", CARD, f"-y lwage -w {w}", X, options)


@pytest.mark.parametrize("method", FIGURES)
def test_card_estimates(cli, method):
    result = on_card(cli, f"--method {method}")
    terms = by_term(result["estimates"])
    assert (result["n"], result["n_complete"]) == (3010, 2061)
    assert_allclose([terms["educ"], terms["IQ"]], FIGURES[method], rtol=2e-7)


def in_one_block(card):
    return card.assign(IQ=card.IQ.where(card.KWW.notna()), KWW=card.KWW.where(card.IQ.notna()))


def test_card_tests_likelihoods_and_robust_errors(cli, card):
    for options, w, key, statistic, df in (
        ("--method conniffe", "IQ", "hausman", 21.717506, 7),
        ("", "IQ", "overid", 22.286470, 7),
        ("--aux nearc4,nearc2", "IQ,KWW", "overid", 30.381111, 11),
    ):
        test = on_card(cli, options, w)["tests"][key]
        assert (test["statistic"], test["df"]) == (pytest.approx(statistic, abs=1e-6), df)
    assert on_card(cli, "--method ml")["log_likelihood"] == pytest.approx(-9351.523497, abs=1e-6)
    two = cli.json(
        "regress", in_one_block(card), "-y lwage -w IQ,KWW", X, "--method ml --aux nearc4,nearc2"
    )
    assert two["log_likelihood"] == pytest.approx(-15709.408750, abs=1e-6)
    for method, se in (("impute", 0.0041521154), ("gls", 0.0041514511)):
        terms = by_term(on_card(cli, f"--method {method} --vce robust")["estimates"])
        assert terms["educ"][1] == pytest.approx(se, rel=1e-7)


def test_ols_and_the_dummy_method_match_statsmodels():
    data = simulated(60).assign(one=1.0)
    filled = data.assign(m=data.w.isna() * 1.0).fillna(0)
    for method, theirs in (
        ("complete", sm.OLS(data.c, data[["w", "x", "one"]], missing="drop").fit()),
        ("dummy", sm.OLS(data.c, filled[["w", "x", "m", "one"]]).fit()),
    ):
        ours = estimate(data, "c", "w", "x", command="regress", method=method).estimates
        assert_allclose(
            [ours.coef, ours.se, ours.p_value], [theirs.params, theirs.bse, theirs.pvalues]
        )


def test_ml_matches_its_closed_form(card):
    x, seen = (
        sm.add_constant(card[["educ", "black"]], prepend=False),
        card.IQ.notna() & card.KWW.notna(),
    )
    marginal = sm.OLS(card.lwage, x).fit()
    design = x.assign(y=card.lwage)[seen].to_numpy()
    w = card.loc[seen, ["IQ", "KWW"]].to_numpy()
    fitted = np.linalg.lstsq(design, w)[0]
    omega, f = marginal.ssr / len(card), fitted[-1]
    sigma = np.cov((w - design @ fitted).T, ddof=0) + omega * np.outer(f, f)
    bw = omega * np.linalg.solve(sigma, f)
    bx = marginal.params - (fitted[:-1] + np.outer(marginal.params, f)) @ bw
    ours = estimate(
        in_one_block(card), "lwage", "IQ KWW", "educ black", command="regress", method="ml"
    )
    assert_allclose(ours.estimates.coef, np.r_[bw, bx], rtol=1e-8)


def test_gmm_survives_a_term_that_is_constant_on_the_incomplete_rows():
    data = simulated(4000).assign(wave=lambda f: f.w.isna() | (f.g == 1))
    result = estimate(data, "c", "w", "x wave", command="regress", method="gmm")
    assert result.tests["overid"].df == 2
    assert abs(by_term(result.estimates)["x"][0] - 0.5) < 3 * by_term(result.estimates)["x"][1]


@pytest.mark.parametrize("method", FIGURES)
def test_memory_grows_with_the_rows_and_not_their_square(method):
    data = simulated(200_000)
    tracemalloc.start()
    result = estimate(data, "c", "w", "x", command="regress", method=method, vce="robust")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.n == 200_000
    assert peak < 200 * len(data)


def test_what_cannot_be_fitted(cli):
    data = simulated()
    assert "fitted exactly" in cli.fails(4, "regress", data.assign(c=2 * data.x), "c w x")
    assert "must be numeric" in cli.fails(3, "regress", data.assign(c="high"), "c w x")
    few = data.drop(data[data.w.isna()].index[2:])
    for method in ("gmm", "conniffe"):
        assert "Use --method gls" in cli.fails(4, "regress", few, "c w x z --method", method)
    assert cli.json("regress", few, "c w x z --method gls")["n"] == len(few)
    assert "this is OLS" in cli.ok("regress", data, "c z x").err
