"""The documentation runs, and says what the product does."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import INSTALLED, ROOT, SAMPLES

from probitmiss_cli.request import limits

PAGES = [ROOT / "README.md", SAMPLES / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PATH = f"{Path(INSTALLED).parent}{os.pathsep}{os.environ['PATH']}"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def examples(page, language):
    """The tutorial's steps build on each other."""
    found = blocks(page, language)
    return ["".join(found)] if found and page.stem == "tutorial" else found


EXAMPLES = [
    pytest.param(runner, code, id=f"{page.stem}-{language}-{number}")
    for page in PAGES
    for language, runner in (("sh", ["bash", "-eo", "pipefail"]), ("python", [sys.executable]))
    for number, code in enumerate(examples(page, language))
]


@pytest.mark.parametrize(("runner", "code"), EXAMPLES)
def test_every_example_runs(tmp_path, runner, code):
    (tmp_path / "sample_data").symlink_to(SAMPLES)
    environment = os.environ | {"PATH": PATH}
    done = subprocess.run(
        [*runner, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout
    assert all(line.startswith(("Note: ", "Warning: ")) for line in done.stderr.splitlines()), (
        done.stderr
    )


def test_the_readme_pictures_the_real_screen():
    drawn = runpy.run_path(ROOT / "tools" / "pictures.py")["screen_picture"]()
    saved = (ROOT / "docs" / "images" / "screen.svg").read_text(encoding="utf-8")
    assert "-0.026858" in drawn
    words = (
        re.sub(r"<style>.*</style>|<[^>]*>|&#160;|\s", "", svg, flags=re.S)
        for svg in (drawn, saved)
    )
    assert len(set(words)) == 1, "Run: make pictures"


def test_the_command_reference_is_current():
    generated = subprocess.check_output(
        [sys.executable, ROOT / "tools" / "command_reference.py"], text=True
    )
    assert generated == (ROOT / "docs" / "reference" / "commands.md").read_text(), "Run: make docs"
    assert "| None" not in generated


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_make_targets_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^-\w]", "", h.lower().replace(" ", "-")) for h in headings]
    for target in re.findall(r"(?:^|`)make ([-a-z]+)", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def test_every_limit_is_stated():
    table = (ROOT / "docs" / "reference" / "limits.md").read_text()
    stated = sorted(re.findall(r"\| ([\d,]+)[ a-z]* \|$", table, re.MULTILINE))
    values = (value for name, value in vars(limits).items() if name.isupper())
    assert stated == sorted(f"{v[-1] if isinstance(v, range) else v:,}" for v in values)


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext",
)
def test_the_example_paper_builds_and_rebuilds_only_what_changed(tmp_path):
    paper = shutil.copytree(
        ROOT / "examples" / "paper", tmp_path / "paper", ignore=shutil.ignore_patterns("build")
    )
    command = ["make", f"PROBITMISS={INSTALLED}", f"DATA={SAMPLES / 'gss.dta'}"]

    def make():
        # The flags of a make that runs the tests, such as -s, must not reach this one.
        return subprocess.check_output(
            command, cwd=paper, text=True, env=os.environ | {"MAKEFLAGS": ""}
        )

    assert make().count(INSTALLED) == 6
    text = subprocess.check_output(["pdftotext", paper / "build" / "paper.pdf", "-"], text=True)
    assert all(piece in text for piece in ("Hours of TV a day", "0.0302", "16,732", "Figure 1"))
    assert "??" not in text
    assert "pdflatex" not in make()
    (paper / "paper.tex").touch()
    again = make()
    assert "pdflatex" in again
    assert INSTALLED not in again


def test_every_warning_is_explained():
    source = "".join(path.read_text() for path in (ROOT / "probitmiss_cli").rglob("*.py"))
    keys = set(re.findall(r'Doubt\(\s*"(\w+)"', source)) - {"likelihoods_differ"}
    table = (ROOT / "docs" / "reference" / "warnings.md").read_text()
    assert keys == {
        k for row in re.findall(r"^\| `.*?\|", table, re.M) for k in row.split("`")[1::2]
    }
