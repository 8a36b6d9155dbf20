"""The order, labels, decimals and notes of a paper's table; crude estimates and groups in it."""

import csv
import io
import re

import numpy as np
import pytest
from helpers import ROOT, by_term, simulated


def cells(cli, *words):
    """A Markdown table's rows, with an indent as a space."""
    text = cli.ok(*words, "--format markdown").out.replace("\\", "")
    lines = (line.split("|")[1:-1] for line in text.splitlines() if line[:1] == "|")
    return [[cell.strip().replace("&emsp;", " ") for cell in line] for line in lines]


def labels(cli, *words):
    found = [row[0] for row in cells(cli, *words)[2:] if row[0]]
    return found[: found.index("Constant")]


def prose(cli, *words):
    return " ".join(cli.ok(*words).out.split())


@pytest.fixture
def data():
    data = simulated()
    return data.assign(d=(data.z > 0) * 1, same=1)


def test_terms_are_in_the_order_typed_but_not_in_json(cli, data):
    cli.ok("logit", data, "y c.x##c.x same i.g w i.d c.x#i.d --auto -o a.json")
    expected = ["x", "x squared", "g", " 1", " 2", " 3", "w", "d", "x × d"]
    assert labels(cli, "table a.json") == expected
    renamed = labels(cli, "table a.json --rename x=Age --rename d=Female --rename g=Group")
    assert renamed[1:3] + renamed[-2:] == ["Age squared", "Group", "Female", "Age × Female"]
    assert cli.json("table a.json --drop _cons")[0]["estimates"]["terms"][:2] == ["w", "x"]


def test_a_range_keeps_its_place_around_a_variable_with_gaps(cli, data):
    assert labels(cli, "logit", data[["y", "x", "w", "z", "d"]], "y d x-z --auto") == list("dxwz")


def test_a_result_of_the_first_release_is_laid_out_too(cli):
    saved = ROOT / "tests" / "fixtures" / "release1" / "fit-ml-interaction.json"
    assert labels(cli, "table", saved) == ["IQ", "black", "IQ × black", "nearc4"]


def test_one_level_alone_is_compared_with_all_the_others(cli, data):
    assert labels(cli, "logit", data, "y 2.g") == ["g", " All other levels", " 2"]
    assert labels(cli, "logit", data, "y ib1.d") == ["d", " 1", " 0"]


def test_decimals_are_even(cli, data):
    rows = cells(cli, "logit", data.assign(z=500 * data.z), "y x z i.g")
    numbers = [row[1] for row in rows[2 : [row[0] for row in rows].index("Observations")]]
    assert {len(digits) for digits in re.findall(r"\.(\d+)", " ".join(numbers))} == {4}


def test_a_ratio_near_one_has_the_decimals_that_tell_its_limits_apart(cli, data):
    rows = dict(cells(cli, "logit", data.assign(z=500 * data.z), "y x z --or"))
    assert re.fullmatch(r"\d\.\d\d \(\d\.\d\d, \d\.\d\d\)", rows["x"])
    assert len(set(re.findall(r"[\d.]+", rows["z"]))) == 3


def test_the_note_says_how_gaps_were_handled(cli, data):
    gaps = data.w.isna().sum()
    notes = {
        "y w x": f"Left out for missing w: {gaps} rows",
        "y w x --auto": f"Rows missing w: {gaps} of 600. They are kept by maximum likelihood",
        "y w x --method chained --imputations 3": "chained equations (3 imputations)",
        "y x": "no missing values",
    }
    for model, expected in notes.items():
        assert expected in prose(cli, "logit", data, model, "--format markdown")


def test_crude_stands_beside_adjusted(cli, data):
    command = ("logit", data, "y x z --crude --or")
    result = cli.json(*command, "-o a.json")
    crude, adjusted = (np.exp(by_term(result[block])["x"][0]) for block in ("crude", "estimates"))
    both = rf"x\W+{crude:.2f} \([^)]+\)\W+{adjusted:.2f} \("
    for words in (command, (*command, "--format markdown"), ("table a.json --or",)):
        assert re.search(rf"Crude.+Adjusted.+{both}", prose(cli, *words))
    alone = cells(cli, "table a.json --or --block crude")
    assert [text[:4] for text in alone[2]] == ["x", f"{crude:.2f}"]
    assert "AIC" not in dict(alone)
    for words, name in ((command, "crude"), (("table a.json --or",), "(1):crude")):
        rows = csv.reader(io.StringIO(cli.ok(*words, "--format csv").out))
        assert {tuple(row[:2]): row[2] for row in rows}[name, "x"] == repr(float(crude))


def test_groups_have_their_own_columns_counts_and_warnings(cli, data):
    data = data.assign(arm=data.d.map({0: "control", 1: "treated"}))
    command = ("logit", data, "y x w --by arm --crude --method chained --imputations 2 --seed 1")
    ran = cli.ok(*command, "--format json -o a.json")
    rows = cells(cli, "table a.json")
    assert rows == cells(cli, *command)
    titles = [f"{arm} {kind}" for arm in ("control", "treated") for kind in ("Crude", "Adjusted")]
    assert rows[0][1:] == titles
    sizes = [str((data.d == value).sum()) for value in (0, 1)]
    assert ["Observations", "", sizes[0], "", sizes[1]] in rows
    for arm in ("control", "treated"):
        assert f"Warning: {arm}: " in ran.err
        assert f"Warning on {arm}: " in prose(cli, "table a.json")
    models = {line.split(",")[0] for line in cli.ok(*command, "--format csv").out.splitlines()}
    assert {"arm=control", "arm=treated:crude"} <= models


def test_the_margins_of_several_results_take_a_section_for_each_category(cli):
    fits = [
        cli.json("mlogit", simulated(), f"g {terms} --margins -o {name}.json")["margins"]
        for name, terms in (("a", "x"), ("b", "x z"))
    ]
    shown = cli.ok("table a.json b.json --block margins --digits 4 --no-stars --rename g=Site").out
    section = shown.split("Site = 2\n")[1].splitlines()[0].split()
    assert section == ["x", *(f"{fit['coef'][fit['terms'].index('2:x')]:.4f}" for fit in fits)]
    assert "(3)" not in shown
    assert "Effects are on the probability of each category of Site." in " ".join(shown.split())
