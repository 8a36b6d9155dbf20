"""The full likelihood against quadrature, for every kind of W."""

from itertools import product

import numpy as np
import pytest
from helpers import by_term, estimate, ragged
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from probitmiss_cli import EstimationError


def test_the_maximum_is_that_of_the_likelihood_integrated_by_quadrature():
    data = ragged(250)
    y, x = data.y.to_numpy(), data.x.to_numpy()
    nodes, weights = special.roots_hermitenorm(30)

    def log_likelihood(t):
        total = np.zeros(len(data))
        for d, k in product((0, 1), (1, 2, 3)):
            possible = (data.d.isna() | (data.d == d)) & (data.k.isna() | (data.k == k))
            p_d = special.ndtr((2 * d - 1) * (t[7] * x + t[8]))
            logits = [0 * x, t[9] * x + t[10] * d + t[11], t[12] * x + t[13] * d + t[14]]
            mean = t[15] * x + t[16] * d + t[17] * (k == 2) + t[18] * (k == 3) + t[19]
            a = np.where(data.a.isna(), mean + t[20] * nodes[:, None], data.a)
            index = t[0] * a + t[1] * d + t[2] * (k == 2) + t[3] * (k == 3) + t[4] * a * x
            p_y = weights @ special.ndtr((2 * y - 1) * (index + t[5] * x + t[6])) / weights.sum()
            p_a = np.where(data.a.isna(), 1, stats.norm.pdf(data.a, mean, t[20]))
            total += possible.to_numpy() * p_d * special.softmax(logits, axis=0)[k - 1] * p_a * p_y
        return np.log(total).sum()

    result = estimate(data, "y", "a d i.k c.a#c.x", "x", method="ml", first=True)
    first = by_term(result.first)
    names = (
        "d:x d:_cons 2.k:x 2.k:1.d 2.k:_cons 3.k:x 3.k:1.d 3.k:_cons a:x a:1.d a:2.k a:3.k a:_cons"
    )
    point = np.r_[result.estimates.coef, [first[n][0] for n in [*names.split(), "/a:sigma"]]]
    assert log_likelihood(point) == pytest.approx(result.log_likelihood, abs=1e-6)
    assert np.abs(optimize.approx_fprime(point, log_likelihood, 1e-7)).max() < 1e-3


def rotating(n=15_000):
    frame = ragged(n, share=0).assign(c=lambda f: f.z)
    for turn, name in enumerate("abc"):
        frame.loc[frame.index % 3 == turn, name] = np.nan
    return frame


def test_a_rotating_design_has_no_complete_row():
    result = estimate(rotating(), "y", "a b c", "x d i.k", method="ml")
    assert (result.n_complete, result.complete_case) == (0, None)
    for term, truth in {"a": 0.4, "b": 0.02, "c": 0, "x": 0.5}.items():
        coef, se = by_term(result.estimates)[term]
        assert abs(coef - truth) < 3 * se < 0.1
    assert "Maximum likelihood probit" in str(result)
    with pytest.raises(EstimationError, match=r"Too few complete rows: 0.*--method ml"):
        estimate(rotating(), "y", "a b c", "x")


def test_nearly_equal_w_cost_no_accuracy():
    data = ragged(3000).assign(b=lambda f: (f.a + 0.003 * np.sin(f.index)).where(f.b.notna()))
    data.loc[data.d.isna(), "a"] = np.nan
    forwards = estimate(data, "y", "a b", "x", method="ml").estimates
    backwards = estimate(data[::-1], "y", "b a", "x", method="ml").estimates
    assert_allclose(forwards.se, backwards.se[[1, 0, 2, 3]], rtol=1e-7)


def test_two_w_never_seen_together():
    data = ragged().assign(b=lambda f: f.b.where(f.a.isna()))
    with pytest.raises(EstimationError, match="a and b are never seen in the same row"):
        estimate(data, "y", "a b", "x", method="ml")


def test_an_empty_cell_in_a_discrete_equation_leaves_the_outcome_identified():
    data = ragged(1500).assign(group=lambda f: (f.index < 60) * 1)
    data.loc[(data.group == 1) & (data.k == 3), "k"] = 2
    result = estimate(data, "y", "i.k", "x group", method="ml", first=True)
    assert "probability zero" in result.notes[0]
    assert np.all(result.estimates.se < 0.3)
    assert np.isnan(by_term(result.first)["3.k:group"]).all()


def test_separation_and_an_iteration_limit_fail_loudly():
    data = ragged().assign(s=lambda f: (f.y == 1) & (f.index < 30))
    with pytest.raises(EstimationError, match=r"Separation.* by s\."):
        estimate(data, "y", "a b", "x s", method="ml")
    with pytest.raises(EstimationError, match="ML did not converge in 1 iteration"):
        estimate(data, "y", "a b", "x", method="ml", iterate=1)
