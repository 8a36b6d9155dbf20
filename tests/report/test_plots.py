"""What the figures draw."""

import numpy as np
import pytest
from helpers import estimate, simulated
from matplotlib.text import Text
from numpy.testing import assert_allclose

from probitmiss_cli.report.plots import canvas
from probitmiss_cli.report.reports import result_report


@pytest.fixture
def drawn(cli, monkeypatch):
    """Runs a command, and gives the panels of its --plot."""

    def panels(*words):
        figures = []
        monkeypatch.setattr(canvas.Figure, "savefig", lambda f, *_, **__: figures.append(f))
        cli.ok(*words, "--plot figure.svg")
        return figures[0].axes

    return panels


def test_coefficients_share_one_axis_with_a_zero_line():
    result = estimate(simulated(), "y", "w", "x i.g")
    (panel,) = result_report(result).figure().axes
    expected = [
        np.array([block.interval()[0], block.coef, block.interval()[1]]).T[:-1]
        for block in (result.estimates, result.complete_case)
    ]
    assert_allclose([line.get_xdata() for line in panel.lines[:-1]], np.vstack(expected))
    assert list(panel.lines[-1].get_xdata()) == [0, 0]


def test_odds_ratios_have_a_log_axis_and_a_line_at_one(cli, drawn):
    coef = cli.json("logit", simulated(), "y x z -o a.json")["estimates"]["coef"]
    (panel,) = drawn("table a.json a.json --or")
    assert panel.get_xscale() == "log"
    assert_allclose([line.get_xdata()[1] for line in panel.lines], [*np.exp(coef[:2] * 2), 1])


def test_a_factors_levels_share_an_axis_among_panels(cli, drawn):
    cli.ok(simulated().assign(x=lambda frame: frame.x * 1e6), "y w x i.g -o a.json")
    panels = drawn("table a.json --panels")
    assert [len(panel.get_yticks()) for panel in panels] == [1, 1, 2]
    assert panels[1].get_xlim()[1] < 1e-5 < panels[0].get_xlim()[1]


def test_predictions_are_curves_with_a_band_for_each_group(cli, drawn):
    words = [simulated(100), "y w x i.g --predictions --at x=-4(2)4 --over g"]
    (panel,), expected = drawn(*words), cli.json(*words)["predictions"]["coef"]
    assert_allclose([line.get_ydata() for line in panel.lines], np.reshape(expected, (5, 3)).T)
    bands = np.array([band.get_paths()[0].vertices[:, 1] for band in panel.collections])
    assert len(bands) == 3
    assert 0 <= panel.get_ylim()[0] < bands.min() < bands.max() < panel.get_ylim()[1] <= 1


def texts_of(panel):
    return [text.get_text() for text in panel.figure.findobj(Text)]


def test_margins_draw_the_effects(cli, drawn):
    words = [simulated(), "y w x i.g --margins"]
    (panel,), expected = drawn(*words), cli.json(*words)["margins"]["coef"]
    assert_allclose([line.get_xdata()[1] for line in panel.lines[:-1]], expected)
    assert "marginal effects on the probability of y" in panel.figure.get_supxlabel()


def test_crude_ratios_stand_beside_the_adjusted_from_the_command_and_from_table(cli, drawn):
    words = ["logit", simulated(), "y x z --crude --or"]
    result = cli.json(*words, "-o a.json")
    expected = np.exp(result["crude"]["coef"] + result["estimates"]["coef"][:2])
    for (panel,) in (drawn(*words), drawn("table a.json --or")):
        assert panel.get_xscale() == "log"
        assert_allclose([line.get_xdata()[1] for line in panel.lines[:-1]], expected)
        assert {"Crude", "Adjusted"} <= set(texts_of(panel))
        assert any(text.startswith(f"{expected[0]:.2f} (") for text in texts_of(panel))


def test_groups_share_a_forest_plot(cli, drawn):
    words = ["logit", simulated(), "y x --by g --or"]
    expected = np.exp([each["estimates"]["coef"][0] for each in cli.json(*words, "-o a.json")])
    for name, (panel,) in {
        "g": drawn(*words),
        "Site": drawn("table a.json --or --rename g=Site"),
    }.items():
        assert_allclose([line.get_xdata()[1] for line in panel.lines[:-1]], expected)
        assert f"{name} = 2" in texts_of(panel)


def test_groups_may_differ_in_the_points_of_their_curves(drawn):
    (panel,) = drawn("logit", simulated(), "y rcs3.x --by g --predictions")
    assert len(panel.lines) == 3
    assert all(np.isfinite(line.get_ydata()).all() for line in panel.lines)


def test_a_group_keeps_its_colour_and_a_result_its_dashes(cli, drawn):
    for method in ("ml", "complete"):
        options = f"--method {method} --predictions --at x=-1,0,1 --over g -o {method}.json"
        cli.ok(simulated(), "y w x i.g", options)
    (panel,) = drawn("table ml.json complete.json --block predictions")
    colours = [line.get_color() for line in panel.lines]
    assert colours[:3] == colours[3:]
    assert len(set(colours)) == 3
    assert [line.get_linestyle() for line in panel.lines] == ["-"] * 3 + ["--"] * 3


def test_new_names_reach_the_axes_and_legend_of_curves(cli, drawn):
    cli.ok(simulated(), "y w x i.g --predictions --margins --at x=-1,0,1 --over g -o a.json")
    names = "--rename x=Age --rename g=Site --rename y=Work"
    texts = texts_of(drawn("table a.json --block predictions", names)[0])
    up_the_side = "Predicted probability of Work\nwith 95% confidence intervals"
    assert {"Site = 2", "Age", up_the_side} <= set(texts)
    panels = drawn("table a.json --block margins", names)
    assert [panel.get_title("left") for panel in panels] == ["w", "Age", "Site: 2", "Site: 3"]
    assert "Age = -1, Site = 1" in cli.ok("table a.json --block predictions", names).out


@pytest.mark.parametrize(
    ("command", "words", "most"),
    [
        ("regress", "c w v* --margins --at v0=-2(1)2", 1),
        ("summarize", "v* --over y", 6),
        ("sensitivity", "c w v* --model linear --on w --odds 1,2", 9),
    ],
)
def test_many_terms_do_not_become_as_many_panels(drawn, command, words, most):
    noise = np.random.default_rng(9).standard_normal((24, 600))
    data = simulated().assign(**{f"v{n}": line * 3.0**n for n, line in enumerate(noise)})
    assert 1 <= len(drawn(command, data, words)) <= most
