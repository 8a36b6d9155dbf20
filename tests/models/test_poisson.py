"""Against R's glm, sandwich and survey."""

import io

import numpy as np
import pandas as pd
import pytest
from against_r import (
    VARIANCES,
    R,
    assert_all_that_follows_matches,
    assert_matches,
    stacked,
    survey,
    warned,
)
from helpers import MROZ, assert_same_numbers
from numpy.testing import assert_allclose

from probitmiss_cli import poisson

RATES = {"depvar": "tvhours", "observed": "educ i.female", "exposure": "prestige"}
RISKS = {"depvar": "vhappy", "observed": "educ female"}


@pytest.mark.parametrize("kind", VARIANCES)
def test_estimates_and_errors(kind):
    assert_matches(poisson(survey(), **RATES, **VARIANCES[kind]).estimates, R["poisson"][kind])


def test_margins_and_predictions_use_each_rows_exposure():
    result = poisson(survey(), **RATES, margins=True, predictions=True, predict=True)
    assert_all_that_follows_matches(result, R["poisson"])
    new = pd.DataFrame({"educ": 12, "female": 1, "prestige": [1, 1000, 0, np.nan]})
    one, *others = poisson(survey(), **RATES, newdata=new).predicted.prediction
    assert_allclose(one, np.exp(result.estimates.coef @ [12, 1, 1]))
    assert_allclose(others, [1000 * one, 0, np.nan])


def test_at_sets_the_exposure_to_give_rates():
    frame = survey().dropna(subset=["tvhours", "educ", "prestige"])
    result = poisson(frame, **RATES, margins=True, predictions=True, at="prestige=1,1000")
    x = frame[["educ", "female"]].assign(one=1).to_numpy()
    rates = np.exp(x @ result.estimates.coef)
    slopes = rates @ x / len(x)
    expected = np.outer([rates.mean(), np.sqrt(slopes @ result.estimates.vcov @ slopes)], [1, 1000])
    assert_allclose([result.predictions.coef, result.predictions.se], expected)
    assert_allclose(result.margins.coef[:2], result.estimates.coef[0] * expected[0], rtol=1e-6)


def test_an_offset_is_a_log_exposure_and_statas_line_takes_either(cli):
    flags = cli.json("poisson", MROZ, "kidsge6 educ --exposure age")
    assert_same_numbers(flags, cli.json("poisson", MROZ, ["poisson kidsge6 educ, e(age) irr"]))
    logged = cli.json("poisson", MROZ, ["kidsge6 educ, off(t)", "--gen", "t = ln(age)"])
    assert_same_numbers(flags, logged)
    table = cli.ok("poisson", MROZ, "kidsge6 educ --exposure age --irr --format markdown").out
    assert "Rate ratio (95% CI)" in table
    assert "Exposure: age." in table


def test_frequency_weights_are_repeated_rows(cli, mroz):
    times, model = mroz.assign(times=1 + mroz.city), "kidsge6 educ --exposure age --vce robust"
    repeated = cli.json("poisson", times.loc[times.index.repeat(times.times)], model)
    assert_same_numbers(cli.json("poisson", times, model, "--fweight times"), repeated)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_outcomes_units_move_only_the_constant(scale):
    result = poisson(survey().assign(tvhours=survey().tvhours * scale), **RATES, vce="robust")
    theirs = R["poisson"]["robust"]
    assert_matches(
        result.estimates, theirs | {"coef": np.add(theirs["coef"], [0, 0, np.log(scale)])}
    )


@pytest.mark.parametrize(
    ("coding", "event"),
    [({0: 0, 1: 1}, None), ({0: "No", 1: "Yes"}, None), ({0: "b", 1: "a"}, "a"), ({0: 5, 1: 2}, 2)],
)
def test_a_binary_outcome_gives_risk_ratios_with_robust_errors(coding, event):
    result = poisson(survey().assign(vhappy=survey().vhappy.map(coding)), **RISKS, event=event)
    assert_matches(result.estimates, R["poisson"]["risks"])
    assert (result.vce, warned(result)) == ("robust", [])
    assert "Risk ratio" in str(result)
    assert f"{np.exp(result.estimates.coef[0]):.6f}" in str(result)


def test_what_is_asked_overrides_that():
    conventional = poisson(survey(), **RISKS, vce="oim")
    assert conventional.vce == "oim"
    assert (conventional.estimates.se > 1.1 * np.array(R["poisson"]["risks"]["se"])).all()
    assert "too large" in conventional.notes[-1]
    assert "Coef." in str(poisson(survey(), **RISKS, coef=True))
    in_time = poisson(survey(), **RISKS, exposure="prestige", eform=True)
    assert in_time.vce == "oim"
    assert "Rate ratio" in str(in_time)


def test_csv_holds_ratios_only_if_asked(cli):
    def estimate(*more):
        ran = cli.ok("poisson", MROZ, "inlf educ kidslt6 exper --format csv", *more)
        assert "The fitted risk is above 1 in" in ran.err
        return pd.read_csv(io.StringIO(ran.out)).estimate[0]

    assert_allclose(np.exp(estimate()), estimate("--irr"))


def test_risk_ratios_are_pooled_with_robust_errors():
    result = poisson(stacked([survey()] * 2), **RISKS)
    assert_matches(result.estimates, R["poisson"]["risks"])
    assert (result.vce, result.imputation["m"]) == ("robust", 2)
    assert "Risk ratio" in str(result)


def test_overdispersion_is_warned_of_where_it_spoils_the_errors():
    (doubt,) = poisson(survey(), **RATES).warnings
    assert doubt.key == "overdispersion"
    assert f"is {R['poisson']['pearson']:.2f} times" in doubt.text
    assert not warned(poisson(survey(), **RATES, vce="robust"))
    random = np.random.default_rng(0)
    for x in random.standard_normal((10, 500)):
        frame = pd.DataFrame({"x": x, "y": random.poisson(np.exp(x / 2))})
        assert not warned(poisson(frame, depvar="y", observed="x"))


@pytest.mark.parametrize(
    ("code", "model", "message"),
    [
        (3, "less educ", "cannot be negative, and less is as low as -1"),
        (4, "none educ", "is 0 in all 753 rows"),
        (4, "kidsge6 educ kids", "kidsge6 = 0 is predicted perfectly"),
        (3, "kidsge6 educ --exposure hours", "--if 'hours > 0'"),
        (2, "kidsge6 educ --exposure age --predictions --at age=0", "must be above 0"),
        (2, "kidsge6 educ --offset age --predictions --at age=1000", "and below 200"),
        (3, "kidsge6 educ --offset hours", "Use --exposure"),
        (2, "kidsge6 educ --exposure age --offset age", "not both"),
        (2, "kidsge6 educ --exposure age,faminc", "takes one column"),
        (3, "place educ", "Say which counts as 1 with --event"),
        (2, "inlf educ --coef --irr", "not both"),
    ],
)
def test_refusals(cli, mroz, code, model, message):
    frame = mroz.assign(less=mroz.kids - 1, none=0, place=mroz.city.map({0: "farm", 1: "town"}))
    assert message in cli.fails(code, "poisson", frame, model)


def test_the_advice_on_stsets_scale_is_given_for_stset_alone(cli):
    assert "Leave it out" in cli.fails(2, "poisson", MROZ, ["kidsge6 educ, scale(x2)"])
    assert "Divide the times" in cli.fails(2, "stcox", MROZ, ["stset age, scale(12); stcox educ"])
