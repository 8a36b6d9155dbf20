"""Against lme4, and for what that lacks against the dense likelihood's numerical derivatives."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_numbers, by_term
from numpy.testing import assert_allclose
from panels import FROM_R, PART, stacked

from probitmiss_cli import mixed
from probitmiss_cli.numerics.newton import jacobian

RANDOM = {"intercept": None, "slope": "exper", "slopes": "exper union", "not_fixed": "time"}
RANDOM |= {"apart": "exper", "slopes_apart": "exper union"}
MODEL = "lwage exper union educ --group nr --random exper"


def fit(frame=PART, observed="exper union educ", random="exper", **options):
    return mixed(frame, depvar="lwage", observed=observed, group="nr", random=random, **options)


def keys(result):
    return [doubt.key for doubt in result.warnings]


@pytest.mark.parametrize("reml", [False, True])
@pytest.mark.parametrize("name", RANDOM)
def test_against_lme4(name, reml):
    covariance = "independent" if name.endswith("apart") else None
    result = fit(random=RANDOM[name], covariance=covariance, reml=reml, predict=True)
    theirs = FROM_R["mixed"][name + "_reml" * reml]
    assert_allclose(result.estimates.coef, theirs["coef"], rtol=1e-5)
    assert_allclose(result.estimates.se[:4], theirs["se"], rtol=1e-5)
    assert_allclose(result.log_likelihood, theirs["log_likelihood"], rtol=1e-9)
    assert_allclose(result.fit_statistics["aic"], theirs["aic"], rtol=1e-9)
    assert_allclose(result.predicted[:3].T, [theirs["predicted"], theirs["predicted_se"]], 1e-5)


class Dense:
    """The model of `fit`, with each group's whole variance matrix, in the terms as reported."""

    def __init__(self, frame):
        columns = frame.assign(one=1.0)[["exper", "union", "educ", "one", "lwage"]]
        self.groups = [rows.to_numpy(float) for _, rows in columns.groupby(frame.nr)]

    def parts(self, components):
        intercept, slope, *correlation, sigma = components
        both = intercept * slope * sum(correlation)
        for rows in self.groups:
            z = rows[:, [3, 0]]
            v = z @ [[intercept**2, both], [both, slope**2]] @ z.T + sigma**2 * np.eye(len(z))
            yield np.linalg.slogdet(v)[1], rows.T @ np.linalg.solve(v, rows)

    def by_group(self, coef):
        e = np.r_[-coef[:4], 1]
        return np.array([-(log + e @ cross @ e) / 2 for log, cross in self.parts(coef[4:])])

    def profiled(self, components, reml):
        log, cross = map(sum, zip(*self.parts(components), strict=True))
        of_x, of_all = (np.linalg.slogdet(m)[1] for m in (cross[:4, :4], cross))
        return -(log + np.exp(of_all - of_x) + reml * of_x) / 2


@pytest.mark.parametrize("covariance", ["unstructured", "independent"])
@pytest.mark.parametrize("reml", [False, True])
def test_errors_of_the_components_are_from_the_observed_information(reml, covariance):
    frame = PART[PART.nr < 800]
    estimates, dense = fit(frame, reml=reml, covariance=covariance).estimates, Dense(frame)

    def gradient(point):
        return jacobian(lambda at: dense.profiled(at, reml), point, 1e-4)

    variance = np.linalg.inv(-jacobian(gradient, estimates.coef[4:], 1e-4))
    assert_allclose(estimates.vcov[4:, 4:], variance, rtol=1e-3)


def test_intervals_stay_in_range_also_from_a_saved_result(cli):
    terms = by_term(cli.json("mixed", PART, MODEL, "-o fit.json")["estimates"])
    cli.ok("table fit.json -o fit.csv")
    ends = pd.read_csv("fit.csv", index_col="term")[["conf.low", "conf.high"]]
    (sd, of_sd), (r, of_r) = terms["/sd:exper"], terms["/corr:_cons:exper"]
    z = 1.959963985 * np.array([-1, 1])
    assert_allclose(ends.loc["/sd:exper"], sd * np.exp(z * of_sd / sd))
    assert_allclose(ends.loc["/corr:_cons:exper"], np.tanh(np.arctanh(r) + z * of_r / (1 - r**2)))


@pytest.mark.parametrize("covariance", ["unstructured", "independent"])
@pytest.mark.parametrize("cluster", ["nr", "town"])
def test_robust_errors_are_the_sandwich_of_whole_groups(cluster, covariance):
    plain = fit(covariance=covariance).estimates
    scores = pd.DataFrame(jacobian(Dense(PART).by_group, plain.coef, 1e-6))
    totals = scores.groupby(PART.groupby("nr")[cluster].first().to_numpy()).sum().to_numpy()
    expected = plain.vcov @ totals.T @ totals @ plain.vcov * len(totals) / (len(totals) - 1)
    errors = {"vce": "robust"} if cluster == "nr" else {"cluster": cluster}
    result = fit(covariance=covariance, **errors)
    assert_allclose(result.estimates.vcov, expected, rtol=1e-5, atol=1e-11)
    assert (result.sample["cluster"], result.estimates.df[0]) == (cluster, len(totals) - 1)


@pytest.mark.parametrize("more", ["--reml", "--vce robust", "--vce bootstrap --reps 5"])
def test_frequency_weights_repeat_rows_within_their_group(cli, more):
    weighted = cli.json("mixed", PART, MODEL, "--fweight w", more)
    repeated = cli.json("mixed", PART.loc[PART.index.repeat(PART.w)], MODEL, more)
    assert_same_numbers(weighted, repeated, 1e-7)


def test_sampling_weights_repeat_whole_groups():
    copies = PART.loc[PART.index.repeat(PART.gw)].assign(man=lambda rows: rows.nr)
    copies["nr"] = 10 * copies.man + copies.groupby(level=0).cumcount()
    weighted, repeated = fit(pweight="gw").estimates, fit(copies, cluster="man").estimates
    assert_allclose([weighted.coef, weighted.se], [repeated.coef, repeated.se], rtol=1e-7)


def test_the_bootstrap_and_the_jackknife_agree_with_the_sandwich():
    drawn = fit(vce="bootstrap", reps=100, reml=True).estimates
    assert_allclose(drawn.se[:4], fit(vce="robust", reml=True).estimates.se[:4], rtol=0.2)
    left_out = {f"r{town}": PART.gw * (PART.town != town) * 29 / 28 for town in set(PART.town)}
    jackknife = fit(
        PART.assign(**left_out), pweight="gw", replicates="r*", replicate_type="jackknife"
    )
    assert_allclose(
        jackknife.estimates.se[:2], fit(pweight="gw", cluster="town").estimates.se[:2], 0.1
    )


def test_the_origin_and_units_of_a_slope_do_not_matter():
    moved, plain = fit(PART.assign(exper=1e6 + 1000 * PART.exper)), fit()
    assert_allclose(moved.log_likelihood, plain.log_likelihood, rtol=1e-9)
    for term in ("exper", "/sd:exper"):
        own, other = (np.array(by_term(each.estimates)[term]) for each in (moved, plain))
        assert_allclose(1000 * own, other, rtol=1e-6)


def test_a_factor_or_a_product_may_have_a_random_slope():
    frame = PART.assign(member=PART.union.map({0: "no", 1: "yes"}), both=PART.union * PART.exper)
    text, number = fit(frame, "exper member", "member"), fit(frame, "exper union", "union")
    assert text.estimates.terms[3:6] == ("/sd:_cons", "/sd:yes.member", "/corr:_cons:yes.member")
    assert_allclose(text.estimates.coef, number.estimates.coef)
    product, column = fit(random="c.union#c.exper"), fit(frame, random="both")
    assert_allclose(product.estimates.coef, column.estimates.coef)


def test_margins_and_the_test_against_ols():
    result = fit(observed="c.exper##c.exper", random=None, margins=True)
    weights = np.array([1, 2 * PART.exper.mean()])
    assert_allclose(result.margins.coef, weights @ result.estimates.coef[:2])
    assert_allclose(result.margins.se**2, weights @ result.estimates.vcov[:2, :2] @ weights, 1e-6)
    squares = np.polyfit(PART.exper, PART.lwage, 2, full=True)[1][0]
    of_ols = -len(PART) * (np.log(2 * np.pi * squares / len(PART)) + 1) / 2
    assert_allclose(result.tests["random"].statistic, 2 * (result.log_likelihood - of_ols))


def alike(intercepts, slopes=0.0):
    """Groups whose own least-squares lines differ by just these amounts."""
    random, x = np.random.default_rng(0), np.arange(6.0) - 2.5
    noise, effects = random.standard_normal((40, 6)), random.standard_normal((40, 1))
    noise -= noise.mean(axis=1, keepdims=True) + np.outer(noise @ x, x) / (x @ x)
    y = x + noise + effects * (intercepts + slopes * x)
    return pd.DataFrame({"lwage": y.ravel(), "exper": np.tile(x, 40), "nr": np.arange(240) // 6})


def test_a_variance_at_zero(cli):
    result = fit(alike(0), "exper")
    assert keys(result) == ["variance_at_zero"]
    assert_allclose(result.estimates.coef[2:5], [0, 0, np.nan])
    assert np.isnan(result.estimates.se).tolist() == [False, False, True, True, True, False]
    cli.ok("mixed", alike(0), "lwage exper --group nr --random exper -o a.json -o a.tex")
    assert "/sd:_cons and /sd:exper is zero" in " ".join(cli.ok("table a.json").out.split())


def test_one_of_two_independent_effects_at_zero(cli):
    words = "lwage exper --group nr --random exper --covariance independent -o a.json"
    result = cli.json("mixed", alike(1), words)
    assert [doubt["key"] for doubt in result["warnings"]] == ["variance_at_zero"]
    terms, alone = by_term(result["estimates"]), by_term(fit(alike(1), "exper", None).estimates)
    assert terms["/sd:exper"] == (0, None)
    assert_allclose(terms["/sd:_cons"], alone["/sd:_cons"], rtol=1e-6)
    assert "independent random slopes" in " ".join(cli.ok("table a.json --paragraph").out.split())


def test_an_independent_slope_is_found_though_its_variable_is_far_from_zero():
    """A lower maximum has no slope at all. The slopes of the groups' own lines have an sd of 5."""
    frame = alike(0, 5).assign(exper=lambda rows: rows.exper + 200)
    own = frame.groupby("nr").apply(lambda rows: np.polyfit(rows.exper, rows.lwage, 1)[0])
    terms = by_term(fit(frame, "exper", covariance="independent").estimates)
    assert_allclose(terms["/sd:exper"][0], own.std(ddof=0), rtol=0.05)


def test_a_correlation_at_one():
    result = fit(alike(1, -0.5), "exper")
    assert keys(result) == ["correlation_at_one"]
    assert_allclose(by_term(result.estimates)["/corr:_cons:exper"], [-1, np.nan])


def test_one_imputation_on_the_boundary_does_not_take_the_others_with_it():
    copies = [alike(size) for size in (0, 1, 1.1, 1.2)]
    each = [by_term(fit(copy, "exper", None).estimates)["/sd:_cons"] for copy in copies]
    sd, se = np.array(each).T
    result = fit(stacked(copies), "exper", None)
    pooled = np.sqrt(np.mean(sd**2))
    total = np.mean((2 * sd * se)[1:] ** 2) + np.var(sd**2, ddof=1) * 5 / 4
    assert_allclose(by_term(result.estimates)["/sd:_cons"], [pooled, np.sqrt(total) / 2 / pooled])
    assert any("boundary in /sd:_cons" in note for note in result.notes)
    away = fit(stacked(copies[1:]), "exper", None)
    assert_allclose(by_term(away.estimates)["/sd:_cons"][0], np.exp(np.log(sd[1:]).mean()))


@pytest.mark.parametrize("sizes", [(0, 1e-3), (0, 1, 1.2)])
def test_pooling_survives_undefined_and_perfect_correlations(cli, sizes):
    frame = stacked([alike(size, size / 2) for size in sizes])
    words = "lwage exper --group nr --random exper --margins --lincom 2*exper"
    result = cli.json("mixed", frame, words)
    assert by_term(result["estimates"])["/corr:_cons:exper"] == (1 if sizes[2:] else None, None)
    assert result["estimates"]["se"][0] > 0
    assert result["tests"]["model"]["p_value"] < 0.001
    assert "nan" not in cli.ok("mixed", frame, words).out


def test_gaps_in_a_random_slope_are_imputed():
    # Every tenth row of a sorted panel would be no gap at random: it would spare the odd years.
    gaps = np.random.default_rng(0).random(len(PART)) < 0.1
    frame = PART.assign(exper=PART.exper.mask(gaps))
    result, whole = fit(frame, auto=True, imputations=3), fit().estimates
    assert (result.method, result.n) == ("chained", len(PART))
    assert (np.abs(result.estimates.coef - whole.coef) < 2 * whole.se).all()
    assert_allclose(result.complete_case.coef, fit(frame).estimates.coef)


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        ("lwage exper union educ || nr: exper, reml", "--reml --covariance independent"),
        ("lwage exper union educ || nr: exper, covariance(ind)", "--covariance independent"),
        ("mixed lwage exper union educ if year > 1980 || nr:exper, cov(un) mle", "--if year>1980"),
        (
            "lwage exper union educ, nocons || nr: exper, cov(un) vce(robust)",
            "--noconstant --vce robust",
        ),
        ("lwage exper union educ || nr: exper, pweight(gw) cov(unstr)", "--pweight gw"),
    ],
)
def test_statas_line(cli, line, flags):
    assert_same_numbers(cli.json("mixed", PART, [line]), cli.json("mixed", PART, MODEL, flags))


@pytest.mark.parametrize(
    ("code", "words", "message"),
    [
        (2, "lwage exper", "--group"),
        (2, "lwage exper --group nr,town", "one column"),
        (2, f"{MODEL} --vce hc3", "--vce hc3 is for least squares"),
        (2, f"{MODEL} --reml --pweight gw", "--reml is not valid with --pweight"),
        (2, "lwage exper --group nr --random i.job", "among the fixed terms"),
        (2, "lwage i.year --group year", "both fixed and random"),
        (2, "lwage exper --group nr --random lwage", "is the outcome"),
        (2, ["lwage exper || town: || nr:"], "one level"),
        (2, ["lwage exper || nr: exper, cov(exch)"], "covariance(exch) is not supported"),
        (2, ["lwage exper || nr: exper", "--covariance", "unstructured"], "in the line alone"),
        (2, "lwage exper --group nr --covariance independent", "goes with --random"),
        (3, f"{MODEL} --pweight w", "the same in all rows of a group"),
        (3, f"{MODEL} --cluster year", "more than one cluster"),
        (4, "lwage exper --group id --gen id=_n", "has one row"),
        (4, "lwage exper --group black --if black==0", "has one value"),
        (4, "lwage black --group nr --random black", "varies too little within"),
        (4, "educ exper --group nr", "sigma is zero"),
        (4, f"{MODEL} --iterate 1", "did not converge"),
    ],
)
def test_refusals(cli, code, words, message):
    assert message in cli.fails(code, "mixed", PART, words)
