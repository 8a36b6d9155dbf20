"""--method chained as a command: what it imputes, what it refuses, and who offers it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import CARD, GSS, MROZ, ragged, simulated
from numpy.testing import assert_allclose

import probitmiss_cli
from probitmiss_cli.analysis.loading import load_chained
from probitmiss_cli.analysis.resolution import resolve
from probitmiss_cli.joint import search
from probitmiss_cli.models.catalogue import COMMANDS, command_of
from probitmiss_cli.readers.binary.arrow import FrameReader
from probitmiss_cli.request.reading import Reading

CHAINED = "--method chained --imputations 4"


def numbers(result, block="estimates"):
    frame = pd.DataFrame({key: result[block][key] for key in ("coef", "se")})
    return frame.set_axis(result[block]["terms"])


def keys(result):
    return {warning["key"] for warning in result["warnings"]}


def test_every_command_has_it():
    assert all("chained" in command_of(name).family() for name in COMMANDS)


def test_it_is_rubins_rule_on_statsmodels_fits_to_its_imputations(cli):
    frame = simulated(300)
    frame.loc[::7, "c"] = np.nan
    result = cli.json("regress", frame, "c w x --aux z --seed 3", CHAINED)
    given = {"depvar": "c", "observed": ["w x"], "aux": ["z"], "seed": 3, "imputations": 4}
    request = resolve("regress", given | {"method": "chained"})
    fits = []
    for _, table in load_chained(FrameReader(frame), Reading(), request).imputations.tables():
        completed = pd.DataFrame({name: column.values for name, column in table.columns.items()})
        fits.append(sm.OLS(completed.c, completed[["w", "x"]].assign(_cons=1)).fit())
    coef = np.array([fit.params for fit in fits])
    variance = np.mean([fit.bse**2 for fit in fits], axis=0) + 1.25 * coef.var(axis=0, ddof=1)
    assert_allclose(numbers(result), np.column_stack([coef.mean(axis=0), variance**0.5]))
    filled = {name: int(frame[name].isna().sum()) for name in "cw"}
    assert result["imputation"] == {"m": 4, "source": "chained", "imputed": filled}
    assert (result["method"], result["n"]) == ("chained", 300)
    assert result["n_complete"] == len(frame.dropna())


@pytest.mark.parametrize(
    "model",
    ["fit y", "logit y", "oprobit o", "ologit o", "regress c", "tobit --ll 0 --ul 2 censored"],
)
def test_each_model_comes_near_its_fit_to_the_full_data(cli, model):
    command, outcome = model.split(" ", 1)
    terms = f"{outcome} a b d i.k x"
    full = numbers(cli.json(command, ragged(600, share=0), terms, "--method complete"))
    result = cli.json(command, ragged(600), terms, CHAINED, "--margins")
    own = numbers(result).loc[full.index]
    assert result["n"] == 600
    assert (abs(own.coef - full.coef) < 2 * own.se).all()
    assert len(result["margins"]["fmi"]) == len(result["margins"]["coef"])


def test_the_syntax_does_not_matter_but_the_seed_does(cli):
    frame = simulated(200)
    ways = ("y w x", "-y y -w w -x x", "-y y -x w,x", "y w x --auto", "y w x --seed 12345")
    first, *others = (cli.json(frame, way, CHAINED)["estimates"] for way in ways)
    assert all(other == first for other in others)
    assert cli.json(frame, "y w x --seed 1", CHAINED)["estimates"] != first
    by_python = probitmiss_cli.fit(
        frame, depvar="y", observed="w x", method="chained", imputations=4
    )
    assert by_python.estimates.coef.tolist() == first["coef"]


def test_auto_imputes_more_where_more_is_missing_and_equals_that_number(cli):
    few, many = (
        cli.json("regress", simulated(150, offset=offset), "c w x --method chained")
        for offset in (-2, 0.3)
    )
    count = many["imputation"]["m"]
    assert few["imputation"]["m"] == 20 < count <= 200
    assert "few_imputations" not in keys(many)
    fixed = cli.json("regress frame.csv c w x --method chained --imputations", [count])
    assert fixed["estimates"] == many["estimates"]


def test_without_gaps_it_is_the_ordinary_fit(cli):
    frame = simulated(30)
    result = cli.json("regress", frame, "c z x --method chained")
    fit = sm.OLS(frame.c, frame[["z", "x"]].assign(_cons=1)).fit()
    assert_allclose(numbers(result), np.column_stack([fit.params, fit.bse]))
    assert max(result["estimates"]["df"]) <= 27
    assert any("no gap" in note for note in result["notes"])


def test_the_seen_outcome_alone_can_be_fitted(cli):
    frame = simulated(200)
    frame.loc[:49, "y"] = np.nan
    result = cli.json(frame, "y w x --seen-outcome", CHAINED)
    assert (result["n"], result["sample"]["dropped"]) == (150, {"missing y": 50})
    assert "--method chained" in cli.fails(2, frame, "y w x --seen-outcome")


def test_a_filter_is_applied_in_each_imputation_and_a_range_before_imputing(cli):
    frame = simulated(400)
    low, high = cli.json(frame, "y x", ["--if", "w > 0"], CHAINED)["imputation"]["n_range"]
    assert (frame.w > 0).sum() < low < high
    ranged = cli.json(frame, "y w x --in 1/200", CHAINED)["estimates"]
    assert_allclose(ranged["coef"], cli.json(frame[:200], "y w x", CHAINED)["estimates"]["coef"])


def test_frequency_weights_count_people(cli):
    frame = simulated(150).assign(people=lambda rows: rows.g)
    result = cli.json(frame, "y w x --fweight people", CHAINED)
    assert result["n"] == frame.people.sum()
    assert result["imputation"]["imputed"] == {"w": frame.people[frame.w.isna()].sum()}


def test_heckmans_unseen_outcomes_are_no_gaps(cli, mroz):
    model = "lwage educ exper --select-x educ,exper,kidslt6,age"
    full = numbers(cli.json("heckman", MROZ, model))
    mroz.loc[::5, "educ"] = np.nan
    result = cli.json("heckman", mroz, model, CHAINED)
    assert (result["n"], result["n_complete"]) == (753, 428)
    assert result["imputation"]["imputed"] == {"educ": 151}
    own = numbers(result)
    assert (abs(own.coef - full.coef) < own.se).all()


def test_a_mean_is_mended_by_an_auxiliary(cli):
    frame = simulated(1500)
    seen = numbers(cli.json("summarize", frame, "w i.g")).loc["w"]
    mended = numbers(cli.json("summarize", frame, "w i.g --aux x,z", CHAINED)).loc["w"]
    assert abs(mended.coef) < 2 * mended.se
    assert seen.coef < -3 * seen.se


def test_skips_and_groups_reach_the_imputing(cli):
    frame = simulated(500)
    frame["w"] = frame.w.abs().where(frame.g > 1)
    assert "undeclared_skip" in keys(cli.json(frame, "y w i.g", CHAINED))
    told = cli.json(frame, "y w i.g", ["--impute-if", "w: g > 1"], CHAINED)
    assert "undeclared_skip" not in keys(told)
    assert told["n"] == (frame.g > 1).sum()
    apart, together = (cli.json(simulated(), "y w x", CHAINED, by) for by in ("--impute-by g", ""))
    assert apart["estimates"]["coef"] != together["estimates"]["coef"]
    assert cli.json(simulated(), "y w x --sweeps 7", CHAINED)["details"]["sweeps"] == 7


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--method chained --imputations 1", "at least 2"),
        ("--method chained --imputations many", "whole number or auto"),
        ("--method chained --imputations 1001", "at most 1,000"),
        ("--method chained --sweeps 5000", "at most 1,000"),
        ("--method chained --first", "does not apply to --method chained"),
        ("--method chained --impute-by g#x", "plain columns"),
        ("--method chained --fweight g --in 1/50", "--in has no meaning"),
        ("--method chained --fweight g --predict p.csv", "needs --newdata"),
        ("--method mi --imputations auto", "goes with --method chained"),
        ("--method ml --sweeps 5", "goes with --method chained"),
        ("--impute-by g", "goes with --method chained"),
    ],
)
def test_refusals(cli, options, words):
    assert words in cli.fails(2, simulated(100), "y w x", options)


def test_a_file_of_imputations_is_pooled_and_never_imputed_again(cli):
    frame = simulated(100).assign(_mi=range(100), y=lambda rows: rows.g)
    copies = [frame.assign(_mj=j, w=frame.w.fillna(j / 10) if j else frame.w) for j in range(3)]
    stack = pd.concat(copies)
    assert cli.json("poisson", stack, "y w x --auto")["imputation"]["source"] == "file"
    assert "imputations already" in cli.fails(2, "poisson", stack, "y w x --method chained")
    anew = cli.json("poisson", stack, "y w x --auto --if _mj==0 --imputations 3")
    assert (anew["method"], anew["n"]) == ("chained", 100)


def test_compare_and_simulate_take_it_only_when_named(cli):
    frame = simulated(200)
    assert "chained" not in [result["method"] for result in cli.json("compare", frame, "y w x")]
    both = cli.json("compare", frame, "y w x --methods chained,ml --aux z --imputations 4")
    assert both[0]["estimates"] == cli.json(frame, "y w x --aux z", CHAINED)["estimates"]
    assert both[1]["estimates"] == cli.json(frame, "y w x --aux z --method ml")["estimates"]
    study = cli.json("simulate --methods chained --n 150 --share 0.1 --reps 3")
    assert {row["method"] for row in study["estimates"]} == {"complete", "chained"}


@pytest.mark.slow
def test_dask_runs_the_chains_of_one_file(cli):
    pytest.importorskip("distributed")
    model = ("college IQ KWW --cluster educ", CHAINED)
    there = cli.json(CARD, *model, "--scheduler local")
    assert there["estimates"] == cli.json(CARD, *model)["estimates"]


def test_a_shift_of_the_outcome_moves_its_mean_and_finds_where_a_sign_turns(cli):
    random = np.random.default_rng(0)
    treated = np.arange(400) % 2
    y = 0.5 * treated + random.normal(size=400)
    lost = (treated == 1) & (random.random(400) < 0.4)
    frame = pd.DataFrame({"y": np.where(lost, np.nan, y), "treated": treated})
    model = ("y treated --model linear --on y", CHAINED)
    results = cli.json("sensitivity", frame, *model, "--shift -3,-1,0,1 --plot p.png")
    effects = np.array([result["estimates"]["coef"][0] for result in results])
    share = lost.sum() / 200
    assert_allclose(effects - effects[2], share * np.array([-3, -1, 0, 1]), atol=1e-9)
    assert effects[2] == cli.json("regress", frame, "y treated", CHAINED)["estimates"]["coef"][0]
    (turn,) = (p["shift"] for p in results[0]["details"]["tipping"] if p["change"] == "sign")
    assert turn == pytest.approx(-effects[2] / share, abs=0.005)
    assert "changes" in cli.ok("sensitivity", frame, *model, "--shift -3,0 -o t.csv").out
    assert "shift=-3" in pd.read_csv("t.csv").model.tolist()


def test_odds_move_a_normal_w_as_they_do_under_the_likelihood(cli):
    model = ("sensitivity", simulated(2000), "c w x --model linear --on w --odds 0.5,2")
    means = [
        np.diff([result["details"]["unseen_mean"] for result in cli.json(*model, method)])
        for method in ("", CHAINED)
    ]
    assert_allclose(*means, rtol=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--on w --shift 1", "--shift goes with --method chained"),
        ("--on w --method chained --shift 1 --odds 2", "either"),
        ("--on w --method chained --shift nan", "not a list"),
        ("--on x --method chained", "No value of x is drawn"),
        ("--on w --model poisson --method ml", "goes with --method chained"),
    ],
)
def test_refusals_of_sensitivity(cli, options, words):
    assert words in cli.fails(2, "sensitivity", simulated(100), "y w x", options)


def test_the_likelihood_offers_it_in_warnings_and_failures(cli, monkeypatch):
    frame = simulated(2000)
    frame["w"] = np.exp(frame.w.where(frame.w.notna()))
    frame["c"] += frame.w.fillna(1)
    warnings = cli.json("regress", frame, "c w x --method ml")["warnings"]
    assert any("--method chained" in w["text"] for w in warnings if w["key"] == "w_not_normal")

    def fail(*_):
        raise search.NoConvergence(3)

    monkeypatch.setattr(search, "affordable_rule", fail)
    assert "--method chained" in cli.fails(4, "logit", simulated(), "y w x --auto")


def test_patterns_advises_between_them(cli):
    assert "chained" in cli.json("patterns", GSS, "-y vhappy -w tvhours -x educ")["advice"]
    frame = simulated(1000, offset=-9)
    skewed = frame.assign(w=np.exp(frame.w).mask((frame.y == 1) & (frame.g > 1)))
    normal = skewed.assign(w=np.log(skewed.w))
    lacking_y = normal.assign(y=normal.y.mask(normal.z > 0.8))
    methods = [
        cli.json("patterns", f, "-y y -w w -x x")["method"] for f in (normal, skewed, lacking_y)
    ]
    assert methods == ["ml", "chained", "chained"]


def test_a_shift_can_be_confined_to_one_arm(cli):
    random = np.random.default_rng(1)
    treated, lost = np.arange(300) % 2, random.random(300) < 0.3
    y = np.where(lost, np.nan, treated + random.normal(size=300))
    frame = pd.DataFrame({"y": y, "treated": treated, "arm": np.where(treated, "new", "old")})
    model = ("sensitivity", frame, "y treated --model linear --on y --shift 2,0", CHAINED)
    moved, plain = cli.json(*model, ["--shift-if", 'arm == "new"'])
    change = np.subtract(moved["estimates"]["coef"], plain["estimates"]["coef"])
    assert_allclose(change, [2 * lost[treated == 1].mean(), 0], atol=1e-9)
    assert "holds in no row" in cli.fails(3, *model, "--shift-if treated==7")


def test_a_confined_shift_moves_the_share_of_those_rows_by_as_much_as_asked(cli):
    """The arms' shares differ, so a tilt that suited all rows would move this one too little."""
    random = np.random.default_rng(2)
    treated = np.arange(4000) % 2
    y = np.where(random.random(4000) < 0.4, np.nan, random.random(4000) < 0.5 - 0.45 * treated)
    frame = pd.DataFrame({"y": y, "treated": treated})
    options = "--model logit --on y --shift 0,0.2 --shift-if treated==1"
    plain, moved = cli.json("sensitivity", frame, "y treated", options, CHAINED)
    assert abs(moved["details"]["unseen_mean"] - plain["details"]["unseen_mean"] - 0.2) < 0.02
    assert_allclose(moved["estimates"]["coef"][-1], plain["estimates"]["coef"][-1], atol=1e-9)
