"""Bias, coverage and test size on seeded simulations. Bounds allow three standard errors."""

import numpy as np
import pandas as pd
import pytest
from helpers import by_term, coverage, estimate, rejection_rate
from scipy.special import ndtr

TESTS = ("hausman", "hausman_all", "normality")


def draws(reps, seed=2009):
    return map(np.random.default_rng, np.random.SeedSequence(seed).spawn(reps))


def near(rate, target, reps):
    return abs(rate - target) <= 3 * np.sqrt(target * (1 - target) / reps)


def paper_design(random, a=0.0, square=0.0, on_outcome=False, n=1000):
    x, u, e = random.standard_normal((3, n))
    w = x + square * x * x + u
    y = (x + w + e > 0) * 1
    chance = ndtr(-0.6 + 1.2 * y if on_outcome else x + a)
    return pd.DataFrame({"y": y, "w": np.where(random.random(n) < chance, np.nan, w), "x": x})


@pytest.mark.parametrize(("a", "ratio"), [(-1, 0.78), (0, 0.54), (1, 0.30)])
def test_table_1_of_the_paper(a, ratio):
    results = [estimate(paper_design(random, a), "y", "w", "x") for random in draws(400)]
    variances = np.mean([[r.estimates.vcov[1, 1], r.complete_case.vcov[1, 1]] for r in results], 0)
    assert variances[0] / variances[1] == pytest.approx(ratio, abs=0.015)
    for term in "wx":
        assert near(coverage(results, term, 1)[1], 0.95, 400)
    for key in TESTS:
        assert near(rejection_rate(results, key), 0.05, 400)


def test_a_neglected_square_is_noticed_and_aux_repairs_it():
    samples = [paper_design(random, square=1) for random in draws(60)]
    neglected = [estimate(sample, "y", "w", "x") for sample in samples]
    assert all(rejection_rate(neglected, key) > 0.9 for key in TESTS)
    assert coverage(neglected, "x", 1)[0] == pytest.approx(1.26, abs=0.05)
    repaired = [estimate(sample, "y", "w", "x", aux="c.x#c.x") for sample in samples]
    assert coverage(repaired, "x", 1)[0] == pytest.approx(1, abs=0.05)
    ml = [estimate(sample, "y", "w", "x", method="ml") for sample in samples[:20]]
    assert rejection_rate(ml, "linearity") > 0.9


def test_ml_is_right_when_missingness_depends_on_the_outcome():
    samples = [paper_design(random, on_outcome=True) for random in draws(300)]
    results = [estimate(sample, "y", "w", "x", method="ml") for sample in samples]
    for term, truth in (("w", 1), ("x", 1), ("_cons", 0)):
        mean, covered = coverage(results, term, truth)
        assert mean == pytest.approx(truth, abs=0.03)
        assert near(covered, 0.95, 300)
    assert near(rejection_rate(results, "linearity"), 0.05, 300)
    one_step = [estimate(sample, "y", "w", "x") for sample in samples[:40]]
    assert coverage(one_step, "x", 1)[0] < 0.93
    assert rejection_rate(one_step, "hausman_all") == 1


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.slow
def test_ml_with_discrete_w(levels):
    results = []
    for random in draws(500):
        x, u, e = random.standard_normal((3, 1000))
        utilities = random.gumbel(size=(3, 1000)) + np.outer([0, 1, -1], x)
        w = (x + u > 0) * 1 if levels == 2 else utilities.argmax(axis=0)
        y = (x + (w == 1) - 0.5 * (w == 2) + e > 0) * 1
        seen = np.where(random.random(1000) < ndtr(0.5 * x + 0.6 * y - 0.3), np.nan, w)
        results.append(
            estimate(pd.DataFrame({"y": y, "w": seen, "x": x}), "y", "i.w", "x", method="ml")
        )
    for term, truth in [("x", 1), ("1.w", 1), ("2.w", -0.5)][:levels]:
        mean, covered = coverage(results, term, truth)
        assert mean == pytest.approx(truth, abs=0.045)
        assert near(covered, 0.95, 500)
    assert near(rejection_rate(results, "linearity"), 0.05, 500)


def test_the_fallback_in_a_wave_design():
    results = []
    for random in draws(300):
        x, u, e = random.standard_normal((3, 1500))
        wave, w = random.integers(2, size=1500), x + u
        y = (0.7 * w + x + 0.3 * wave + e > 0) * 1
        seen = np.where((wave == 1) & (random.random(1500) < 0.7), np.nan, w)
        data = pd.DataFrame({"y": y, "w": seen, "x": x, "wave": wave})
        results.append(estimate(data, "y", "w", "x wave", vce=("oim", "robust")[len(results) % 2]))
    assert all("falls back" in result.notes[0] for result in results)
    assert {result.tests["hausman_all"].df for result in results} == {2}
    assert near(rejection_rate(results, "hausman_all"), 0.05, 300)
    for term, truth in (("w", 0.7), ("x", 1), ("wave", 0.3)):
        assert near(coverage(results, term, truth)[1], 0.95, 300)


@pytest.mark.parametrize("method", ["efficient", "ml", "rao"])
@pytest.mark.slow
def test_clustered_intervals_cover_where_plain_ones_do_not(method):
    plain, clustered = [], []
    for random in draws(200):
        shared, own = (
            random.standard_normal((3, 200)).repeat(10, 1),
            random.standard_normal((3, 2000)),
        )
        x, u, e = np.sqrt(0.6) * shared + np.sqrt(0.4) * own
        w = 0.5 * x + u
        data = pd.DataFrame({"y": (0.5 * (x + w) + e > 0) * 1, "x": x, "id": np.arange(2000) // 10})
        data["w"] = np.where(random.random(2000) < 0.5, np.nan, w)
        clustered.append(estimate(data, "y", "w", "x", method=method, cluster="id"))
        plain += [estimate(data, "y", "w", "x", method=method)] if len(plain) < 80 else []
    assert coverage(plain, "x", 0.5)[1] < 0.87
    for term in "wx":
        assert near(coverage(clustered, term, 0.5)[1], 0.95, 200)
    for key in clustered[0].tests.keys() - {"model"}:
        assert near(rejection_rate(clustered, key), 0.05, 200)


def test_sampling_weights_undo_sampling_on_the_outcome():
    results = []
    for random in draws(200):
        data = paper_design(random, n=2500)
        chance = np.where(data.y == 1, 0.8, 0.3)
        drawn = data.assign(weight=1 / chance)[random.random(2500) < chance]
        results.append(estimate(drawn, "y", "w", "x", pweight="weight"))
    for term, truth in (("w", 1), ("x", 1), ("_cons", 0)):
        assert near(coverage(results, term, truth)[1], 0.95, 200)
    assert near(rejection_rate(results, "hausman_all"), 0.05, 200)


@pytest.mark.slow
def test_multiple_imputation_covers_in_a_mild_design():
    results = []
    for random in draws(100):
        x, u, v, e = random.standard_normal((4, 400))
        w, d = 0.5 * x + u, (x + v > 0) * 1.0
        data = pd.DataFrame({"y": (0.3 * (w + x + d) + e > 0) * 1, "x": x, "w": w, "d": d})
        data[["w", "d"]] = data[["w", "d"]].mask(random.random((400, 2)) < 0.25)
        results.append(
            estimate(data, "y", "w d", "x", method="mi", imputations=4, seed=len(results))
        )
    for term in "wdx":
        mean, covered = coverage(results, term, 0.3)
        assert mean == pytest.approx(0.3, abs=0.06)
        assert near(covered, 0.95, 100)


def with_square_and_factor(n, seed):
    random = np.random.default_rng(seed)
    x, u, e = random.standard_normal((3, n))
    g, w = random.integers(2, size=n), 0.8 * x + u

    def index(w, x, g):
        return 0.6 * w + 0.4 * x - 0.2 * x * x + 0.5 * g

    density = np.exp(-(index(w, x, g) ** 2) / 2) / np.sqrt(2 * np.pi)
    truth = {
        "w": 0.6 * density.mean(),
        "x": ((0.4 - 0.4 * x) * density).mean(),
        "1.g": (ndtr(index(w, x, 1)) - ndtr(index(w, x, 0))).mean(),
    }
    seen = np.where(random.random(n) < ndtr(x), np.nan, w)
    return pd.DataFrame({"y": (index(w, x, g) + e > 0) * 1, "w": seen, "x": x, "g": g}), truth


@pytest.mark.parametrize("method", ["efficient", "ml"])
def test_margins_match_the_truth_and_their_errors_the_bootstrap(method):
    data, truth = with_square_and_factor(200_000, 1)
    options = {"method": method, "margins": True}
    for term, (coef, se) in by_term(
        estimate(data, "y", "w", "c.x##c.x i.g", **options).margins
    ).items():
        assert abs(coef - truth[term]) < 3 * se < 0.008
    delta = estimate(data[:1500], "y", "w", "c.x##c.x i.g", **options)
    drawn = estimate(data[:1500], "y", "w", "c.x##c.x i.g", **options, vce="bootstrap", reps=200)
    np.testing.assert_allclose(drawn.margins.se, delta.margins.se, rtol=0.15)
    np.testing.assert_allclose(drawn.estimates.se, delta.estimates.se, rtol=0.15)


def test_the_overidentification_test_has_the_right_size():
    results = []
    for random in draws(400):
        x, u, v = random.standard_normal((3, 800))
        w = 1 + x + np.sqrt(1 + x * x) * v
        y = w + 1 + x + np.sqrt(1 + w * w + x * x) * u
        data = pd.DataFrame({"y": y, "w": np.where(np.arange(800) % 2, np.nan, w), "x": x})
        options = {"cluster": "id"} if len(results) % 2 else {}
        data["id"] = np.arange(800) // 4
        results.append(estimate(data, "y", "w", "x", command="regress", method="gmm", **options))
    assert near(rejection_rate(results, "overid"), 0.05, 400)
    assert near(coverage(results, "x", 1)[1], 0.95, 400)
