"""Splines as terms. The figures are those of tests/fixtures/splines/make.R."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import CARD, MROZ, ROOT, SAMPLES, assert_same_numbers, by_term, simulated
from numpy.testing import assert_allclose

import probitmiss_cli as pm
from probitmiss_cli.inference.predicting.grid import curve_points
from probitmiss_cli.numerics.splines import bend
from probitmiss_cli.sample.columns.design_matrix import Spline

R = json.loads((ROOT / "tests/fixtures/splines/reference.json").read_text())
STACK = SAMPLES / "card_imputed.csv"
BY_CITY = "rcs4.age##i.city educ"


def by_hand(frame, name, knots):
    """The frame with a spline's further columns as b2, b3, ..."""
    columns = range(2, len(knots))
    return frame.assign(**{f"b{j}": bend(frame[name].to_numpy(), knots, j) for j in columns})


def pairs(block):
    return np.array(list(by_term(block).values()))


@pytest.mark.parametrize("count", "34567")
def test_a_regression_matches_harrells_columns_and_rs_natural_spline(mroz, count):
    term, expected = f"rcs{count}.nwifeinc", R["linear"][count]
    result = pm.regress(
        mroz, depvar="hours", observed=[term, "educ"], test=["nwifeinc", term], predict=True
    )
    assert_allclose(result.sample["knots"]["nwifeinc"], expected["knots"], rtol=1e-9)
    assert_allclose(result.estimates.coef, expected["coef"], rtol=1e-6)
    assert_allclose(result.estimates.se, expected["se"], rtol=1e-6)
    assert_allclose(result.predicted["prediction"][:10], expected["fitted"], rtol=1e-8)
    nonlinear = result.tests["nonlinear:nwifeinc"]
    assert nonlinear.df == int(count) - 2
    assert_allclose(nonlinear.f_statistic, expected["nonlinear"], rtol=1e-6)
    assert result.tests["wald1"] == result.tests["wald2"]
    assert_allclose(result.tests["wald1"].f_statistic, expected["whole"], rtol=1e-6)


def test_a_logit_with_an_interaction_matches_r_in_all_that_follows_from_it(mroz):
    expected = R["logit"]
    new = pd.DataFrame(expected["new"])
    result = pm.logit(mroz, depvar="inlf", observed=BY_CITY, margins=True, newdata=new)
    assert_allclose(result.log_likelihood, expected["log_likelihood"], rtol=1e-10)
    assert result.tests["nonlinear:age"].df == 4
    assert_allclose(result.tests["nonlinear:age"].statistic, expected["nonlinear"], rtol=1e-6)
    assert_allclose(result.predicted["prediction"], expected["prediction"], rtol=1e-6)
    assert_allclose(result.predicted["std.error"], expected["se"], rtol=1e-6)
    assert result.margins.terms == ("age", "1.city", "educ")
    assert_allclose(by_term(result.margins)["age"], expected["margin"], rtol=1e-5)
    curve = pm.logit(mroz, depvar="inlf", observed=BY_CITY, predictions=True, at="age=30(15)60")
    assert_allclose(pairs(curve.predictions), expected["at"], rtol=1e-6)


@pytest.mark.parametrize(
    ("command", "data", "words"),
    [
        ("poisson", "mroz", "kidsge6 rcs4.age educ"),
        ("nbreg", "mroz", "exper rcs4.age educ"),
        ("mlogit", "mroz", "few rcs4.age educ --gen few=min(kidsge6,2) --baseoutcome 0"),
        ("stcox", "lung", "time rcs4.age sex --failure status==2"),
        ("regress", "wagepan", "lwage rcs4.exper union --absorb nr"),
        ("mixed", "wagepan", "lwage rcs4.exper union --group nr"),
    ],
)
def test_every_other_model_matches_r(cli, command, data, words):
    result, expected = cli.json(command, SAMPLES / f"{data}.csv", words), R["models"][command]
    _, spline, last, *_ = words.split()
    terms = by_term(result["estimates"])
    coef, se = np.array([pair for term, pair in terms.items() if term.endswith(last)]).T
    test = result["tests"][spline.replace("rcs4.", "nonlinear:")]
    found = {"coef": coef, "se": se, "nonlinear": test["statistic"]}
    for name, value in expected.items():
        assert_allclose(found[name], value, rtol=1e-5)


def test_imputations_share_the_knots_of_the_original_and_pool_as_in_mice():
    result, expected = pm.regress(STACK, depvar="lwage", observed="rcs4.IQ educ"), R["pooled"]
    assert_allclose(result.sample["knots"]["IQ"], expected["knots"])
    assert_allclose(result.estimates.coef, expected["coef"], rtol=1e-7)
    assert_allclose(result.estimates.se, expected["se"], rtol=1e-7)
    assert_allclose(result.tests["nonlinear:IQ"].f_statistic, expected["nonlinear"], rtol=1e-7)
    halved = pm.regress(STACK, depvar="lwage", observed="rcs4.half educ", gen="half = IQ / 2")
    assert_allclose(halved.sample["knots"]["half"], np.array(expected["knots"]) / 2)


def test_a_filter_on_an_imputed_variable_does_not_move_the_knots_between_imputations():
    model = {"where": "IQ > 95"}
    result = pm.regress(STACK, depvar="lwage", observed="rcs3.age", gen="age = `.id`", **model)
    frame = by_hand(pd.read_csv(STACK).eval("age = `.id`"), "age", result.sample["knots"]["age"])
    expected = pm.regress(frame, depvar="lwage", observed="age b2", **model)
    assert_allclose(pairs(result.estimates), pairs(expected.estimates), rtol=1e-8)


def test_knots_follow_filters_and_frequencies_but_not_other_gaps_or_sampling_weights(card):
    def knots(frame, terms="rcs5.KWW", **options):
        return pm.regress(frame, depvar="lwage", observed=terms, **options).sample["knots"]["KWW"]

    card = card.assign(KWW=card.KWW + card.index / 4000, times=card.index % 4)
    assert knots(card) == knots(card, "rcs5.KWW IQ") == knots(card, pweight="weight")
    assert knots(card, where="black") == knots(card[card.black == 1]) != knots(card)
    assert knots(card, fweight="times") == knots(card.loc[card.index.repeat(card.times)])


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("fit", "-y y --method efficient"),
        ("fit", "-y y --method ml"),
        ("fit", "-y y --method mi --imputations 3"),
        ("regress", "-y c --method gmm --vce bootstrap --reps 20"),
        ("tobit", "-y c --ll 0"),
    ],
)
def test_a_spline_of_a_complete_variable_is_its_columns_under_any_method(cli, command, options):
    frame = simulated(300)
    result = cli.json(command, frame, options, "-w w -x rcs4.x")
    frame = by_hand(frame, "x", result["sample"]["knots"]["x"])
    expected = cli.json(command, frame, options, "-w w -x x,b2,b3 --test b2,b3")
    assert_allclose(pairs(result["estimates"]), pairs(expected["estimates"]), rtol=1e-6)
    tests = result["tests"]["nonlinear:x"], expected["tests"]["wald1"]
    assert_allclose(*(test["p_value"] for test in tests), rtol=1e-6)


def test_a_complete_variable_listed_in_w_keeps_its_spline(cli):
    frame, common = simulated(300), "-y y --method ml --margins"
    listed = cli.json("fit", frame, common, "-w w,rcs4.x")
    assert listed["sample"]["partially_missing"] == ["w"]
    assert_same_numbers(listed, cli.json("fit", frame, common, "-w w -x rcs4.x"))


def test_the_margins_of_ml_move_every_column_of_a_spline_beside_a_w():
    frame = simulated(400)
    model = {"missing": "c.w##rcs4.x", "method": "ml"}
    result = pm.regress(
        frame, depvar="c", **model, predictions=True, margins=True, at=["w=1", "x=-1,0.5,3"]
    )
    b, knots = by_term(result.estimates), result.sample["knots"]["x"]

    def mean(x):
        columns = {"x": x, "spline2.x": bend(x, knots, 2), "spline3.x": bend(x, knots, 3)}
        return (b["_cons"][0] + b["w"][0]) + sum(
            (b[name][0] + b[f"c.w#{name if '.' in name else 'c.x'}"][0]) * column
            for name, column in columns.items()
        )

    x = np.array([-1, 0.5, 3])
    assert_allclose(result.predictions.coef, mean(x), rtol=1e-8)
    assert_allclose(result.margins.coef[3:], (mean(x + 1e-5) - mean(x - 1e-5)) / 2e-5, rtol=1e-5)


def test_the_average_slope_under_ml_is_that_at_each_rows_own_value():
    frame = simulated(400)
    result = pm.regress(
        frame, depvar="c", missing="w", observed="rcs3.x", method="ml", margins=True
    )
    b, knots, x = by_term(result.estimates), result.sample["knots"]["x"], frame.x.to_numpy()
    slope = (bend(x + 1e-5, knots, 2) - bend(x - 1e-5, knots, 2)).mean() / 2e-5
    expected = b["x"][0] + b["spline2.x"][0] * slope
    assert_allclose(by_term(result.margins)["x"][0], expected, rtol=1e-6)


def test_a_spline_of_a_variable_with_gaps_names_the_methods_that_can_take_it(cli):
    model = ("regress", CARD, "-y lwage -w rcs4.IQ -x educ --method")
    for method in ("gmm", "ml", "dummy"):
        message = cli.fails(2, *model, method)
        assert all(word in message for word in ("rcs4.IQ", "--method chained", "--method complete"))
    complete = cli.json(*model, "complete")
    dropped = cli.json("regress", CARD, "-y lwage -x rcs4.IQ,educ")
    assert_allclose(pairs(complete["estimates"]), pairs(dropped["estimates"]), rtol=1e-8)
    auxiliary = cli.fails(2, "regress", CARD, "-y lwage -w IQ --aux rcs4.KWW --method ml")
    assert "--method chained" in auxiliary


def test_each_equation_of_a_selection_model_has_its_own_test(cli):
    result = cli.json(
        "heckman",
        MROZ,
        "-y lwage -x rcs3.exper --select inlf --select-x rcs3.exper,rcs4.age --method twostep",
        "--test select:age",
    )
    df = {key: test["df"] for key, test in result["tests"].items()}
    wanted = {"nonlinear:exper": 1, "nonlinear:select:exper": 1, "nonlinear:select:age": 2}
    assert df.items() >= (wanted | {"wald1": 3}).items()


def test_names_in_a_test_stand_for_whole_splines_and_in_an_equation_for_one_column(mroz):
    tests = {
        "age educ": 4,
        "rcs4.age#i.city": 3,
        "c.age#1.city": 3,
        "rcs4.age##i.city": 7,
        "spline2.age": 1,
        "age = 0": 1,
    }
    result = pm.logit(mroz, depvar="inlf", observed=BY_CITY, test=list(tests))
    assert [result.tests[f"wald{n + 1}"].df for n in range(len(tests))] == list(tests.values())
    for wrong in ("rcs5.age", "rcs4.educ"):
        with pytest.raises(pm.UsageError, match="no coefficient"):
            pm.logit(mroz, depvar="inlf", observed=BY_CITY, test=wrong)


def test_a_spline_spans_the_line_in_an_interaction_and_an_exact_name_wins(mroz):
    result = pm.regress(mroz, depvar="hours", observed="rcs3.(age exper) i.city c.age#i.city")
    names = ("age", "spline2.age", "exper", "spline2.exper", "1.city", "c.age#1.city", "_cons")
    assert result.estimates.terms == names
    assert "omitted" not in result.sample
    result = pm.regress(mroz.assign(**{"rcs4.age": mroz.educ}), depvar="hours", observed="rcs4.age")
    assert result.estimates.terms == ("rcs4.age", "_cons")
    assert "knots" not in result.sample


def test_reports_show_knots_and_labels_also_from_a_saved_result(cli):
    screen = cli.ok("logit", MROZ, "inlf", BY_CITY, "-o fit.json").out
    assert "Knots     age: 30.6, 38, 46, 56" in screen
    table = " ".join(cli.ok("table fit.json").out.split())
    assert "spline in age, with knots at 30.6, 38, 46, 56." in table
    for text in (screen, table):
        assert "age (spline 3)" in text
        assert "Test of non-linearity in age" in text


def test_a_plot_of_predictions_takes_them_along_the_spline_unasked(cli, tmp_path):
    model = ("regress", STACK, "-y lwage -x rcs4.IQ,i.black --predictions --over black")
    assert [axis["name"] for axis in cli.json(*model)["details"]["grid"]] == ["black"]
    drawn = cli.json(*model, "--plot curve.svg")
    assert (tmp_path / "curve.svg").exists()
    values = drawn["details"]["grid"][0]["values"]
    stack = pd.read_csv(STACK)
    ends = stack.IQ[stack[".imp"] == 0].quantile([0.01, 0.99])
    assert_allclose([float(values[0]), float(values[-1])], ends, atol=2)
    asked = cli.json(*model, "--at", f"IQ={','.join(values)}")
    assert drawn["predictions"] == asked["predictions"]


@pytest.mark.parametrize(("low", "high"), [(18, 89), (-0.0031, 0.0007), (1e9, 1e9 + 3), (0, 50)])
def test_a_curve_has_enough_points_at_any_scale(low, high):
    points = list(curve_points(Spline((), low, high)).values())
    assert 20 <= len(points) <= 51
    assert low <= min(points) < max(points) <= high


def test_a_far_origin_or_other_units_change_no_fit(mroz):
    moved = mroz.assign(age=mroz.age * 1e-3 + 1e4)
    first, second = (pm.logit(f, depvar="inlf", observed="rcs7.age") for f in (mroz, moved))
    assert_allclose(first.log_likelihood, second.log_likelihood, rtol=1e-8)


@pytest.mark.parametrize(
    ("code", "line", "message"),
    [
        (3, "regress -y hours -x rcs3.city", "only 2 distinct values. Write i.city"),
        (3, "regress -y hours -x rcs7.educ", "51% of the seen values are 12. Write rcs3.educ"),
        (2, "regress -y hours -x rcs8.age", "3 to 7 knots"),
        (2, "regress -y hours -x rcs.age", "written as rcs4.age"),
        (2, "regress -y hours -x rcs(age,4)", "written as rcs4.age"),
        (2, "regress -y hours -x rcs3.age,rcs4.age#i.city", "more than one number of knots"),
        (2, "probit -y inlf -x educ --ancillary rcs3.age", "--ancillary cannot take"),
        (2, "summarize rcs4.age", "To describe it, write age"),
        (2, "fit -y inlf -w wage -x rcs4.age --scheduler local", "cannot place the knots"),
    ],
)
def test_what_cannot_be_a_spline_is_refused(cli, code, line, message):
    command, rest = line.split(maxsplit=1)
    assert message in cli.fails(code, command, MROZ, rest)


def test_text_cannot_be_a_spline(cli):
    frame = pd.DataFrame({"y": range(8), "t": list("abcdefgh")})
    assert "t holds text" in cli.fails(3, "regress", frame, "-y y -x rcs3.t")
