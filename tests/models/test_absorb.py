"""--absorb and --vce hc1|hc3, against R's lm with dummies and sandwich."""

import numpy as np
import pandas as pd
import pytest
from helpers import CARD, SAMPLES, assert_same_numbers, by_term
from numpy.testing import assert_allclose
from panels import FROM_R, PART, stacked

from probitmiss_cli import regress
from probitmiss_cli.numerics import absorption

R = FROM_R["absorb"]
MODELS = {
    "none": {},
    "none_weighted": {"pweight": "w"},
    "one": {"absorb": "nr"},
    "two": {"absorb": "year nr"},
    "three": {"absorb": "nr year job"},
    "weighted": {"absorb": "nr year", "pweight": "w"},
}


def fit(frame=PART, observed="union married", **options):
    return regress(frame, depvar="lwage", observed=observed, **options)


def keys(result):
    return [doubt.key for doubt in result.warnings]


@pytest.mark.parametrize("vce", ["oim", "robust", "hc1", "hc3"])
@pytest.mark.parametrize("name", MODELS)
def test_estimates_and_errors_are_those_of_dummies(name, vce):
    vce = "robust" if vce == "oim" and "pweight" in MODELS[name] else vce
    result, theirs = fit(**MODELS[name], vce=vce, method="complete"), R[name]
    assert_allclose(result.estimates.coef[:2], theirs["coef"], rtol=1e-9)
    assert_allclose(result.estimates.se[:2], theirs[vce], rtol=1e-9)
    assert result.estimates.df[0] == theirs["df"]
    assert_allclose(result.fit_statistics["r2"], theirs["r2"])
    if "absorb" in MODELS[name]:
        assert_allclose(result.details["r2_within"], theirs["within"])


def test_only_effects_that_cross_clusters_cost_degrees_of_freedom():
    assert_allclose(fit(absorb="nr", cluster="year").estimates.se[:2], R["one"]["by_year"])
    for name, counted in (("one", 3), ("two", 3 + 7)):
        factor = np.sqrt((len(PART) - 1) / (len(PART) - counted))
        result = fit(**MODELS[name], cluster="town")
        assert_allclose(result.estimates.se[:2], factor * np.array(R[name]["by_town"]))
        assert result.estimates.df[0] == PART.town.nunique() - 1


@pytest.mark.parametrize("name", MODELS)
def test_hc1_with_clusters_counts_every_coefficient_and_effect(name):
    result = fit(**MODELS[name], cluster="town", vce="hc1")
    assert_allclose(result.estimates.se[:2], R[name]["by_town_hc1"])
    assert result.estimates.df[0] == PART.town.nunique() - 1


@pytest.mark.parametrize(
    ("command", "errors", "flags"),
    [
        ("areg", "robust", "--vce hc1"),
        ("reghdfe", "vce(robust)", "--vce hc1"),
        ("areg", "vce(cluster town)", "--vce hc1 --cluster town"),
        ("areg", "r cl(town)", "--vce hc1 --cluster town"),
        ("reghdfe", "vce(cluster town)", "--cluster town"),
    ],
)
def test_the_lines_of_areg_and_reghdfe_have_their_errors(cli, command, errors, flags):
    typed = cli.json("regress", PART, [f"{command} lwage union, absorb(nr) {errors}"])
    assert_same_numbers(typed, cli.json("regress", PART, "lwage union --absorb nr", flags))


def test_a_survey_design():
    result = fit(absorb="nr", cluster="town", strata="stratum", pweight="w")
    assert_allclose(result.estimates.se[:2], R["survey"])
    assert not keys(result)


def test_averages_and_information_criteria():
    result = fit(absorb="nr year", predictions=True, margins=True, at="union=1")
    assert_allclose(result.predictions.coef, R["two"]["at_union"])
    assert_allclose(result.margins.se, R["two"]["oim"], rtol=1e-6)
    fitted = len(PART) - R["two"]["df"]
    assert_allclose(result.fit_statistics["aic"], 2 * fitted - 2 * R["two"]["log_likelihood"])


def test_a_mean_has_an_error_though_clusters_hold_the_effects():
    result = fit(observed=None, absorb="nr", cluster="nr", predictions=True)
    assert_allclose(result.predictions.se, fit(observed=None, cluster="nr").estimates.se)


@pytest.mark.parametrize("errors", [{"vce": "hc1"}, {"vce": "hc3"}, {"cluster": "nr"}])
def test_singletons_change_nothing(errors):
    # The first man's second row is alone only once the row of a unique year is gone.
    lone = PART[:4].assign(nr=[9001, 9001, 9002, 9003], year=[1970, 1980, 1981, 1982])
    result, without = (fit(f, absorb="nr year", **errors) for f in (pd.concat([lone, PART]), PART))
    assert_allclose(result.estimates.vcov, without.estimates.vcov, rtol=1e-8)
    assert (result.n, result.estimates.df[0]) == (len(PART), without.estimates.df[0])
    assert result.sample["dropped"] == {"alone in a level": 4}
    assert result.sample.get("n_clusters") == without.sample.get("n_clusters")


@pytest.mark.parametrize("limit", [0, 2000])
def test_sets_that_are_nested_or_not_connected(monkeypatch, limit):
    monkeypatch.setattr(absorption, "DIRECT_LEVELS", limit)
    frame = PART.assign(period=PART.year + 100 * (PART.town % 2))
    dummies = fit(frame, "union married i.nr i.period").estimates
    for sets in ("nr period", "nr period town"):
        result = fit(frame, absorb=sets).estimates
        assert result.df[0] == dummies.df[0]
        assert_allclose([result.coef[:2], result.se[:2]], [dummies.coef[:2], dummies.se[:2]])


@pytest.mark.parametrize("more", ["--vce hc3", "--absorb nr,year --vce hc3", "--absorb nr"])
def test_frequency_weights_are_repeated_rows(cli, more):
    weighted = cli.json("regress", PART, "lwage union married --fweight w", more)
    repeated = cli.json("regress", PART.loc[PART.index.repeat(PART.w)], "lwage union married", more)
    assert_same_numbers(weighted, repeated, 1e-8)


def test_absorbed_terms_are_omitted_and_have_no_margin():
    result = fit(observed="i.black##c.union educ exper", absorb="nr year", margins=True)
    assert result.sample["omitted"] == ["1.black", "educ", "exper"]
    assert any("absorb them: 1.black, educ and exper" in note for note in result.notes)
    margins = by_term(result.margins)
    assert np.isnan(margins["1.black"][0])
    assert np.isfinite(margins["union"][1])
    assert fit(observed="exper i.year", absorb="nr").sample["omitted"] == ["1987.year"]


def test_the_bootstrap_of_clusters_agrees_with_the_sandwich():
    drawn = fit(absorb="nr year", cluster="nr", vce="bootstrap", reps=150)
    assert_allclose(
        drawn.estimates.se[:2], fit(absorb="nr year", cluster="nr").estimates.se[:2], 0.15
    )
    assert not keys(drawn)
    assert keys(fit(absorb="nr", vce="robust")) == ["effects_uncounted"]


def test_statas_order_and_line(cli):
    flags = cli.json("regress", PART, "lwage union married --absorb nr,year --vce hc3")
    assert_allclose(flags["estimates"]["se"][:2], R["two"]["hc3"])
    for line in ("lwage union married, absorb(nr year)", "reghdfe lwage union married, a(nr year)"):
        assert_same_numbers(flags, cli.json("regress", PART, [f"{line} vce(hc3)"]))
    cli.ok("regress", PART, "lwage union married --absorb nr --vce hc1 -o fit.json")
    table = cli.ok("table fit.json").out
    assert all(words in table for words in ("Within R-squared", "Effects of nr", "HC1"))


def test_stacked_files_are_pooled(cli):
    random = np.random.default_rng(0)
    original = PART.assign(union=PART.union.mask(PART.index % 9 == 0))
    draws = (pd.Series(random.integers(2, size=len(PART))) for _ in range(3))
    copies = [original.fillna({"union": drawn}) for drawn in draws]
    frame = stacked([original, *copies], first=0)
    result = cli.json("regress", frame, "lwage union married --absorb nr --cluster nr")
    each = [fit(copy, absorb="nr", cluster="nr").estimates for copy in copies]
    coef, se = np.array([(one.coef, one.se) for one in each]).transpose(1, 0, 2)
    total = (se**2).mean(axis=0) + coef.var(axis=0, ddof=1) * 4 / 3
    assert_allclose(result["estimates"]["se"], np.sqrt(total))
    assert_allclose(result["complete_case"]["coef"], fit(original, absorb="nr").estimates.coef)
    assert result["details"]["r2_within"] > 0


@pytest.mark.parametrize("option", ["--vce hc3", "--absorb exper"])
def test_gaps_need_a_method_to_be_named(cli, option):
    model = ("regress", CARD, "lwage IQ educ", option)
    for more in ("", "--auto", "--method gmm"):
        message = cli.fails(2, *model, more)
        assert "--method complete" in message
        assert "--method chained" in message
    assert cli.json(*model, "--method complete")["n_complete"] > 2000
    assert cli.json(*model, "--method chained --imputations 2")["n"] > 3000


@pytest.mark.parametrize(
    ("code", "words", "message"),
    [
        (2, "regress lwage union --vce hc3 --cluster nr", "not hc3"),
        (2, "logit union married --vce hc1", "--vce hc1 is for least squares"),
        (2, "regress lwage union --vce hc3 --cluster nr", "not hc3"),
        (2, "regress lwage union --vce hc1 --strata stratum", "hc1 is not valid with --strata"),
        (2, "regress lwage union --absorb nr --noconstant", "Leave out --noconstant"),
        (4, "regress educ union --absorb nr", "does not vary apart from the effects of nr"),
        (4, "regress lwage union --absorb id --gen id=_n", "Every row is alone"),
        (4, "regress lwage union one --gen one=_n==3 --vce hc3", "row 3 of the data alone"),
    ],
)
def test_refusals(cli, code, words, message):
    command, rest = words.split(" ", 1)
    assert message in cli.fails(code, command, PART, rest)


def test_a_series_refuses_them(cli):
    model = ("regress", SAMPLES / "series.csv", "y w_sum --aux z --flow 4")
    assert "--vce hc1 is not valid with --flow" in cli.fails(2, *model, "--vce hc1")
    assert "--absorb is not valid with --flow" in cli.fails(2, *model, "--absorb t")


def test_rows_in_many_blocks_give_the_fit_to_deviations_from_the_means():
    random, n = np.random.default_rng(0), 70_000
    nr = np.r_[random.integers(5000, size=n - 50), 5000 + np.arange(50)][random.permutation(n)]
    frame = pd.DataFrame({"nr": nr, "x": random.normal(size=n) + nr % 7})
    frame["lwage"] = 0.5 * frame.x + nr % 3 + random.normal(size=n)
    kept = frame[frame.groupby("nr").x.transform("size") > 1]
    x, y = (kept[name] - kept.groupby("nr")[name].transform("mean") for name in ("x", "lwage"))
    slope = (x @ y) / (x @ x)
    totals = (x * (y - slope * x)).groupby(kept.nr).sum()
    factor = len(totals) / (len(totals) - 1) * (len(x) - 1) / (len(x) - 2)
    result = fit(frame, "x", absorb="nr", cluster="nr")
    assert result.n == len(kept)
    assert_allclose(result.estimates.coef[0], slope, rtol=1e-10)
    assert_allclose(result.estimates.se[0], np.sqrt(factor * totals @ totals) / (x @ x), rtol=1e-9)


def test_a_draw_in_which_a_term_is_absorbed_is_left_out():
    """The term varies in one cluster. Without that, rounding is all that is left of it."""
    first = PART.nr == PART.nr.iloc[0]
    frame = PART.assign(rare=first * (PART.year - PART.year[first].mean()) / 7)
    drawn = fit(frame, "union rare", absorb="nr", cluster="nr", vce="bootstrap", reps=60)
    assert "Nothing is left of rare apart from the effects of nr" in drawn.notes[-1]
    assert drawn.estimates.se[1] < 1


def test_the_effects_of_a_pair_of_columns(cli):
    frame = PART.assign(race=PART.black.map({0: "other", 1: "black"}))
    assert "group(a, b)" in cli.fails(2, "regress", frame, "lwage union --absorb race#year")
    pairs = cli.json("regress", frame, "lwage union --absorb both --gen both=group(race,year)")
    dummies = cli.json("regress", frame, "lwage union i.race##i.year")
    assert_allclose(*(by_term(each["estimates"])["union"] for each in (pairs, dummies)))


def test_the_line_of_xtreg_is_told_the_way(cli):
    assert "absorb(id)" in cli.fails(2, "regress", PART, ["xtreg lwage union, fe"])
