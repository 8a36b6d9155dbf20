import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import SAMPLES, assert_same_numbers, simulated
from numpy.testing import assert_allclose


@pytest.fixture
def data():
    frame = simulated(500)
    return frame.assign(f=(frame.z > 0) * 1, t=frame.g.map({1: "north", 2: "east", 3: "south"}))


@pytest.mark.parametrize(
    ("terms", "names", "formula"),
    [
        ("i.g", "2.g 3.g", "C(g)"),
        ("ib3.g", "1.g 2.g", "C(g, Treatment(3))"),
        ("ib(last).g", "1.g 2.g", "C(g)"),
        ("2.g", "2.g", "I(g == 2)"),
        ("i(1 2).g", "1.g 2.g", "C(g)"),
        ("i(2/3).g", "2.g 3.g", "C(g)"),
        ("i(1(2)3).g#c.x", "1.g#c.x 3.g#c.x", "I((g == 1) * x) + I((g == 3) * x)"),
        ("2b.g", "1.g 3.g", "C(g)"),
        ("1b.g 2.g", "2.g", "I(g == 2)"),
        ("t", "north.t south.t", "t"),
        ("ib(south).t", "east.t north.t", "t"),
        ("c.x##c.x", "x c.x#c.x", "x + I(x**2)"),
        ("i.f##c.x", "1.f x 1.f#c.x", "f * x"),
        ("f#c.x", "0.f#c.x 1.f#c.x", "C(f):x"),
        ("f##g", "1.f 2.g 3.g 1.f#2.g 1.f#3.g", "f * C(g)"),
        ("f#g", "0.f#2.g 0.f#3.g 1.f#1.g 1.f#2.g 1.f#3.g", "f * C(g)"),
        ("i.f f#g", "1.f 0.f#2.g 0.f#3.g 1.f#2.g 1.f#3.g", "f * C(g)"),
        ("i.f##c.(x z)", "1.f x z 1.f#c.x 1.f#c.z", "f * (x + z)"),
        ("x-g", "x z g", "x + z + g"),
        ("i.g-f x,x", "2.g 3.g 1.f x", "C(g) + f + x"),
    ],
)
def test_terms_have_statas_names_and_span_what_a_formula_spans(cli, data, terms, names, formula):
    result = cli.json("probit", data, "-y y -x", [terms])
    assert result["estimates"]["terms"] == [*names.split(), "_cons"]
    assert result["notes"] == []
    theirs = smf.probit(f"y ~ {formula}", data).fit(disp=0)
    assert result["log_likelihood"] == pytest.approx(theirs.llf, rel=1e-10)


def test_every_way_of_writing_a_list_agrees(cli, data):
    data = data.rename(columns={"x": "a1", "z": "a2"})
    expected = cli.json(data, "-y y -w w -x a1,a2")
    for model in (
        ["-y", "y", "-w", "w", "-x", "a1 a2"],
        "-y y -w w -x a1 -x a2",
        "y w a?",
        "y w a1-a2 --numw 1",
    ):
        assert_same_numbers(cli.json(data, model), expected, 0)


@pytest.mark.parametrize("name", ["i.g", "x-z", "x*", "a#b", "hours worked", "a,b", "f(x)"])
def test_an_exact_name_wins_over_syntax(cli, data, name):
    result = cli.json(data.assign(**{name: data.z**2}), "-y y -w w -x", [f"{name},x"])
    assert result["estimates"]["terms"] == ["w", name, "x", "_cons"]


def test_a_term_that_involves_w_is_a_w_term(cli, data):
    by_hand = cli.json(data.assign(wx=data.w * data.x), "-y y -w w,wx -x x,z")
    for model in ("-y y -w w -x c.w##c.x,z", "-y y -w c.w##c.x -x z", "-y y -w w,c.w#c.x -x x,z"):
        result = cli.json(data, model)
        assert result["estimates"]["terms"] == ["w", "c.w#c.x", "x", "z", "_cons"]
        assert_same_numbers(result, by_hand)


def test_a_missing_category_stays_missing(cli, data):
    data = data.assign(t=data.t.where(data.w.notna()))
    dummies = data.assign(
        **{k: (data.t == k).where(data.t.notna()) * 1.0 for k in ("north", "south")}
    )
    assert_same_numbers(cli.json(data, "y t x"), cli.json(dummies, "y north south x --numw 2"))
    assert cli.json(data, "y z t")["n"] == data.t.count()


@pytest.mark.parametrize(
    ("terms", "code", "problem"),
    [
        ("i.x", 3, "one of 500 values, not all whole"),
        ("c.t", 3, "holds text"),
        ("ib7.g", 3, "no level '7'"),
        ("ib2.g,ib3.g#c.x", 2, "more than one base"),
        ("log(x)", 2, "--gen 'log_x = log(x)'"),
        ("i(3/1).g", 2, "levels are listed as in"),
        ("i(1/9999).g", 2, "more than 1,000 terms"),
        ("L.x", 2, "lags, leads and differences are not supported"),
        ("2o.g", 2, "o. is not supported"),
        ("x#", 2, "a name is expected"),
        ("z-x", 2, "runs backwards"),
        ("q*", 2, "No column matches"),
        ("y", 2, "is the outcome"),
        ("w", 2, "both as partially missing"),
        ("i.id", 3, "2,000 levels; the limit is 500"),
        ("i.a#i.b", 3, "more than 1,000 terms"),
        ("#".join(["c.x"] * 9), 2, "more than 8 parts"),
        ("(" * 60 + "x" + ")" * 60, 2, "limit of 50"),
    ],
)
def test_bad_terms_and_limits(cli, data, terms, code, problem):
    big = pd.concat([data] * 4).assign(
        id=range(2000), a=lambda f: f.id % 400, b=lambda f: f.id // 5
    )
    assert problem in cli.fails(code, big, "-y y -w w -x", terms)


@pytest.mark.parametrize(
    ("expression", "rows"),
    [
        ("x > -1 & z <= 1", "(x > -1) & (z <= 1)"),
        ("g == 1 | g == 2 & x > 0", "(g == 1) | ((g == 2) & (x > 0))"),
        ("!(g ~= 1) | -x^2 > -1", "(g == 1) | (x**2 < 1)"),
        ("x - z - 1 < 2 * z / 4", "x - z - 1 < z / 2"),
        ('t != "east"', "t != 'east'"),
        ("inlist(t, 'east', 'south') | inrange(x, -1, .5)", "(g > 1) | x.between(-1, 0.5)"),
        ("w > -1", "w > -1"),
        ("!(w > 1)", "w <= 1"),
        ("w < .", "w.notna()"),
        ("missing(w) | w > -1", "~(w <= -1)"),
        ("w == . | abs(w) < 2", "~(w.abs() >= 2)"),
        ("ln(x + 1) < 1", "(x > -1) & (x + 1 < 2.718281828)"),
        ("mod(_n, 3)", "index % 3 != 2"),
    ],
)
def test_if_keeps_the_rows_that_pandas_does(cli, data, expression, rows):
    result = cli.json(data, "y w x --if", [expression])
    assert_same_numbers(result, cli.json(data.query(rows, engine="python"), "y w x"))
    assert result["n"] + result["n_dropped"] == 500


def test_a_comparison_with_a_gap_is_noted(cli, data):
    assert f"missing value in {data.w.isna().sum()} rows" in cli.ok(data, "y w x --if w>-9").err


@pytest.mark.parametrize(
    ("expression", "groups"),
    [
        ("f > 0.1", "2 3"),
        ("f + 0 > 0.1", "2 3"),
        ("f - 0.1 > 0", "2 3"),
        ("f == float(0.7)", "3"),
        ('s > ""', "2 3"),
        ('s <= ""', "1"),
        ('digits > "3"', "3"),
        ('digits == "10"', "1"),
        ('padded != "01" & padded < 3', "2"),
        ('rank >= "mid"', "2 3"),
    ],
)
def test_if_on_floats_strings_and_ranks(cli, data, expression, groups):
    def by_g(*values):
        return np.array(values)[data.g - 1]

    levels = ["low", "mid", "high"]
    data.assign(
        f=by_g(0.1, 0.2, 0.7).astype("float32"),
        s=by_g("", "a", "z"),
        digits=by_g("10", "2", "9"),
        padded=by_g("01", "02", "03"),
        rank=pd.Categorical(by_g(*levels), levels, ordered=True),
    ).to_parquet("a.parquet")
    kept = data.g.isin(list(map(int, groups.split()))).sum()
    assert cli.json("a.parquet y w x --if", [expression])["n"] == kept


def test_labels_can_be_compared_as_text(cli):
    model = ["vhappy", "tvhours", "educ", "--if", 'region != "pacific"']
    assert_same_numbers(cli.json(SAMPLES / "gss.dta", model), cli.json(SAMPLES / "gss.csv", model))


@pytest.mark.parametrize(
    ("rows", "kept"),
    [("101/400", np.s_[100:400]), ("f/200", np.s_[:200]), ("-150/l", np.s_[-150:])],
)
def test_in_counts_from_one(cli, data, rows, kept):
    assert_allclose(
        cli.json(data, f"y w x --in={rows}")["estimates"]["coef"],
        cli.json(data[kept], "y w x")["estimates"]["coef"],
    )


@pytest.mark.parametrize(
    ("option", "problem"),
    [
        (["--if", "g = 1"], "write =="),
        (["--if", "0 < x < 1"], "do not chain"),
        (["--if", "t > 1"], "is text"),
        (["--if", "x == 'a'"], "holds numbers"),
        (["--if", "w == .a"], "use missing(x)"),
        (["--if", "__import__('os').getcwd()"], "there is no function"),
        (["--if", "(" * 99 + "x" + ")" * 99], "limit of 50"),
        (["--if", "x+" * 6000 + "1"], "10,000 characters"),
        (["--in", "1/501"], "rows 1 to 500"),
        (["--in", "1-5"], "not a range"),
    ],
)
def test_bad_filters(cli, data, option, problem):
    assert problem in cli.fails(2, data, "y w x", option)


def test_a_long_flat_filter_works(cli, data):
    assert cli.json(data, "y w x --if", "|".join(["g==1"] * 1500))["n"] == (data.g == 1).sum()


def test_text_that_may_not_mean_what_it_seems_is_noted(cli, data):
    data.astype({"g": str}).to_parquet("a.parquet")
    assert "g is stored as text" in cli.ok("a.parquet y w g").err
    assert cli.ok("a.parquet y w i.g --method complete").err == ""
    mixed = data.assign(t=data.t.where(data.f == 1, data.t.str.title()))
    assert "'East', 'North', 'South', 'east'" in cli.ok(mixed, "y w t").err
    typo = data.assign(z=["1O", *data.z[1:]])
    assert "row 1 (line 2): '1O'" in cli.fails(3, typo, "y w x --if z>0")
