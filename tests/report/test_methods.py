"""`table --paragraph`."""

import json
import re
from pathlib import Path

import pytest
from helpers import ROOT, SAMPLES, simulated

from probitmiss_cli.report.documents.columns import Style
from probitmiss_cli.report.documents.methods import methods_section
from probitmiss_cli.report.documents.methods_sources import WARNINGS
from probitmiss_cli.results.saved import load

FIXTURES = ROOT / "tests" / "fixtures"
SAVED = [
    path
    for path in (FIXTURES / "version1.json", *sorted(FIXTURES.glob("release*/*.json")))
    if not path.stem.startswith(("patterns", "simulate", "replicate"))
]


def written(cli, *words):
    return " ".join(cli.ok("table", *words, "--paragraph").out.split())


def test_every_saved_result_gets_prose_whose_citations_are_all_listed():
    for path in SAVED:
        texts = [paragraph.text for paragraph in methods_section(load(path), Style())]
        end = texts.index("References") if "References" in texts else len(texts)
        prose, references = " ".join(texts[:end]), " ".join(texts[end:])
        assert "probitmiss version" in prose, path
        assert not re.search(r"None|nan\b|[{}]| [,.]|\.\.", prose), path
        years = set(re.findall(r"[a-z] \(?(\d{4})\)", prose))
        assert years == set(re.findall(r"\((\d{4})\)\.", references)), path


def test_chained_imputation_is_described_from_its_result(cli):
    data = simulated(300).assign(wt=lambda frame: frame.g, asked=lambda frame: frame.z > -1)
    data["w"] = data.w.where(data.asked)
    options = "--method chained --aux z --imputations 3 --seed 7 --pweight wt -o a.json"
    result = cli.json("logit", data, "y w x", options, ["--impute-if", "w: z > -1 else 0"])
    text = written(cli, "a.json --rename w=Wealth")
    for phrase in (
        "logistic regression of y, with 1 as the event, on Wealth and x.",
        "the auxiliary variable z, and allowed for the sampling weights",
        "Gaps in Wealth were imputed only where z > -1, and elsewhere set to 0.",
        "3 imputations (seed 7).",
        f"missing information was {max(result['estimates']['fmi']):.0%}.",
        "Standard errors were robust.",
        WARNINGS["few_imputations"],
        "Biometrika",
    ):
        assert phrase in text
    assert "von Hippel" not in text


def test_of_a_pooled_file_it_does_not_say_how_it_was_imputed(cli):
    cli.ok("regress", SAMPLES / "card_imputed.csv", "lwage IQ educ -o a.json")
    text = written(cli, "a.json")
    assert "5 imputed data sets, made beforehand. [Describe" in text
    assert not re.search("chained|seed|at random|GMM", text)


def test_groups_add_up_to_one_analysis(cli):
    data = simulated(400)
    cli.ok("regress", data, "c w x --by g --if z>0 -o a.json")
    text, kept = written(cli, "a.json"), data[data.z > 0]
    assert f"Of 400 rows in the data, {len(kept)} were eligible" in text
    assert f"missing for w in {kept.w.isna().sum()} ({kept.w.isna().mean():.1%})" in text
    assert f"{(kept.g == 2).sum()} with g = 2" in text
    assert "In analysis" not in text


def test_results_share_a_paragraph_if_they_share_data_and_method(cli):
    for name, words in {"a": "y w x", "b": "y w x z", "c": "y w x --method complete"}.items():
        cli.ok(simulated(), words, f"-o {name}.json")
    cli.ok("table a.json b.json c.json --paragraph -o methods.md")
    shared, complete, *_ = Path("methods.md").read_text().split("\n\n")
    assert shared.count("Conniffe") == 1
    assert shared.count("e fitted a probit model") == 1
    assert "on w and x in analysis 1; and on w, x and z in analysis 2." in shared
    assert complete.startswith("In analysis 3, ")
    assert f"We analysed {simulated().w.count()} observations." in complete


def test_nested_models_share_one_list_of_gaps_but_other_rows_do_not(cli):
    card = SAMPLES / "card.csv"
    for name, words in {"a": "IQ", "b": "IQ KWW", "c": "IQ --if black==1"}.items():
        cli.ok("regress", card, "lwage educ", words, f"--auto -o {name}.json")
    text = written(cli, "a.json b.json")
    assert text.count("missing for") == 1
    assert "missing for IQ in 949 (31.5%) and KWW in 47 (1.6%)." in text
    assert "2,061 (68.5%) were complete in analysis 1 and 2,040 (67.8%) were" in text
    assert written(cli, "a.json c.json").count("missing for IQ") == 2


def test_an_unknown_warning_is_quoted_and_users_text_stays_text(cli):
    result = cli.json(simulated(), "y w x")
    result["warnings"] = [{"key": "of_a_later_release", "text": "Beware."}]
    Path("a.json").write_text(json.dumps(result))
    text = written(cli, "a.json --format html --rename x=<b>")
    assert "this warning: Beware." in text
    assert "on w and &lt;b&gt;." in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--ci --keep educ", "--keep and --ci"),
        ("--block margins", "--block"),
        ("--plot a.png", "--plot"),
        ("-o a.csv", "as csv"),
        ("--format json", "as json"),
        ("--document", "affects only"),
        ("--rename nothing=Here", "matches no term"),
    ],
)
def test_options_that_make_no_sense_with_it_are_refused(cli, words, message):
    assert message in cli.fails(2, "table", SAVED[0], "--paragraph", words)
