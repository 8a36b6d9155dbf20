"""Strata, sampling fractions and subpopulations, and the t and F references of clustered fits."""

import numpy as np
import pytest
from helpers import by_term, simulated
from numpy.testing import assert_allclose
from scipy import stats


def survey():
    """Six strata of four or five units, whose numbers repeat from one stratum to the next."""
    frame = simulated(900)
    h = frame.index % 6
    units = (frame.index // 6) % (4 + h % 2)
    return frame.assign(h=h, id=units, p=1 + frame.index % 7, N=8 + 3 * h, rate=0.1 + h / 10)


DESIGN = "--strata h --cluster id --pweight p"
LOGIT, OLS = "logit y w x", "regress c w x --method complete"
# From R's survey 4.1: svyglm and svyolr on svydesign(~id, strata = ~h, weights = ~p, nest = TRUE).
# Each has the slopes and then the constant or first cut, their standard errors, and our df.
R = [
    (f"{LOGIT} {DESIGN}", [0.9748822362, 0.9230696023, 0.4472561864],
     [0.1348378984, 0.1676009541, 0.1698067944], 21),
    (f"{LOGIT} {DESIGN} --fpc N", [0.9748822362, 0.9230696023, 0.4472561864],
     [0.1118763305, 0.1375458511, 0.1314950711], 21),
    (f"{OLS} {DESIGN} --fpc N --subpop z>0&!(h==1&id==0)",
     [0.5385031904, 0.5572103361, 0.2606724533],
     [0.05302065605, 0.08127372642, 0.07257557309], 21),
    (f"{OLS} --strata h --pweight p --fpc rate", [0.5473664283, 0.6585862015, 0.3231347846],
     [0.03567556553, 0.04525062534, 0.04190279799], 894),
]  # fmt: skip


def fitted(cli, frame, words):
    command, rest = words.split(" ", 1)
    return cli.json(command, frame, rest)


@pytest.mark.parametrize(("words", "coef", "se", "df"), R)
def test_designs_against_r(cli, words, coef, se, df):
    estimates = fitted(cli, survey(), words)["estimates"]
    assert_allclose([estimates["coef"], estimates["se"]], [coef, se], rtol=1e-7)
    assert estimates["df"] == [df] * 3


def test_an_ordered_logit_against_svyolr(cli):
    """R finds its Hessian by differences, so it has fewer digits."""
    estimates = fitted(cli, survey(), f"ologit g w x {DESIGN}")["estimates"]
    coef = [-0.04409818147, 0.1440211969, -0.753963889, 0.6679537878]
    assert_allclose(estimates["coef"], coef, rtol=1e-5)
    assert_allclose(
        estimates["se"], [0.08331911717, 0.1050453368, 0.1106178858, 0.1022585218], 1e-4
    )


@pytest.mark.parametrize(
    ("rule", "se"),
    [
        ("certainty", [0.037682831, 0.03127915966, 0.05731752466]),
        ("centered", [0.03887895674, 0.03178415431, 0.05779665052]),
        ("scaled", [0.04127947314, 0.03426460265, 0.06278820239]),
    ],
)
def test_a_stratum_with_one_unit(cli, rule, se):
    """R's survey.lonely.psu calls the rules certainty, adjust and average."""
    words = f"-y c -x z,x {DESIGN} --if h!=2|id==0"
    message = cli.fails(3, "regress", survey(), words)
    assert all(part in message for part in ("stratum 2", "--subpop", "--singleunit"))
    estimates = cli.json("regress", survey(), words, "--singleunit", rule)["estimates"]
    assert_allclose(estimates["se"], se, rtol=1e-7)
    assert estimates["df"][0] == 18


EVERY_ESTIMATOR = [
    *(f"fit y w x --method {method}" for method in ("efficient", "rao", "ml", "dummy")),
    *(f"regress c w x --method {method}" for method in ("gmm", "gls", "conniffe", "ml")),
    "tobit c w x --auto --margins",
    "probit y x --ancillary z",
    "heckman w x --select-x x,z",
    "heckman w x --select-x x,z --method twostep",
]


@pytest.mark.parametrize("words", EVERY_ESTIMATOR)
def test_one_stratum_is_a_clustered_sample_and_a_fraction_scales_it(cli, words):
    frame = survey().assign(id=lambda f: f.index % 30, one=1, rate=0.36)
    clustered = fitted(cli, frame, f"{words} --cluster id --pweight p")
    sampled = fitted(cli, frame, f"{words} --cluster id --pweight p --strata one --fpc rate")
    for block in ("estimates", "complete_case", "margins"):
        if clustered.get(block):
            se = [np.array(result[block]["se"], dtype=float) for result in (sampled, clustered)]
            # The moments of GMM, unlike scores, do not sum to zero, so their centring shows.
            assert_allclose(se[0], 0.8 * se[1], rtol=0.01 if "gmm" in words else 1e-6)
            assert set(sampled[block]["df"]) == set(clustered[block]["df"]) == {29}
    for test in (test for test in clustered["tests"].values() if test["df"]):
        q = test["df"]
        f = test["statistic"] * (30 - q) / (q * 29)
        assert_allclose([test["f_statistic"], test["p_value"]], [f, stats.f.sf(f, q, 30 - q)])


def test_degrees_of_freedom_count_the_clusters_that_show_w(cli):
    frame = survey().assign(id=lambda f: f.index % 50, w=lambda f: f.w.where(f.id < 5))
    for words in ("fit y w x", "fit y w x --method ml", "regress c w x"):
        result = fitted(cli, frame, f"{words} --cluster id")
        assert result["estimates"]["df"][0] == 4
        assert "only 5 clusters" in result["warnings"][-1]["text"]


def test_the_bootstrap_resamples_within_strata(cli):
    frame = survey().assign(c=lambda f: f.c + 2 * f.h)
    words = f"{OLS} {DESIGN} --fpc N"
    linearised = by_term(fitted(cli, frame, words)["estimates"])
    drawn = by_term(fitted(cli, frame, f"{words} --vce bootstrap --reps 300")["estimates"])
    assert_allclose([*drawn.values()], [*linearised.values()], rtol=0.12)


@pytest.mark.parametrize(
    ("code", "options", "problem"),
    [
        (2, "--strata h --vce oim", "not valid with --strata"),
        (2, "--subpop z>0 --fweight p", "goes with --pweight"),
        (2, "--strata h --method mi", "Rubin"),
        (2, "--singleunit scaled", "goes with --strata"),
        (2, "--strata h --scheduler local", "not available with --scheduler"),
        (3, "--strata h --fpc p", "varies within stratum"),
        (3, "--strata h --fpc N", "which has 150 sampled units"),
        (3, "--strata h --cluster h", "No stratum has two"),
        (3, "--subpop z>99", "outside --subpop"),
    ],
)
def test_refusals(cli, code, options, problem):
    assert problem in cli.fails(code, survey(), "y w x", options)


def test_sampling_weights_cost_no_degrees_of_freedom(cli):
    """Release 1 took k from the sum of the weights, which here is about 12 on the complete rows."""
    frame = simulated(1200).assign(p=lambda f: np.where(f.w.isna(), 100, 1))
    weighted, plain = (cli.json(frame, "y w x i.g z --first", more) for more in ("--pweight p", ""))
    assert_allclose(weighted["chesher"]["coef"], plain["chesher"]["coef"], rtol=1e-9)
    assert cli.json("regress", frame, "c w x i.g z --method gls --pweight p")["warnings"] == []
