"""The probit estimators against figures computed independently from the published formulas."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import CARD, GSS, GSS_MODEL, SAMPLES, assert_same_numbers, by_term, estimate, simulated
from numpy.testing import assert_allclose

import probitmiss_cli

TERMS = ["tvhours", "educ", "black", "female", "regattend", "babies", "_cons"]
# Complete case, its s.e.; efficient, its s.e. and robust s.e.; ML, its s.e.
GSS_FIGURES = np.array(
    [
        [-0.026836454, 0.005820996, -0.026858390, 0.005820909, 0.006047976, -0.026857, 0.005825],
        [0.033212482, 0.004312421, 0.030184662, 0.003614672, 0.003685095, 0.030205, 0.003614],
        [-0.183545660, 0.037683524, -0.194916489, 0.031774619, 0.031728807, -0.194897, 0.031774],
        [-0.002314135, 0.025074043, -0.005389076, 0.020746948, 0.020779852, -0.005374, 0.020745],
        [0.306441540, 0.035731467, 0.310150002, 0.029546352, 0.029549634, 0.310164, 0.029545],
        [0.057023521, 0.022681847, 0.046455917, 0.018854351, 0.018618611, 0.046457, 0.018852],
        [-0.911221354, 0.067324817, -0.858543737, 0.057986712, 0.059330067, -0.858887, 0.057975],
    ]
).T
CARD_MODEL = "college IQ fatheduc motheduc nearc4 black south66 smsa66 momdad14 --numw 3"


def statistics(result):
    return [test["statistic"] for key, test in result["tests"].items() if key != "model"]


@pytest.mark.parametrize("suffix", ["csv", "dta", "sav"])
def test_gss_efficient(cli, suffix):
    result = cli.json(SAMPLES / f"gss.{suffix}", GSS_MODEL)
    assert (result["n"], result["n_complete"], result["n_dropped"]) == (16732, 11524, 405)
    assert result["estimates"]["terms"] == TERMS
    computed = [result[b][k] for b in ("complete_case", "estimates") for k in ("coef", "se")]
    assert_allclose(computed, GSS_FIGURES[:4], rtol=1e-6)
    assert_allclose(statistics(result), [2.6835235, 3.5916107, 3.3644787], rtol=1e-6)
    assert [test["df"] for test in result["tests"].values()] == [5, 6, 6, 6]


def test_the_three_gss_files_agree_on_a_factor(cli):
    csv, dta, sav = (
        cli.json(SAMPLES / f"gss.{suffix}", GSS_MODEL + ",i.region")
        for suffix in ("csv", "dta", "sav")
    )
    assert_same_numbers(csv, dta, 1e-12)
    assert_same_numbers(csv, sav, 1e-12)
    assert dta["labels"]["6.region"] == csv["labels"]["pacific.region"] == "region: pacific"


def test_gss_robust(cli):
    result = cli.json(GSS, GSS_MODEL, "--vce robust")["estimates"]
    assert_allclose([result["coef"], result["se"]], GSS_FIGURES[[2, 4]], rtol=1e-6)


def test_gss_ml(cli):
    result = cli.json(GSS, GSS_MODEL, "--method ml")
    assert_allclose([result["estimates"][k] for k in ("coef", "se")], GSS_FIGURES[5:], atol=5e-7)
    assert result["log_likelihood"] == pytest.approx(-35714.37775, abs=1e-5)
    assert result["convergence"]["converged"]


def test_card_with_three_w(cli):
    result = cli.json(CARD, CARD_MODEL)
    assert (result["n"], result["n_complete"]) == (3010, 1619)
    terms = by_term(result["estimates"])
    assert_allclose(terms["IQ"], [0.03922539, 0.00287451], atol=5e-9)
    assert_allclose(terms["nearc4"], [0.21570255, 0.07046221], atol=5e-9)
    assert_allclose(statistics(result), [19.411076, 100.813618, 17.528000], rtol=1e-6)
    assert "In 1,269 incomplete rows some of" in result["notes"][0]
    ml = cli.json(CARD, CARD_MODEL, "--method ml")
    assert_allclose(by_term(ml["estimates"])["IQ"], [0.038217, 0.002536], atol=5e-7)
    assert_allclose(by_term(ml["estimates"])["nearc4"], [0.217294, 0.065954], atol=5e-7)
    assert ml["log_likelihood"] == pytest.approx(-22251.37038, abs=1e-5)


@pytest.mark.parametrize("constant", [True, False])
def test_complete_case_and_its_margins_match_statsmodels(gss, constant):
    rows = gss[["vhappy", *TERMS[:-1]]].dropna()
    x = sm.add_constant(rows[TERMS[:-1]], prepend=False) if constant else rows[TERMS[:-1]]
    theirs = sm.Probit(rows["vhappy"], x).fit(disp=0, tol=1e-12)
    ours = probitmiss_cli.fit(
        gss,
        depvar="vhappy",
        missing="tvhours",
        observed=TERMS[1:-1],
        method="complete",
        constant=constant,
        margins=True,
    )
    assert_allclose(ours.estimates.coef, theirs.params, rtol=1e-8)
    assert_allclose(ours.estimates.vcov, theirs.cov_params(), rtol=1e-7)
    assert_allclose(ours.estimates.p_value, theirs.pvalues, rtol=1e-5)
    assert_allclose(np.transpose(ours.estimates.interval(90)), theirs.conf_int(0.1), rtol=1e-6)
    assert ours.log_likelihood == pytest.approx(theirs.llf, rel=1e-12)
    assert_allclose(ours.margins.coef, theirs.get_margeff().margeff, rtol=1e-6)
    assert_allclose(ours.margins.se, theirs.get_margeff().margeff_se, rtol=1e-6)


def test_dummy_method_is_a_probit_on_filled_data():
    data = simulated()
    x = data.assign(m=data.w.isna() * 1.0, w=data.w.fillna(data.w.mean()), one=1.0)
    theirs = sm.Probit(data.y, x[["w", "x", "m", "one"]]).fit(disp=0)
    ours = estimate(data, "y", "w", "x", method="dummy")
    assert_allclose(
        [ours.estimates.coef, ours.estimates.se], [theirs.params, theirs.bse], rtol=1e-7
    )
    assert "inconsistent" in ours.notes[-1]


def one_step_by_the_general_formula(data, z, rao=False):
    """The paper's (7) to (11) with the full variance of (b, C, Sig) and a numerical Jacobian."""
    seen, unseen = data.dropna(), data[data.w.isna()]
    s = ["x", "one", *z]
    probit = sm.Probit(seen.y, seen[["w", "x", "one"]]).fit(disp=0, tol=1e-12)
    ols = sm.OLS(seen.w, seen[s]).fit()
    direct, other = (sm.Probit(rows.y, rows[s]).fit(disp=0, tol=1e-12) for rows in (seen, unseen))
    theta = np.r_[probit.params, ols.params, ols.scale]
    variance = np.zeros((len(theta), len(theta)))
    variance[:3, :3], variance[3:-1, 3:-1] = probit.cov_params(), ols.cov_params()
    variance[-1, -1] = 2 * ols.scale**2 / ols.df_resid

    def reduced(t):
        return (np.r_[t[1:3], np.zeros(len(z))] + t[3:-1] * t[0]) / np.sqrt(1 + t[0] ** 2 * t[-1])

    slope = sm.tools.numdiff.approx_fprime_cs(theta, reduced)
    gain = (
        variance @ slope.T @ np.linalg.inv(slope @ variance @ slope.T + other.cov_params().values)
    )
    difference = (direct.params.values if rao else reduced(theta)) - other.params.values
    return theta - gain @ difference, np.sqrt(np.diag(variance - gain @ slope @ variance))


@pytest.mark.parametrize("z", [[], ["z"]])
def test_first_equations_and_auxiliary_variables(z):
    data = simulated().assign(one=1.0)
    theta, se = one_step_by_the_general_formula(data, z)
    result = estimate(data, "y", "w", "x", first=True, **({"aux": "z"} if z else {}))
    assert_allclose([result.estimates.coef, result.estimates.se], [theta[:3], se[:3]], rtol=1e-7)
    first = by_term(result.first)
    for i, term in enumerate(["w:x", "w:_cons", *(f"w:{name}" for name in z)], 3):
        assert_allclose(first[term], [theta[i], se[i]], rtol=1e-7)
    sigma = np.sqrt(theta[-1])
    assert_allclose(first["/w:sigma"], [sigma, se[-1] / (2 * sigma)], rtol=1e-7)
    assert result.tests["hausman_all"].df == 2 + len(z)


def test_rao_replaces_cheshers_estimator_by_the_direct_probit():
    data = simulated().assign(one=1.0)
    theta, _ = one_step_by_the_general_formula(data, [], rao=True)
    assert_allclose(
        estimate(data, "y", "w", "x", method="rao").estimates.coef, theta[:3], rtol=1e-7
    )
