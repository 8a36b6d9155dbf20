import pytest
from helpers import CARD, GSS, GSS_MODEL, MROZ, ragged, simulated
from scipy import stats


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


def test_the_advice_for_other_outcomes(cli):
    stata = GSS.with_suffix(".dta")
    assert (
        "ologit"
        in cli.json(
            "patterns", stata, "-y happy -w tvhours,prestige,income,attend -x educ,black,female"
        )["advice"]
    )
    data = ragged()
    assert cli.json("patterns", data, "-y c -w a -x x")["method"] == "gmm"
    assert cli.json("patterns", data, "-y c -w a,b -x x")["method"] == "ml"
