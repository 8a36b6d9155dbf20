"""Laws that no sum of the usual predictors holds. One large sample each, beside its full fit."""

import numpy as np
import pytest
import statsmodels.api as sm
from imputing import chance, copies, fit, imputer, logistic, probit, with_gaps

import probitmiss_cli
from probitmiss_cli.imputation.factors import factor_columns, hazard_basis
from probitmiss_cli.imputation.guides import rate_guide
from probitmiss_cli.imputation.predictors import Events

ROWS = 20_000


def errors(columns, lacks, model, estimate, **options):
    """The mean of three imputations' estimates, less those without gaps."""
    full, data = with_gaps(columns, w=lacks)
    frames = copies(imputer(data, model, **options), 3)
    return np.abs(np.mean([estimate(frame) for frame in frames], axis=0) - estimate(full))


def test_a_count_with_a_widely_varying_exposure():
    random = np.random.default_rng(1)
    x, u, e = random.normal(size=(3, ROWS))
    w, offset = 0.5 * x + u, 0.8 * e
    y = random.poisson(np.exp(0.5 + 0.4 * w + 0.3 * x + offset))

    def slopes(frame):
        return sm.Poisson(frame.y, frame[["w", "x"]].assign(c=1), offset=offset).fit(disp=0).params

    columns, lacks = {"y": y, "w": w, "x": x, "e": offset}, chance(random, logistic(x / 2), ROWS)
    assert errors(columns, lacks, "y w x e", slopes).max() < 0.012


@pytest.mark.parametrize("late", [False, True])
def test_a_strong_hazard_ratio(late):
    random = np.random.default_rng(4)
    x, u = random.normal(size=(2, ROWS))
    w, entry = 0.5 * x + u, late * random.uniform(0, 0.3, ROWS)
    time = (entry**1.5 + random.exponential(size=ROWS) / np.exp(w + 2 * x)) ** (1 / 1.5)
    end = entry + random.uniform(0, 3, ROWS)
    time, failed = np.minimum(time, end) + 0.002, 1.0 * (time < end)

    def slopes(frame):
        options = {"depvar": "t", "failure": "d", "entry": "t0", "observed": "w x"}
        return probitmiss_cli.stcox(frame, **options).estimates.coef

    columns, lacks = (
        {"t": time, "d": failed, "t0": entry, "w": w, "x": x},
        chance(random, 0.5, ROWS),
    )
    options = {"kind": "time", "failure": "d"} | ({"entry": "t0"} if late else {})
    assert errors(columns, lacks, "t w x", slopes, **options).max() < 0.03


def test_the_baseline_hazard_is_breslows():
    random = np.random.default_rng(5)
    entry, risk = random.integers(0, 4, 80), random.lognormal(size=80)
    time, failed = entry + random.integers(1, 6, 80), chance(random, 0.6, 80)
    steps = [
        failed[time == t].sum() / risk[(entry < t) & (t <= time)].sum() for t in np.unique(time)
    ]
    basis = hazard_basis(1.0 * time, 1.0 * failed, 1.0 * entry, risk)
    found = factor_columns("hazard", 1.0 * np.unique(time), basis)[0]
    np.testing.assert_allclose(found, np.cumsum(steps))


def test_slopes_that_differ_by_cluster_keep_their_spread():
    random, g = np.random.default_rng(2), np.arange(ROWS) // 10
    x, w, e = random.normal(size=(3, ROWS))
    level, slope = random.normal(size=(2, ROWS // 10))[:, g]
    y = (0.5 + 0.5 * slope) * w + 0.8 * x + 0.7 * level + e

    def moment_sd(frame):
        lines = np.array([frame.w, frame.y - 0.8 * frame.x - 0.5 * frame.w]).reshape(2, -1, 10)
        v, rest = lines - lines.mean(axis=2, keepdims=True)
        squares, products = (v * v).sum(axis=1), (v * rest).sum(axis=1)
        between = (products**2 / squares).sum()
        noise = ((rest**2).sum() - between) / (8 * len(v))
        return np.sqrt((between - noise * len(v)) / squares.sum())

    columns, lacks = {"y": y, "w": w, "x": x, "g": g}, chance(random, 0.35, ROWS)
    assert errors(columns, lacks, "y w x", moment_sd, cluster="g") < 0.03


@pytest.mark.parametrize(("of_w", "of_y"), [(0.5, 0), (0, 0.3)])
def test_a_spread_that_changes_with_a_covariate(of_w, of_y):
    random = np.random.default_rng(3)
    x, u, e = random.normal(size=(3, ROWS))
    w = 0.5 * x + u * np.exp(of_w * x)
    y = w + 0.5 * x + e * np.exp(of_y * x)
    lacks = chance(random, logistic(1.5 * x), ROWS)
    found = errors(
        {"y": y, "w": w, "x": x}, lacks, "y w x", lambda f: fit(f, "y w x", sm.OLS).params
    )
    assert found.max() < 0.04


def _error_in_the_tail(seed):
    random, n = np.random.default_rng(seed), 3000
    columns = {f"x{j}": line for j, line in enumerate(random.normal(size=(8, n)))}
    x = columns["x0"]
    w = 0.5 * x + 0.5 * x**2 + random.normal(size=n)
    y, lacks = probit(random, 0.5 * w - 0.5), chance(random, logistic(1.5 * x), n)
    _, data = with_gaps({"y": y, "w": w, **columns}, w=lacks)
    (frame,), far = copies(imputer(data, f"y w {' '.join(columns)}"), 1), lacks & (x > 1.5)
    return (frame.w - w)[far].mean()


def test_one_bend_among_many_straight_covariates():
    # One sample's error has an sd of over 0.2.
    assert abs(np.mean([_error_in_the_tail(seed) for seed in range(40)])) < 0.35


@pytest.mark.parametrize(("effect", "is_guided"), [(0.0, False), (0.5, True)])
def test_only_a_variable_that_moves_the_hazard_gets_a_guide(effect, is_guided):
    random = np.random.default_rng(0)
    z = random.normal(size=(2, 3000))
    time = random.exponential(size=3000) / np.exp(effect * z[0] + z[1])
    events = Events(np.ones(3000), (time, np.zeros(3000)))
    assert (rate_guide(z, events, np.arange(2), np.arange(1)) is not None) == is_guided
