import json

import numpy as np
import pandas as pd
import pytest
from helpers import CARD, GSS, GSS_MODEL, MROZ, by_term, simulated
from scipy import stats

from probitmiss_cli.studies.asymptotics import stock_ratios


def test_counts_patterns_and_means_match_pandas(cli, card):
    found = cli.json("patterns", CARD, "-y college -w IQ,fatheduc -x black,exper")
    assert {c["name"]: c["missing"] for c in found["columns"]} == dict(
        card[["college", "IQ", "fatheduc", "black", "exper"]].isna().sum()
    )
    counts = card[["IQ", "fatheduc"]].isna().value_counts()
    assert [pattern["rows"] for pattern in found["patterns"]] == list(counts)
    complete = card.IQ.notna() & card.fatheduc.notna()
    exper = found["comparison"][-1]
    assert exper["complete"] == pytest.approx(card.exper[complete].mean())
    z = stats.ttest_ind(card.exper[complete], card.exper[~complete], equal_var=False).statistic
    assert exper["p_value"] == pytest.approx(2 * stats.norm.sf(abs(z)), rel=1e-6, abs=0)
    assert len(cli.json("patterns", CARD)["columns"]) == len(card.columns)


def test_the_advice_follows_the_data(cli):
    assert cli.json("patterns", GSS, GSS_MODEL)["method"] == "efficient"
    assert "discrete" in cli.json("patterns", GSS, "-y vhappy -w unem10 -x educ")["advice"]
    on_x = simulated(20_000)
    assert cli.json("patterns", on_x, "-y c -w w -x x,i.g")["method"] == "gmm"
    assert cli.json("patterns", on_x, "-y y -w w -x x,i.g")["tests"]["outcome"]["p_value"] > 0.05
    on_y = on_x.assign(w=on_x.w.mask((on_x.y == 1) & (on_x.g == 1)))
    assert "depends on the outcome" in cli.json("patterns", on_y, "-y y -w w -x x")["advice"]
    hopeless = cli.json("patterns", MROZ, "-y inlf -w lwage -x educ")
    assert hopeless["tests"]["outcome"]["statistic"] == pytest.approx(753)
    assert hopeless["method"] is None


def test_a_study_does_not_depend_on_the_workers(cli):
    one, two = (cli.ok("simulate --reps 30 --n 400 --format json --workers", n).out for n in "12")
    assert one == two != cli.ok("simulate --reps 30 --n 400 --format json --seed 1").out


def test_a_study_finds_the_known_gain(cli):
    study = cli.json("simulate --reps 300 --methods efficient --bw 0 --workers 1")
    rows = {(row["method"], row["term"]): row for row in study["estimates"]}
    # With bw = 0 the efficient fit is as precise as a probit on all the rows.
    assert rows["efficient", "x"]["variance_ratio"] < 0.6
    assert rows["efficient", "x"]["coverage"] == pytest.approx(0.95, abs=0.04)
    assert rows["efficient", "w"]["power"] == pytest.approx(0.05, abs=0.04)
    assert rows["efficient", "w"]["complete_rows_for_80_power"] is None


@pytest.mark.parametrize("mechanism", ["x", "random", "y", "w"])
def test_one_sample_follows_the_design(cli, mechanism):
    cli.ok("simulate --n 40000 --share 0.3 --bw 0.4 --write-data d.csv --mechanism", mechanism)
    assert pd.read_csv("d.csv").w.isna().mean() == pytest.approx(0.3, abs=0.01)
    method = "complete" if mechanism == "w" else "ml"
    coef, se = by_term(cli.json("d.csv y w x --method", method)["estimates"])["w"]
    assert abs(coef - 0.4) < 3 * se


@pytest.mark.parametrize(
    "options", ["--share 1", "--n 3", "--reps 1", "--methods gmm", "--write-data d.csv --reps 5"]
)
def test_bad_designs(cli, options):
    cli.fails(2, "simulate", options)


@pytest.mark.parametrize(
    ("name", "held", "flagged"),
    [
        ("chesher-1", 28, 4),
        ("chesher-2", 168, 0),
        ("nijman-palm-1", 124, 0),
        ("nijman-palm-2", 25, 0),
        ("nijman-palm-3", 159, 2),
        ("nijman-palm-4", 63, 115),
    ],
)
def test_asymptotic_tables(cli, name, held, flagged):
    cells = cli.json("replicate", name, "--check")["cells"]
    within = [
        abs(c["published"] - c["computed"]) <= c["tolerance"] for c in cells if c["tolerance"]
    ]
    assert (sum(within), len(cells)) == (held, held + flagged)
    assert all(cell["remark"] for cell in cells if cell["tolerance"] is None)


@pytest.mark.parametrize(
    "name", [*(f"conniffe-oneill-{n}" for n in (1, 2, 3, 4)), "abrevaya-donald-1"]
)
def test_simulated_tables_with_few_draws(cli, name):
    cells = cli.json("replicate", name, "--reps 50 --workers 1")["cells"]
    assert {cell["status"] for cell in cells if cell["tolerance"]} == {"ok"}


def test_stock_asymptotics_match_an_independent_derivation():
    ratios = stock_ratios(-0.4, -0.9, 0.4, 0.9)
    computed = [ratios[key] for key in ("c", "M1p", "M1d", "M1g", "M2p", "M3p")]
    np.testing.assert_allclose(computed, [1.19, 2.41, 1.11, 1.09, 4.81, 28.92], atol=0.005)


def test_listing_and_refusals(cli):
    assert len(json.loads(cli.ok("replicate --format json").out)["tables"]) == 11
    assert "Did you mean" in cli.fails(2, "replicate cheser-1")
    assert "simulated table" in cli.fails(2, "replicate chesher-1 --reps 5")
