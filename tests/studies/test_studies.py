"""`simulate` and `replicate`."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import by_term

from probitmiss_cli.studies.asymptotics import stock_ratios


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
@pytest.mark.slow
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
