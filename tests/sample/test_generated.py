"""--gen against columns made by pandas."""

import numpy as np
import pytest
from helpers import assert_same_numbers, simulated


@pytest.fixture
def data():
    return simulated(400).assign(n=np.arange(400) % 7)


def gap_where_w_is(values, frame):
    return (values * 1.0).where(frame.w.notna())


@pytest.mark.parametrize(
    ("expression", "column"),
    [
        ("ln(abs(w) + 1)", lambda f: np.log(f.w.abs() + 1)),
        ("w > 0", lambda f: gap_where_w_is(f.w > 0, f)),
        ("w > 0 | z > 1", lambda f: gap_where_w_is((f.w > 0) | (f.z > 1), f)),
        ("cond(w > 0, z, 2*z)", lambda f: gap_where_w_is(f.z.where(f.w > 0, 2 * f.z), f)),
        ("max(w, 0)", lambda f: f.w.clip(lower=0)),
        ("min(w, z, 1)", lambda f: np.minimum(f.w, f.z).clip(upper=1)),
        ("round(w)", lambda f: np.floor(f.w + 0.5)),
        ("round(w, 0.5)", lambda f: np.floor(2 * f.w + 0.5) / 2),
        (
            "float(w + 1e6) - 1e6",
            lambda f: (f.w + 1e6).astype("float32").astype(str).astype(float) - 1e6,
        ),
        ("cond(n > 0, ln(n), .)", lambda f: np.log(f.n.where(f.n > 0))),
    ],
)
def test_a_generated_column_is_the_one_that_pandas_makes(cli, data, expression, column):
    ours = cli.json(data, "y v x --gen", [f"v = {expression}"])
    assert_same_numbers(ours, cli.json(data.assign(v=column(data)), "y v x"))


def test_columns_build_on_earlier_ones_and_serve_any_role(cli, data):
    made = "--gen up=c>0 --gen a=z+1 --gen b=a^2 --gen k=round(n/3) --gen weight=1+n"
    frame = data.assign(up=(data.c > 0) * 1, b=(data.z + 1) ** 2, k=(data.n + 1) // 3)
    model = "up w b i.k --fweight weight --if b<9"
    assert_same_numbers(
        cli.json(data, model, made), cli.json(frame.assign(weight=1 + data.n), model)
    )


@pytest.mark.parametrize("expression", ["ln(n)", "1/n", "sqrt(n - 1)", "ln(n) > 1", "max(1/n, 2)"])
def test_an_undefined_value_never_passes_for_a_gap(cli, data, expression):
    message = cli.fails(3, data, "y w x v --gen", [f"v = {expression}"])
    assert f"{(data.n == 0).sum()} rows" in message
    assert "cond(" in message
    assert cli.json(data, "y w x v --if n>0 --gen", [f"v = {expression}"])["n"] == 342


def test_a_generated_square_of_w_is_warned_of(cli, data):
    for expression, exact in (("w^2", "c.w#c.w"), ("w*x", "c.w#c.x")):
        warnings = cli.json(data, f"-y y -w w,v -x x --gen v={expression}")["warnings"]
        assert any(exact in warning["text"] for warning in warnings)
    assert "#" not in cli.ok(data, "y w x v --gen v=x^2").err


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ("x = z", "there is such a column"),
        ("v", "not of the form"),
        ("v = later", "later"),
        ("v = __import__('os')", "__import__"),
        ("v = " + "(" * 500 + "x" + ")" * 500, "limit"),
        ("v = cond(x)", "cond"),
    ],
)
def test_refusals(cli, data, definition, message):
    assert message in cli.fails(2, data, "y w v --gen", [definition], "--gen later=z")
