"""probit, tobit and heckman on Mroz's data, against gretl, R's AER and R's optim."""

import numpy as np
import pandas as pd
import pytest
from helpers import MROZ, assert_same_numbers, by_term, estimate
from numpy.testing import assert_allclose
from scipy import optimize, stats

X = "nwifeinc,educ,exper,expersq,age,kidslt6,kidsge6"
WAGE = f"-y lwage -x educ,exper,expersq --select-x {X}"
MODELS = {
    "probit": (
        f"-y inlf -x {X}",
        -401.30219,
        {
            "_cons": (0.2700768, 0.50859),
            "nwifeinc": (-0.01202374, 0.0048398),
            "educ": (0.1309047, 0.025254),
            "kidslt6": (-0.8683285, 0.11852),
        },
    ),
    "tobit": (
        f"-y hours -x {X}",
        -3819.09456,
        {
            "_cons": (965.3053, 446.44),
            "educ": (80.64561, 21.583),
            "expersq": (-1.864158, 0.53766),
            "/sigma": (1122.022, 41.579),
        },
    ),
    "heckman I": (
        f"{WAGE} --select inlf",
        -832.88508,
        {
            "_cons": (-0.5526963, 0.26038),
            "educ": (0.1083502, 0.014861),
            "select:educ": (0.1313414, 0.025382),
            "select:_cons": (0.2664491, 0.50896),
            "/sigma": (0.6633976, 0.022707),
            "/rho": (0.02660697, 0.14708),
        },
    ),
    "heckman II": (
        f"{WAGE} --select hours --select-model tobit",
        -4249.84366,
        {
            "_cons": (-0.395337, 0.22046),
            "educ": (0.1032444, 0.014465),
            "select:kidslt6": (-896.2554, 111.63),
            "select:_cons": (974.7373, 445.52),
            "/sigma": (0.6646908, 0.022913),
            "/select:sigma": (1121.754, 41.554),
            "/rho": (-0.09045352, 0.068967),
        },
    ),
    "probit with a variate": (
        f"-y inlf -x {X.removeprefix('nwifeinc,')} --ancillary nwifeinc",
        -3257.79233,
        {
            "_cons": (0.395545, 0.50381),
            "educ": (0.110584, 0.023628),
            "kidslt6": (-0.874019, 0.11795),
            "/rho:nwifeinc": (-0.128143, 0.050837),
        },
    ),
}
TWO_MAXIMA = "wage exper expersq educ city --select inlf --select-x c.age##c.age,faminc,kids,educ"


def assert_figures(result, figures):
    for term, (coef, se) in figures.items():
        assert by_term(result["estimates"])[term][0] == pytest.approx(coef, abs=1e-3 * se)
        assert by_term(result["estimates"])[term][1] == pytest.approx(se, rel=1e-3)


@pytest.mark.parametrize("algorithm", ["newton", "em"])
@pytest.mark.parametrize("name", MODELS)
def test_reference_values(cli, name, algorithm):
    model, log_likelihood, figures = MODELS[name]
    result = cli.json(name.split()[0], MROZ, model, "--algorithm", algorithm)
    assert_figures(result, figures)
    assert result["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-4)
    if algorithm == "em":
        path = result["convergence"]["log_likelihoods"]
        assert len(path) > 10
        assert np.diff(path).min() > -1e-10
        assert path[-1] == pytest.approx(result["log_likelihood"], abs=1e-9)


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        ("tobit", (0.655, 0.665)),
        ("heckman I", (0.003, 0.005)),
        ("heckman II", (0.0005, 0.0015)),
        ("probit", (1e-4, 0.05)),
    ],
)
def test_the_one_step_estimate_lies_at_its_known_distance_from_ml(cli, name, gap):
    ml, step = (
        cli.json(name.split()[0], MROZ, MODELS[name][0], "--algorithm", algorithm)["estimates"]
        for algorithm in ("newton", "one-step")
    )
    assert gap[0] < np.max(np.abs(np.subtract(ml["coef"], step["coef"])) / ml["se"]) < gap[1]


def test_two_step(cli):
    result = cli.json("heckman", MROZ, WAGE, "--method twostep")
    figures = {
        "_cons": (-0.5781032, 0.30501),
        "educ": (0.1090655, 0.015523),
        "/lambda": (0.03226186, 0.13362),
    }
    assert_figures(result, figures | {"select:educ": MODELS["probit"][2]["educ"]})
    assert by_term(result["estimates"])["/sigma"] == (pytest.approx(0.6636287, abs=1e-7), None)
    assert by_term(result["estimates"])["/rho"] == (pytest.approx(0.04861432, abs=1e-7), None)


@pytest.mark.parametrize("algorithm", ["newton", "em"])
def test_the_search_finds_the_higher_of_two_maxima(cli, algorithm):
    result = cli.json("heckman", MROZ, TWO_MAXIMA, "--algorithm", algorithm)
    assert result["log_likelihood"] == pytest.approx(-1479.6539, abs=1e-4)
    assert by_term(result["estimates"])["/rho"][0] == pytest.approx(0.99308, abs=1e-5)
    assert "-1581.2577 at rho = -0.13196" in result["notes"][0]


def test_a_boundary_fit_has_no_standard_errors(cli):
    x, v, e = np.random.default_rng(0).standard_normal((3, 150))
    data = pd.DataFrame({"y": np.where(0.5 * x + v + e > 0, 1 + x + e, np.nan), "x": x, "v": v})
    result = cli.json("heckman", data, "y x --select-x x,v")
    assert by_term(result["estimates"])["/rho"][0] > 0.9999
    assert set(result["estimates"]["se"]) == {None}
    assert "boundary" in result["notes"][-1]
    assert "/rho" in cli.ok("heckman", data, "y x --select-x x,v -o t.tex --plot p.png").out


def test_outcome_regressors_may_be_missing_on_unselected_rows(cli, mroz):
    model = "lwage city exper --select inlf --select-x educ,kidslt6"
    expected = cli.json("heckman", mroz, model)
    blanked = mroz.assign(exper=mroz.exper.where(mroz.inlf == 1), lwage=mroz.lwage.fillna(0))
    assert_same_numbers(cli.json("heckman", blanked, model), expected, 1e-7)


@pytest.mark.parametrize("constant", [True, False])
def test_tobit_with_two_limits_matches_a_general_optimiser(mroz, constant):
    y, x = mroz.hours / 1000, np.c_[mroz.exper / 10, mroz.kidslt6, np.ones(753)][:, : 2 + constant]

    def loss(p):
        law = stats.norm(x @ p[:-1], p[-1])
        return -np.select([y <= 0.2, y >= 2], [law.logcdf(0.2), law.logsf(2)], law.logpdf(y)).sum()

    best = optimize.minimize(loss, np.r_[np.zeros(x.shape[1]), 1], jac="3-point", tol=1e-8)
    data = pd.DataFrame({"y": y, "a": x[:, 0], "b": x[:, 1]})
    for algorithm in ("newton", "em"):
        options = {"command": "tobit", "method": "ml", "ll": 0.2, "ul": 2, "algorithm": algorithm}
        result = estimate(data, "y", "", "a b", constant=constant, **options)
        assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-7)
        assert_allclose(result.estimates.coef, best.x, rtol=1e-4)


@pytest.mark.parametrize(
    "limits", [{"ll": 0.5}, {"ul": 1.0}, {"ll": -0.5, "ul": 1.5}, {"ll": -1.5, "ul": 0.5}]
)
def test_one_step_tobit_approaches_ml_in_a_large_sample(limits):
    x, e = np.random.default_rng(0).standard_normal((2, 40_000))
    data = pd.DataFrame({"y": 0.5 + x + 1.3 * e, "x": x})
    ml, step = (
        estimate(data, "y", "", "x", command="tobit", method="ml", algorithm=a, **limits).estimates
        for a in ("newton", "one-step")
    )
    assert np.all(np.abs(ml.coef - [1, 0.5, 1.3]) < 3.5 * ml.se)
    assert np.all(np.abs(step.coef - ml.coef) < 0.1 * ml.se)


def test_two_ancillary_variates_match_the_joint_likelihood(mroz):
    from statsmodels.tools.numdiff import approx_fprime, approx_hess3

    data = mroz.assign(educ=mroz.educ - 12, a=mroz.nwifeinc / 10, b=mroz.exper / 10)
    x, variates = np.c_[data.educ, np.ones(753)], data[["a", "b"]].to_numpy()

    def log_likelihood(t):
        p, rho, pi, sd = t[:2], t[2:4], t[4:8].reshape(2, 2), t[8:10]
        scaled, correlation = (variates - x @ pi) / sd, np.array([[1, t[10]], [t[10], 1]])
        loading = np.linalg.solve(correlation, rho)
        index = (x @ p + scaled @ loading) / np.sqrt(1 - rho @ loading)
        of_variates = stats.multivariate_normal(cov=correlation).logpdf(scaled) - np.log(sd).sum()
        return (stats.norm.logcdf((2 * data.inlf - 1) * index) + of_variates).sum()

    result = estimate(data, "inlf", "", "educ", ancillary="a b", command="probit", method="chesher")
    pi = np.linalg.lstsq(x, variates)[0]
    errors = variates - x @ pi
    point = np.r_[
        result.estimates.coef, pi.ravel(), errors.std(axis=0), np.corrcoef(errors.T)[0, 1]
    ]
    assert log_likelihood(point) == pytest.approx(result.log_likelihood, abs=1e-8)
    assert np.abs(approx_fprime(point, log_likelihood, centered=True)).max() < 1e-4
    se = np.sqrt(np.diag(np.linalg.inv(-approx_hess3(point, log_likelihood))))
    assert_allclose(result.estimates.se, se[:4], rtol=1e-4)


def test_what_cannot_be_fitted(cli, mroz):
    data = mroz.assign(idle=(mroz.hours == 0) & (mroz.age > 55))
    assert "censoring of hours is predicted perfectly" in cli.fails(
        4, "tobit", data, "hours educ idle"
    )
    assert "Too few uncensored rows" in cli.fails(4, "tobit", MROZ, "hours educ --ll 9000")
    assert "by idle" in cli.fails(4, "heckman", data, "lwage educ --select-x educ,idle")
    assert "no selection" in cli.fails(4, "heckman", MROZ, "hours educ --select-x age")
    assert "--select-model tobit" in cli.fails(3, "heckman", MROZ, WAGE, "--select hours")
    assert "EM did not converge" in cli.fails(
        4, "tobit", MROZ, "hours educ --algorithm em --iterate 3"
    )
    assert "must be continuous" in cli.fails(3, "probit", MROZ, "inlf educ --ancillary city")
    assert "normality alone" in cli.ok("heckman", MROZ, "lwage educ age --select-x educ,age").err
