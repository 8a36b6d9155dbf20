"""Flow and stock regressors, against dense-matrix GLS and a simulated truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_numbers, coverage, estimate
from numpy.testing import assert_allclose
from scipy import linalg, optimize, signal, stats


def flow(random, n=600, h=3):
    x, v, e = random.standard_normal((3, n))
    z = signal.lfilter([1], [1, -0.5], random.standard_normal(n))
    w = 2 + z + 0.3 * x + 0.7 * v
    sums = pd.Series(w).rolling(h).sum().where(np.arange(n) % h == h - 1)
    return pd.DataFrame({"y": 1 + w + 0.5 * x + e, "w": sums, "x": x, "z": z, "t": range(n)})


def stock(random, n=601, gam=0.5):
    z, v, e = random.standard_normal((3, n + 50))
    w = signal.lfilter([1], [1, -gam], 1 + z + 0.7 * v)[50:]
    seen = np.where(np.arange(n) % 2, np.nan, w)
    return pd.DataFrame({"y": 1 + w + e[50:], "w": seen, "z": z[50:], "t": range(n)})


def series_fit(data, observed="", **options):
    aux = {} if options["method"] == "complete" else {"aux": "z"}
    return estimate(data, "y", "w", observed, command="regress", **aux, **options)


def dense_proxy(method, y, proxy, incomplete, d, s2, tau, f):
    g = np.diag(s2 + tau * incomplete)
    omega = g + d @ f @ d.T
    h = np.linalg.solve({"impute": np.eye(len(y)), "dagenais": g, "gls": omega}[method], proxy)
    bread = np.linalg.inv(h.T @ proxy)
    return bread @ h.T @ y, bread @ h.T @ omega @ h @ bread.T


def ols(x, y):
    b = np.linalg.lstsq(x, y)[0]
    return b, ((y - x @ b) ** 2).sum() / (len(y) - x.shape[1])


@pytest.mark.parametrize("method", ["impute", "dagenais", "gls"])
def test_flow_matches_dense_matrices(method):
    data = flow(np.random.default_rng(0), 90)
    rotation = np.kron(np.eye(30), linalg.helmert(3, full=True))
    y, s = rotation @ data.y, rotation @ data.assign(one=1)[["x", "one", "z"]].to_numpy()
    seen, w = np.arange(90) % 3 == 0, data.w.dropna().to_numpy() / np.sqrt(3)
    (b, s2), (c, sigma) = ols(np.c_[w, s[seen, :2]], y[seen]), ols(s[seen], w)
    proxy, tau = np.c_[s @ c, s[:, :2]], b[0] ** 2 * sigma
    proxy[seen, 0] = w
    f = tau * np.linalg.inv(s[seen].T @ s[seen])
    expected = dense_proxy(method, y, proxy, ~seen, s * ~seen[:, None], s2, tau, f)
    result = series_fit(data, "x", method=method, flow=3).estimates
    assert_allclose(result.coef, expected[0], rtol=1e-9)
    assert_allclose(result.vcov, expected[1], rtol=1e-8)


def interpolation(theta, w, z):
    gam, a0, a = theta
    drivers = a0 * (1 - gam) + a * (z[1::2] - gam * z[2::2])
    return (gam * (w[:-1] + w[1:]) + drivers) / (1 + gam**2)


def two_step_errors(theta, w, z):
    gam, a0, a = theta
    return w[1:] - gam**2 * w[:-1] - a0 * (1 + gam) - a * (z[2::2] + gam * z[1::2])


def derivative(function, point):
    return np.array([function(point + 1e-20j * e).imag / 1e-20 for e in np.eye(len(point))]).T


@pytest.mark.parametrize("proxy", ["m1", "m2", "m3", "m4"])
@pytest.mark.parametrize("method", ["impute", "gls"])
def test_stock_matches_dense_matrices(method, proxy):
    data = stock(np.random.default_rng(0), 161)
    y, w, z = data.y.to_numpy(), data.w.dropna().to_numpy(), data.z.to_numpy()
    if proxy == "m1":
        fit = optimize.least_squares(
            two_step_errors, [0.5, 1, 1], "cs", args=(w, z), xtol=1e-15, ftol=None, gtol=None
        )
        theta, su = fit.x, 2 * fit.cost / 77
        variance = su * np.linalg.inv(fit.jac.T @ fit.jac)
    else:
        design = np.c_[np.ones(80), w[:-1], z[2::2], z[1::2]][:, : 2 if proxy == "m4" else 4]

        def solve(c):
            gam = c[3] / c[2] if proxy == "m3" else np.sqrt(c[1])
            return np.array([gam, c[0] / (1 + gam), 0 if proxy == "m4" else c[2]])

        c, su = ols(design, w[1:])
        theta, slope = solve(c), derivative(solve, c)
        variance = su * slope @ np.linalg.inv(design.T @ design) @ slope.T
    (b, s2), odd = ols(np.c_[w, np.ones(81)], y[::2]), np.arange(161) % 2
    regressors, d = np.c_[data.w, np.ones(161)], np.zeros((161, 3))
    regressors[1::2, 0] = interpolation(theta, w, z)
    d[1::2] = derivative(lambda t: interpolation(t, w, z), theta)
    tau = b[0] ** 2 * su / (1 + theta[0] ** 2) ** 2
    expected = dense_proxy(method, y, regressors, odd, d, s2, tau, b[0] ** 2 * variance)
    result = series_fit(data, method=method, stock=True, proxy=proxy).estimates
    assert_allclose(result.coef, expected[0], rtol=1e-7)
    assert_allclose(result.vcov, expected[1], rtol=1e-6)


def test_stock_ml_matches_a_general_optimiser():
    data = stock(np.random.default_rng(1), 201, gam=-0.4)
    y, w, z = data.y.to_numpy(), data.w.dropna().to_numpy(), data.z.to_numpy()

    def loss(p):
        bw, constant, theta, s2, sv = p[0], p[1], p[2:5], np.exp(p[5]), np.exp(p[6])
        spread = 1 + theta[0] ** 2
        errors = (
            y[::2] - bw * w - constant,
            two_step_errors(theta, w, z),
            y[1::2] - bw * interpolation(theta, w, z) - constant,
        )
        variances = (s2, sv * spread, s2 + bw**2 * sv / spread)
        return -sum(
            stats.norm.logpdf(e, 0, np.sqrt(v)).sum()
            for e, v in zip(errors, variances, strict=True)
        )

    best = optimize.minimize(loss, [1, 1, -0.4, 1, 1, 0, 0], jac="3-point", tol=1e-8)
    result = series_fit(data, method="ml", stock=True)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-7)
    assert_allclose(result.estimates.coef, best.x[:2], rtol=1e-5)


@pytest.mark.parametrize("method", ["gls", "dagenais", "impute", "ml", "complete"])
@pytest.mark.parametrize("kind", ["flow", "stock"])
@pytest.mark.slow
def test_bias_and_coverage(kind, method):
    reps, random = 150, np.random.default_rng(1987)
    results = [
        series_fit(flow(random), "x", method=method, flow=3)
        if kind == "flow"
        else series_fit(stock(random), method=method, stock=True)
        for _ in range(reps)
    ]
    mean, covered = coverage(results, "w", 1)
    assert mean == pytest.approx(1, abs=0.012)
    assert covered == pytest.approx(0.95, abs=3 * np.sqrt(0.05 * 0.95 / reps))


def test_time_orders_the_rows_and_ends_are_trimmed(cli):
    data, model = flow(np.random.default_rng(0), 60), "y w x --aux z --flow 3"
    expected = cli.json("regress", data[3:57], model)
    result = cli.json("regress", data[1:59].sample(frac=1, random_state=0), model, "--time t")
    assert_same_numbers(result, expected)
    assert (result["method"], result["n"], result["n_dropped"]) == ("gls", 54, 4)


def test_broken_series_are_refused(cli):
    data, model = stock(np.random.default_rng(0), 61), "y w --aux z --stock"
    assert "gap between 9 and 12" in cli.fails(3, "regress", data.drop([10, 11]), model, "--time t")
    assert "repeats the value 4" in cli.fails(
        3, "regress", data.replace({"t": {5: 4}}), model, "--time t"
    )
    assert "row 8 was dropped" in cli.fails(
        3, "regress", data.assign(y=data.y.mask(data.t == 7)), model
    )
    assert "breaks in row 13" in cli.fails(
        3, "regress", data.assign(w=data.w.mask(data.t == 10)), model
    )
    assert "block of 3" in cli.fails(3, "regress", data, "y w --flow 3")
    assert "--proxy m4" in cli.fails(2, "regress", data, "y w --stock")
    assert "no method 'gmm'" in cli.fails(2, "regress", data, model, "--method gmm")
    for option in ("--vce robust", "--vce bootstrap", "--cluster t", "--fweight t", "--pweight t"):
        assert "is not valid with --stock" in cli.fails(2, "regress", data, model, option)
