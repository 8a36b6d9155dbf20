import numpy as np
import pytest
import statsmodels.api as sm
from helpers import MROZ, assert_same_numbers, simulated
from numpy.testing import assert_allclose

METHODS = ["efficient", "ml", "rao", "complete", "dummy", "mi"]


@pytest.fixture
def data():
    return simulated(500)


@pytest.mark.parametrize("method", METHODS)
def test_collinear_terms_are_omitted_as_in_stata(cli, data, method):
    wide = data.assign(twice=2 * data.x + 1, same=0.1, w2=data.w - data.x)
    wide = wide.assign(**{f"g{level}": (data.g == level) * 1 for level in (1, 2, 3)})
    result = cli.json(wide, "-y y -w w,w2 -x x,twice,same,g1-g3 --method", method)
    assert result["sample"]["omitted"] == ["w2", "twice", "same", "g3"]
    assert "twice is omitted because of collinearity." in result["notes"]
    if method not in ("ml", "mi"):
        assert_same_numbers(result, cli.json(wide, "y w x g1 g2 --method", method))


def test_ml_does_not_model_an_omitted_w(cli, data):
    result = cli.json(data.assign(w2=3 * data.w), "y w w2 x --numw 2 --method ml")
    assert_same_numbers(result, cli.json(data, "y w x --method ml"))
    gappier = cli.json(
        data.assign(w2=3 * data.w.where(data.g > 1)), "y w w2 x --numw 2 --method ml"
    )
    assert_allclose(gappier["estimates"]["coef"], result["estimates"]["coef"], rtol=1e-9)


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"s": lambda d: d.y}, "by s."),
        ({"s": lambda d: d.c}, "by s."),
        ({"s": lambda d: d.c - d.z}, "by a combination of z and s."),
        ({"s": lambda d: (d.y == 1) & (d.x > 1)}, "by s."),
        ({"s": lambda d: d.index == d.w.first_valid_index()}, "by s."),
        ({"s": lambda d: ((d.y == 0) & (d.x < 0)) | (d.w.isna() & (d.g == 1))}, "by s."),
    ],
)
def test_separation_names_the_terms(cli, data, columns, named):
    message = cli.fails(4, data.assign(**columns), "y w x z s -o never.tex")
    assert message.startswith("Error: Separation: y is predicted perfectly")
    assert named in message


def test_a_strong_predictor_is_not_mistaken_for_separation(cli, data):
    data = data.assign(s=data.c + 0.03 * np.random.default_rng(0).standard_normal(500))
    theirs = sm.Probit(data.y, sm.add_constant(data.s, prepend=False)).fit(disp=0, maxiter=200)
    assert_allclose(cli.json("probit", data, "y s")["estimates"]["coef"], theirs.params, rtol=1e-6)


def test_samples_that_cannot_identify_the_model(cli, data):
    few = data.assign(w=data.w.where(data.w.notna().cumsum() <= 3))
    assert "Too few complete rows: 3 for 3 coefficients" in cli.fails(4, few, "y w x")
    assert "Too few complete rows: 0" in cli.fails(4, data.assign(w=np.nan), "y w x")
    assert "it is 1 in all 428 complete rows" in cli.fails(4, MROZ, "inlf lwage educ")
    assert "it is 0 in all 500 rows" in cli.fails(4, data.assign(y=0, w=data.z), "y w x")
    assert "is constant or collinear with" in cli.fails(4, data.assign(w=data.w * 0), "y w x")
    late = data.assign(wave=data.w.isna() & (data.g == 1))
    for method in ("efficient", "ml"):
        assert "wave varies only on the incomplete rows" in cli.fails(
            4, late, "y w x wave --method", method
        )


@pytest.mark.parametrize("kept", [1, 2, 5])
def test_a_handful_of_incomplete_rows_uses_the_fallback(cli, data, kept):
    data = data.drop(data[data.w.isna()].index[kept:])
    result = cli.json(data, "y w x z i.g")
    assert "falls back" in result["notes"][0]
    assert result["tests"]["hausman"]["statistic"] is None
    assert result["tests"]["hausman_all"]["df"] == np.linalg.matrix_rank(
        sm.add_constant(
            data[data.w.isna()]
            .assign(a=data.g == 2, b=data.g == 3)[["x", "z", "a", "b"]]
            .astype(float),
            has_constant="add",
        )
    )
    ml = cli.json(data, "y w x z i.g --method ml")["estimates"]
    assert np.all(
        np.abs(np.subtract(result["estimates"]["coef"], ml["coef"])) < 0.03 * np.array(ml["se"])
    )
    assert "Use --method efficient" in cli.fails(4, data, "y w x z i.g --method rao")


@pytest.mark.parametrize("method", METHODS)
def test_with_nothing_missing_it_is_an_ordinary_probit(cli, data, method):
    result = cli.json(data, "y z x --method", method)
    assert result["notes"] == ["Nothing is missing, so this is an ordinary probit."]
    theirs = sm.Probit(data.y, sm.add_constant(data[["z", "x"]], prepend=False)).fit(disp=0)
    assert_allclose([result["estimates"][k] for k in ("coef", "se")], [theirs.params, theirs.bse])


def test_gaps_in_x_are_counted_and_w_is_suggested(cli, data):
    cost = f"cost {data.w.isna().sum()} rows. To keep those rows, list"
    assert cost in cli.ok(data, "-y y -x w").err


def test_completeness_is_decided_by_every_w(cli, data):
    data = data.assign(z=data.z.mask(data.g == 1))
    assert cli.json(data, "y w z x --numw 2")["n_complete"] == len(data.dropna())


def test_without_x_or_without_a_constant(cli, data):
    assert [t["df"] for t in cli.json(data, "y w")["tests"].values()] == [None, 1, 1, 1]
    assert [t["df"] for t in cli.json(data, "y w x z --noconstant")["tests"].values()] == [
        2,
        2,
        2,
        3,
    ]


def test_a_calendar_year_and_its_square(cli, data):
    data = data.assign(t=(data.z * 3).round())
    near, far = (cli.json(data.assign(t=data.t + shift), "y w x c.t##c.t") for shift in (0, 2000))
    for key in ("coef", "se"):
        assert_allclose(*(np.delete(r["estimates"][key], [2, 4]) for r in (near, far)), rtol=1e-7)
    for key, test in near["tests"].items():
        assert far["tests"][key] == pytest.approx(test, rel=1e-5)


def test_outcomes_that_are_not_zero_and_one(cli, data):
    assert "not binary" in cli.fails(3, data, "c w x")
    assert "--event" in cli.fails(3, data.assign(y=data.y + 1), "y w x")
    assert "does not occur" in cli.fails(3, data, "y w x --event 2")
    result = cli.json(data, "g w x --event 2")
    assert "count as 0: 1 and 3" in result["notes"][0]
    assert_same_numbers(result, cli.json(data.assign(g=data.g == 2), "g w x"))


def test_values_too_large_to_square(cli, data):
    assert "too large" in cli.fails(3, data.assign(x=data.x * 1e200), "y w c.x##c.x")


def test_rows_lost_to_gaps_are_not_followed_by_a_note_that_nothing_is_missing(cli):
    notes = cli.json(simulated(), "-y y -w z -x x --fweight g --aux c.w#c.x --method ml")["notes"]
    assert any(note.startswith("Gaps in w") for note in notes)
    assert not any(note.startswith("Nothing is missing") for note in notes)
