"""Intervals from five imputations cover a known truth. Each model is linear, with a null term x2.

Gaps depend on the outcome wherever it is seen, so the complete rows alone would be biased.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from imputing import chance, imputer, logistic
from scipy import stats

DRAWS, IMPUTATIONS = 1000, 5


class World(NamedTuple):
    columns: dict
    gaps: dict
    truth: dict
    options: dict


def covariates(random, n):
    x, x2 = random.normal(size=(2, n))
    return x, x2, 0.4 * x + 0.3 * x2 + random.normal(size=n)


def by_outcome(random, y):
    return chance(random, logistic(0.7 * (y - y.mean()) / y.std() - 0.8), len(y))


def few_rows(random):
    x, x2, w = covariates(random, 100)
    y = 0.5 * w + 0.5 * x + random.normal(size=100)
    gaps = {"w": by_outcome(random, y), "x": chance(random, 0.15, 100)}
    return World({"y": y, "w": w, "x": x, "x2": x2}, gaps, {"w": 0.5, "x": 0.5, "x2": 0}, {})


def imputed_outcome(random):
    x, x2, w = covariates(random, 500)
    z = random.normal(size=500)
    y = 0.5 * w + 0.5 * x + 0.7 * z + 0.7 * random.normal(size=500)
    gaps = {"y": by_outcome(random, z + x), "w": chance(random, 0.25, 500)}
    columns = {"y": y, "w": w, "x": x, "x2": x2, "z": z}
    return World(columns, gaps, {"w": 0.5, "x": 0.5, "x2": 0}, {"aux": "z"})


def product(random):
    x, x2, w = covariates(random, 500)
    y = 0.5 * w + 0.5 * x + 0.4 * w * x + random.normal(size=500)
    truth = {"w": 0.5, "x": 0.5, "c.w#c.x": 0.4, "x2": 0}
    return World({"y": y, "w": w, "x": x, "x2": x2}, {"w": by_outcome(random, y)}, truth, {})


def square(random):
    x, x2, w = covariates(random, 500)
    y = 0.5 * w + 0.3 * w**2 + 0.5 * x + random.normal(size=500)
    truth = {"w": 0.5, "c.w#c.w": 0.3, "x": 0.5, "x2": 0}
    return World({"y": y, "w": w, "x": x, "x2": x2}, {"w": by_outcome(random, y)}, truth, {})


def clusters(random, slope_sd=0.0, count=60, size=10):
    g, n = np.repeat(np.arange(count), size), count * size
    x, x2, w = covariates(random, n)
    level, shared, slope, budget = random.normal(size=(4, count))[:, g]
    w = w + 0.7 * shared
    y = (0.5 + slope_sd * slope) * w + 0.5 * x + 0.3 * budget + 0.6 * level + random.normal(size=n)
    columns = {"y": y, "w": w, "x": x, "x2": x2, "budget": budget, "g": g}
    gaps = {"w": by_outcome(random, y), "budget": chance(random, 0.2, count)[g]}
    return World(columns, gaps, {"w": 0.5, "x": 0.5, "budget": 0.3, "x2": 0}, {"cluster": "g"})


def random_slope(random):
    return clusters(random, slope_sd=0.4, size=20)


def survey(random):
    """Four strata of one size in the sample, and of very different sizes in the population."""
    stratum = np.arange(800) % 4
    weight, slopes = np.array([1.0, 2, 4, 8]), np.array([0.0, 0.3, 0.5, 0.8])
    x, x2, w = covariates(random, 800)
    y = slopes[stratum] * w + 0.5 * x + random.normal(size=800)
    columns = {"y": y, "w": w, "x": x, "x2": x2, "h": stratum, "weight": weight[stratum]}
    truth = {"w": weight @ slopes / weight.sum(), "x": 0.5, "x2": 0}
    gaps = {"w": by_outcome(random, y - stratum)}
    return World(columns, gaps, truth, {"pweight": "weight", "strata": "h"})


def clustered_survey(random):
    """Fifteen strata of two sampling units each, as in a national health survey."""
    g = np.arange(900) // 30
    x, x2, w = covariates(random, 900)
    level, shared = random.normal(size=(2, 30))[:, g]
    w, weight = w + 0.4 * shared, random.uniform(1, 4, 900)
    y = 0.5 * w + 0.5 * x + 0.3 * level + random.normal(size=900)
    columns = {"y": y, "w": w, "x": x, "x2": x2, "g": g, "h": g // 2, "weight": weight}
    design = {"pweight": "weight", "strata": "h", "cluster": "g"}
    return World(columns, {"w": by_outcome(random, y)}, {"w": 0.5, "x": 0.5, "x2": 0}, design)


def least_squares(data, terms, options):
    """Slopes, their variances, and the degrees of freedom, as the design calls for."""
    lines = [np.prod([data[a.removeprefix("c.")] for a in t.split("#")], axis=0) for t in terms]
    x = np.column_stack([*lines, np.ones(len(data["y"]))])
    weighted = x.T * data.get(options.get("pweight"), 1)
    bread = np.linalg.inv(weighted @ x)
    slopes = bread @ weighted @ data["y"]
    residuals, df = data["y"] - x @ slopes, len(x) - x.shape[1]
    if not options.keys() & {"cluster", "pweight"}:
        return slopes[:-1], np.diag(bread)[:-1] * (residuals @ residuals) / df, df
    units = data.get(options.get("cluster"), np.arange(len(x))).astype(int)
    totals = np.array([np.bincount(units, line) for line in bread @ weighted * residuals])
    count = totals.shape[1]
    return slopes[:-1], (totals**2).sum(axis=1)[:-1] * count / (count - 1), count - 1


def one_draw(make, seed):
    """Each term's error, standard error and half-width; and the warnings."""
    columns, gaps, truth, options = make(np.random.default_rng(seed))
    data = pd.DataFrame(columns | {n: np.where(g, np.nan, columns[n]) for n, g in gaps.items()})
    made = imputer(data, f"y {' '.join(truth)}", "continuous", seed=seed, **options)
    completed = list(made.completed(range(1, IMPUTATIONS + 1)))
    frames = ({name: c.values for name, c in one.table.columns.items()} for one in completed)
    slopes, variances, dfs = zip(*(least_squares(f, truth, options) for f in frames), strict=True)
    between = (1 + 1 / IMPUTATIONS) * np.var(slopes, axis=0, ddof=1)
    total, df = np.mean(variances, axis=0) + between, dfs[0]
    share = between / total
    df = 1 / (share**2 / (IMPUTATIONS - 1) + (df + 3) / ((1 - share) * df * (df + 1)))
    error = np.mean(slopes, axis=0) - list(truth.values())
    warned = made.warnings([one.trace for one in completed])
    return np.array([error, total**0.5, stats.t.ppf(0.975, df) * total**0.5]), warned


def simulated(make, draws):
    results, warned = zip(*(one_draw(make, seed) for seed in range(draws)), strict=True)
    errors, ses, widths = np.transpose(results, (1, 0, 2))
    covered = (np.abs(errors) <= widths).mean(axis=0)
    return covered, errors.mean(axis=0) / ses.mean(axis=0), np.mean([bool(w) for w in warned])


def covered_without_gaps(make, seed):
    columns, _, truth, options = make(np.random.default_rng(seed))
    slopes, variances, df = least_squares(columns, truth, options)
    return np.abs(slopes - list(truth.values())) <= stats.t.ppf(0.975, df) * variances**0.5


def missing_the_goal(make, reason):
    return pytest.param(make, marks=pytest.mark.xfail(reason=reason, raises=AssertionError))


WORLDS = [
    imputed_outcome,
    product,
    square,
    missing_the_goal(clusters, "even without gaps, one term is covered in 92.5% of these draws"),
    missing_the_goal(random_slope, "even without gaps, w is covered in 92.8% of these draws"),
    survey,
    clustered_survey,
    few_rows,
]


@pytest.mark.slow
@pytest.mark.parametrize("make", WORLDS)
def test_coverage(make):
    # One of that design's terms is within the noise of 1,000 draws of the upper limit.
    draws = 4 * DRAWS if make is clustered_survey else DRAWS
    covered, bias, warned = simulated(make, draws)
    without_gaps = np.mean([covered_without_gaps(make, seed) for seed in range(draws)], axis=0)
    print(make.__name__, covered, without_gaps, bias.round(2), warned)
    assert ((covered >= 0.93) & (covered <= 0.97)).all() and warned <= 0.05
