"""--predict and --newdata."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import by_term, ragged, simulated
from numpy.testing import assert_allclose
from scipy.special import ndtr


def predicted(cli, *words):
    notes = cli.ok(*words, "--predict rows.csv").err
    return pd.read_csv("rows.csv"), notes


@pytest.mark.parametrize(
    ("command", "y", "peer"),
    [("logit", "y", smf.logit), ("probit", "y", smf.probit), ("regress", "c", smf.ols)],
)
def test_with_nothing_missing_it_is_statsmodels(cli, command, y, peer):
    data, new = simulated(300), simulated(40, seed=5).drop(columns=["y", "c"])
    new.to_csv("new.csv", index=False)
    fitted = peer(f"{y} ~ x + C(g) + I(z**2)", data).fit(**({} if y == "c" else {"disp": 0}))
    model = [command, data, f"-y {y} -x x,i.g,zz --gen zz=z^2"]
    for frame, more in ((data, ""), (new, "--newdata new.csv")):
        ours = predicted(cli, *model, more)[0]
        assert list(ours) == ["row", "prediction", "std.error"]
        assert list(ours.row) == list(range(1, len(frame) + 1))
        theirs = fitted.get_prediction(frame).summary_frame().iloc[:, :2]
        assert_allclose(ours.iloc[:, 1:], theirs, rtol=1e-5)


@pytest.mark.parametrize("method", ["efficient", "ml"])
def test_a_row_with_a_gap_gets_its_expectation_given_x_alone(cli, method):
    data = simulated(800)
    result = cli.json(data, f"y w x --first --method {method} --predict rows.csv")
    ours, gaps = pd.read_csv("rows.csv").prediction, data.w.isna()
    (bw, bx, b0), (slope, constant) = result["estimates"]["coef"], result["first"]["coef"][:2]
    variance = np.nanmean((data.w - slope * data.x - constant) ** 2)
    mean = data.w.fillna(slope * data.x + constant)
    expected = ndtr((bw * mean + bx * data.x + b0) / np.sqrt(1 + bw**2 * variance * gaps))
    assert_allclose(ours[~gaps], expected[~gaps], rtol=1e-9)
    assert_allclose(ours[gaps], expected[gaps], atol=2e-3)


def test_the_outcome_is_never_used_and_the_mean_is_that_of_predictions(cli):
    data, model = ragged(300), "o a d i.k x --auto"
    result = cli.json("ologit", data, model, "--predictions --predict own.csv")
    data.drop(columns="o").to_csv("new.csv", index=False)
    new, own = predicted(cli, "ologit", data, model, "--newdata new.csv")[0], pd.read_csv("own.csv")
    assert_allclose(new, own, rtol=1e-9)
    shares = own.filter(like="prediction")
    assert_allclose(shares.sum(axis=1), 1)
    assert_allclose(shares.mean(), [coef for coef, _ in by_term(result["predictions"]).values()])


def test_rows_without_a_prediction_are_named_and_keep_their_place(cli):
    data = simulated(300).assign(g=lambda frame: frame.g.map({1: "a", 2: "b", 3: "c"}))
    Path("new.csv").write_text("g,x,w\nb,0,1\nmars,0,1\nb,,1\nb,0,\nb,0,1\n")
    rows, notes = predicted(cli, data, "y w x i.g --newdata new.csv")
    assert list(rows.prediction.isna()) == [False, True, True, False, False]
    assert rows.prediction[0] == rows.prediction[4]
    assert "1 row (2), where g is 'mars'" in notes
    assert "1 row (3), where x is missing" in notes


def test_rows_outside_the_fit_are_predicted_too(cli):
    assert predicted(cli, simulated(300), "y w x --if g!=2")[0].prediction.notna().sum() == 300


def test_refusals_leave_no_file(cli, tmp_path):
    Path("new.csv").write_text("w\n1\n")
    model = [simulated(), "y w x"]
    assert "lacks a variable" in cli.fails(3, *model, "--predict p.csv --newdata new.csv")
    assert "--predict" in cli.fails(2, *model, "--newdata new.csv")
    assert "is the input" in cli.fails(2, *model, "--predict new.csv --newdata new.csv")
    assert "is the input" in cli.fails(2, *model, "--predict frame.csv")
    assert {path.name for path in tmp_path.iterdir()} == {"new.csv", "frame.csv"}
