"""Equations that are fitted where their gaps are."""

import numpy as np
import pytest
import statsmodels.api as sm
from imputing import chance, copies, fit, imputer, logistic, with_gaps

from probitmiss_cli.imputation import runs
from probitmiss_cli.imputation.focus import find_focus


def focus_of(z, lacks):
    seen = np.flatnonzero(~lacks)
    z = z.astype(np.float32)
    focus = find_focus(z, np.arange(len(z)), seen, np.flatnonzero(lacks))
    return None if focus is None else focus.weights(z, seen)


def test_a_wrong_model_errs_less_than_half_as_much(monkeypatch):
    random, n = np.random.default_rng(0), 40_000
    age, x, u, e = random.normal(size=(4, n))
    # No predictor holds this product, and the gaps are among the old.
    w = 0.5 * age * x + u
    columns = {"y": 0.5 * w + x + e, "w": w, "x": x, "age": age}
    full, data = with_gaps(columns, w=chance(random, logistic(0.5 * age - 0.5), n))

    def error():
        frames = copies(imputer(data, "y w x age"), 5)
        slopes = [fit(frame, "y w x age", sm.OLS).params["x"] for frame in (full, *frames)]
        return abs(np.mean(slopes[1:]) - slopes[0])

    focused = error()
    monkeypatch.setattr(runs, "find_focus", lambda *_: None)
    assert focused < error() / 2


def test_mild_weights_are_the_odds_of_a_gap():
    random = np.random.default_rng(1)
    z = random.normal(size=(3, 50_000))
    lacks = chance(random, logistic(0.3 * z[0] - 0.2 * z[1] - 1), z.shape[1])
    odds = np.exp(sm.Logit(lacks, sm.add_constant(z.T)).fit(disp=0).fittedvalues[~lacks])
    weights = focus_of(z, lacks)
    np.testing.assert_allclose(weights / weights.mean(), odds / odds.mean(), rtol=0.03)


def test_gaps_that_nothing_predicts_seldom_get_weights():
    random = np.random.default_rng(2)
    samples = ((random.normal(size=(8, 1000)), chance(random, 0.3, 1000)) for _ in range(200))
    assert sum(focus_of(*sample) is not None for sample in samples) <= 6


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("slope", [1, 4, 1e6])
def test_most_rows_stay_effective_under_outliers_and_perfect_prediction(slope, seed):
    random = np.random.default_rng(seed)
    z = random.standard_t(2, size=(4, 2000))
    z = np.vstack([z, z[0]]) / z[0].std()
    weights = focus_of(z, slope * z[0] + random.logistic(size=2000) > 0.5)
    assert weights.min() > 0
    assert 0.8 <= weights.sum() ** 2 / (weights @ weights) / len(weights) < 1
