"""rowmean, rowtotal, mean, sd, std, xtile, group and cut, against pandas and numpy."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_numbers, simulated
from numpy.testing import assert_allclose, assert_array_equal

from probitmiss_cli.language.expressions import parse_definition
from probitmiss_cli.language.names import Names
from probitmiss_cli.readers.table import Table, numeric_column
from probitmiss_cli.sample.rows.generated import with_generated

ITEMS = ["q1", "q2", "q3"]


@pytest.fixture
def data():
    random, frame = np.random.default_rng(3), simulated(403)
    frame[ITEMS] = np.where(random.random((403, 3)) < 0.3, np.nan, random.integers(1, 6, (403, 3)))
    return frame.assign(**{"h": frame.g.mask(frame.index % 9 == 0), "an item": frame.z})


def generated(frame, expression):
    """The values, with infinity where they are undefined."""
    table = Table({name: numeric_column(frame[name]) for name in frame}, len(frame))
    definition = parse_definition(f"v = {expression}", Names(list(frame)))
    table, undefined = with_generated(table, dict([definition]))
    return np.where(undefined["v"], np.inf, table.columns["v"].values)


def xtile(values, parts):
    """Stata's quantiles are numpy's averaged ones."""
    cuts = np.nanquantile(values, np.arange(1, parts) / parts, method="averaged_inverted_cdf")
    return pd.cut(values, [-np.inf, *cuts + 1e-9 * np.arange(1, parts), np.inf], labels=False) + 1


@pytest.mark.parametrize(
    ("expression", "column"),
    [
        ("rowmean(q1-q3)", lambda f: f[ITEMS].mean(axis=1)),
        ("2 * rowmean(q*) - 1", lambda f: 2 * f[ITEMS].mean(axis=1) - 1),
        ("rowtotal(q1, q2 q3)", lambda f: f[ITEMS].sum(axis=1)),
        ("rowtotal(?1 `an item`)", lambda f: f[["q1", "z"]].sum(axis=1)),
        ("mean(w)", lambda f: f.w.mean()),
        ("sd(w + 1e6)", lambda f: (f.w + 1e6).std()),
        ("std(w)", lambda f: (f.w - f.w.mean()) / f.w.std()),
        ("mean(w, h)", lambda f: f.groupby("h").w.transform("mean")),
        ("sd(w, h, x > 0)", lambda f: f.groupby(["h", f.x > 0]).w.transform("std")),
        ("std(w, h)", lambda f: f.groupby("h").w.transform(lambda w: (w - w.mean()) / w.std())),
        ("mean(cond(g == 1, w, .), g)", lambda f: np.where(f.g == 1, f.w[f.g == 1].mean(), np.nan)),
        ("xtile(w, 4)", lambda f: xtile(f.w, 4)),
        ("xtile(q1, 8)", lambda f: xtile(f.q1, 8)),
        ("xtile(q2, 2, h)", lambda f: f.groupby("h").q2.transform(xtile, 2)),
        ("xtile(w, 4, h)", lambda f: f.groupby("h").w.transform(xtile, 4)),
        ("group(h, q1)", lambda f: f.groupby(["h", "q1"]).ngroup() + 1),
        ("group(x > 0)", lambda f: 1 + (f.x > 0)),
        ("cut(q1, -1, 2, 4, 6)", lambda f: f.q1.map({1: -1, 2: 2, 3: 2, 4: 4, 5: 4})),
    ],
)
def test_values(data, expression, column):
    assert_allclose(generated(data, expression), column(data), rtol=1e-11)


def test_a_value_at_a_quantile_goes_below_it():
    assert_array_equal(generated(pd.DataFrame({"x": range(5)}), "xtile(x, 2)"), [1, 1, 1, 2, 2])
    assert_array_equal(generated(pd.DataFrame({"x": range(4)}), "xtile(x, 2)"), [1, 1, 2, 2])


def test_what_is_undefined_is_no_gap():
    frame = pd.DataFrame({"x": [0.1, 0.1, 0.1, 5, np.nan], "g": [1, 1, 1, 2, 3]})
    assert_array_equal(generated(frame, "sd(x, g)"), [0, 0, 0, np.inf, np.nan])
    assert_array_equal(generated(frame, "std(x, g)"), [np.inf] * 4 + [np.nan])
    assert_array_equal(generated(frame, "cut(x, 0, 1, 5)"), [0, 0, 0, np.inf, np.nan])
    assert_array_equal(generated(frame, "cut(x, 1, 5, 9)"), [np.inf] * 3 + [5, np.nan])
    assert np.isnan(generated(frame.assign(x=np.nan), "xtile(x, 2, g)")).all()


@pytest.mark.parametrize("names", [["a", "b", "c"], [10**18 + 1, 10**18 + 2, 10**18 + 3]])
def test_groups_may_be_text_or_long_numbers_and_ignore_the_filter(cli, data, names):
    data["school"] = [names[g - 1] for g in data.g]
    ours = cli.json(data, "y w v --if x>0 --gen v=z-mean(z,school)")
    data["v"] = data.z - data.groupby("g").z.transform("mean")
    assert_same_numbers(ours, cli.json(data, "y w v --if x>0"))


@pytest.mark.parametrize("flag", ["--if", "--subpop"])
def test_filters_take_them(cli, data, flag):
    ours = cli.json(data, "y w x", flag, "xtile(z,4)>1&rowtotal(q1-q3)>3")
    data["keep"] = 1 * ((xtile(data.z, 4) > 1) & (data[ITEMS].sum(axis=1) > 3))
    assert_same_numbers(ours, cli.json(data, "y w x", flag, "keep"))


def test_a_total_over_gaps_is_noted(cli, data):
    assert "counts a missing item as 0" in cli.ok(data, "y w v --gen v=rowtotal(q*)").err
    assert "rowtotal" not in cli.ok(data, "y w v --gen v=rowtotal(x,z)").err


@pytest.mark.parametrize(
    ("code", "expression", "message"),
    [
        (2, "rowmean()", "a list of columns"),
        (2, "rowmean(q1", "a list of columns"),
        (2, "rowmean(i.q1)", "a list of columns"),
        (2, "rowmean(abs(q1))", "a list of columns"),
        (2, "rowmean(q1 * q2)", "an earlier --gen"),
        (2, "rowmean(q3-q1)", "runs backwards"),
        (2, "rowmean(r*)", "No column matches"),
        (2, "xtile(x)", "number of arguments"),
        (2, "xtile(x, 2.5)", "whole number of parts"),
        (2, "xtile(x, g)", "whole number of parts"),
        (2, "cut(x, 1, 0)", "rising numbers"),
        (2, "cut(x, 0, z)", "rising numbers"),
        (2, "cut(x, 0, .)", "rising numbers"),
        (3, "cut(x, 0, 1, 2)", "outside the breaks"),
        (3, "std(ln(x))", "takes all rows"),
    ],
)
def test_refusals(cli, data, code, expression, message):
    assert message in cli.fails(code, data, "y w v --gen", [f"v = {expression}"])


@pytest.mark.parametrize("options", ["--gen v=std(z)", "--if z>mean(z)", "--if xtile(z,2)==1"])
def test_parts_cannot_give_a_whole_column(cli, data, tmp_path, options):
    data.to_csv(tmp_path / "part1.csv", index=False)
    message = cli.fails(2, "part?.csv y w x --scheduler local", options)
    assert "() is not available with --scheduler" in message


def test_new_data_are_not_standardised_by_their_own_mean(cli, data):
    options = "--gen s=std(z) --gen v=2*s --predict p.csv --newdata frame.csv"
    assert "--gen s uses std()" in cli.fails(2, data, "y w v", options)
