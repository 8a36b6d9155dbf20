"""Each outcome against independent figures: with gaps, brute-force quadrature with automatic
derivatives (the linear row equals lavaan's FIML); with none, statsmodels and R."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import by_term, estimate
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

from probitmiss_cli.outcomes import noise

W = "IQ fatheduc"
# Command, outcome, W, log likelihood, and some estimates with their standard errors.
CARD = [
    ("probit", "college", W, -16148.6183,
     {"IQ": (0.0386858, 0.0025173), "fatheduc": (0.1243662, 0.0095832),
      "_cons": (-5.300477, 0.27871)}),
    ("logit", "college", W, -16146.9443,
     {"IQ": (0.0659786, 0.0044895), "fatheduc": (0.209652, 0.016664),
      "_cons": (-9.028073, 0.50364)}),
    ("oprobit", "level", W, -17960.2056,
     {"IQ": (0.04195025, 0.0020494), "black": (0.2859407, 0.067811),
      "/cut1": (4.111385, 0.20814), "/cut3": (6.255314, 0.22917)}),
    ("ologit", "level", W, -17962.4363,
     {"IQ": (0.07124337, 0.0036757), "black": (0.490291, 0.11811),
      "/cut1": (7.036064, 0.37177), "/cut3": (10.70504, 0.41665)}),
    ("regress", "lwage", W, -16045.1889,
     {"IQ": (0.003680504, 0.00069305), "fatheduc": (0.006741171, 0.0025879)}),
    ("tobit", "beyond12", W, -19146.0058,
     {"IQ": (0.1029318, 0.0051431), "black": (0.669986, 0.19262),
      "/sigma": (2.773265, 0.058494)}),
    ("probit", "college", f"{W} c.IQ#c.IQ c.IQ#c.fatheduc", -16140.7053,
     {"IQ": (-0.04307463, 0.022579), "c.IQ#c.IQ": (0.0003397294, 0.0001191),
      "c.IQ#c.fatheduc": (0.001453096, 0.00073153)}),
    ("probit", "college", "IQ", -20204.7845,
     {"IQ": (0.046393, 0.0023082), "black": (0.1526613, 0.078478)}),
]  # fmt: skip


@pytest.fixture
def schooling(card):
    return card.assign(
        level=np.digitize(card.educ, [12, 13, 16]), beyond12=np.maximum(card.educ - 12, 0)
    )


@pytest.mark.parametrize(("command", "y", "w", "log_likelihood", "expected"), CARD)
def test_cards_data(schooling, command, y, w, log_likelihood, expected):
    aux = "KWW" if w == "IQ" else None
    result = estimate(schooling, y, w, "nearc4 black south66", command, method="ml", aux=aux)
    assert result.n == 3010
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    for term, (coef, se) in expected.items():
        assert_allclose(by_term(result.estimates)[term], (coef, se), rtol=0, atol=1e-3 * se)
    if command == "regress":
        assert result.details["sigma"] == pytest.approx(0.4094434, abs=1e-7)


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_ordered_models_with_nothing_missing(schooling, link):
    x = schooling[["nearc4", "black", "exper"]]
    peer = OrderedModel(schooling.level, x, distr=link).fit(method="newton", disp=0)
    result = estimate(schooling, "level", "", "nearc4 black exper", f"o{link}", margins=True)
    cuts = peer.model.transform_threshold_params(peer.params)[1:-1]
    assert result.estimates.terms[3:] == ("/cut1", "/cut2", "/cut3")
    assert_allclose(result.estimates.coef, [*peer.params[:3], *cuts], rtol=1e-6)
    assert_allclose(result.estimates.se[:4], peer.bse[:4], rtol=1e-4)
    assert result.log_likelihood == pytest.approx(peer.llf, abs=1e-7)
    up, down = (peer.predict(x.assign(exper=x.exper + step)).mean() for step in (1e-3, -1e-3))
    effects = [by_term(result.margins)[f"{level}:exper"][0] for level in range(4)]
    assert_allclose(effects, (up - down) / 2e-3, rtol=1e-5)


@pytest.mark.parametrize("missing", ["", "exper"])
def test_the_logit_with_nothing_missing(card, missing):
    x = sm.add_constant(card[["exper", "nearc4", "black"]], prepend=False)
    peer = sm.Logit(card.college, x).fit(disp=0, tol=1e-12)
    observed = "nearc4 black" if missing else "exper nearc4 black"
    result = estimate(card, "college", missing, observed, "logit", margins=True)
    assert_allclose([result.estimates.coef, result.estimates.se], [peer.params, peer.bse], 1e-9)
    effects = peer.get_margeff()
    assert_allclose(
        [result.margins.coef, result.margins.se], [effects.margeff, effects.margeff_se], 1e-6
    )
    assert result.log_likelihood == pytest.approx(peer.llf, abs=1e-8)


def test_tobit_margins_are_those_of_the_censored_mean(mroz):
    result = estimate(mroz, "hours", "", "educ age", "tobit", ll=0.0, ul=2000.0, margins=True)
    *b, sigma = result.estimates.coef
    index = np.c_[mroz.educ, mroz.age, np.ones(len(mroz))] @ b
    inside = special.ndtr((2000 - index) / sigma) - special.ndtr(-index / sigma)
    assert_allclose(result.margins.coef, inside.mean() * np.array(b[:2]), rtol=1e-7)


@pytest.mark.parametrize("sd", [0, 0.25, 0.5, 1, 1.01, 2, 4, 16])
def test_the_average_of_the_logistic_curve(sd):
    def exact(t):
        def integrand(z):
            return special.expit(t + sd * z) * stats.norm.pdf(z)

        return integrate.quad(integrand, -14, 14, points=[-1, 0, 1], epsabs=0, epsrel=1e-13)[0]

    t = np.array([-12.0, -3, 0.4, 8])
    assert_allclose(noise.logistic(t, np.full(4, sd**2))[0], np.log([*map(exact, t)]), atol=1e-11)
