"""A paragraph for a paper's methods section. It says only what the saved results show."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...phrases import listed
from ...results.records import Result
from ..table import Document, Paragraph
from . import methods_gaps, methods_model
from .columns import Style
from .methods_analysis import Analysis, Sentence, analyses_in
from .methods_sources import WARNINGS, cited_in

_OF_COLUMNS = """aux ancillary by impute_by group random absorb exposure offset entry baseline_by
pweight fweight""".split()


def _warnings(analysis: Analysis) -> Iterator[str]:
    doubts = [doubt for result in analysis.results for doubt in result.warnings or ()]
    for key, text in {doubt.key: doubt.text for doubt in doubts}.items():
        everywhere = all(key in (d.key for d in r.warnings or ()) for r in analysis.results)
        where = "" if everywhere else ", for some of the fits,"
        yield (
            f"The program warned{where} that {WARNINGS[key]}."
            if key in WARNINGS
            else f"The program gave{where} this warning: {text}"
        )


def _program(analysis: Analysis) -> Iterator[str]:
    version = analysis.first.provenance.get("version")
    yield f"Computations used probitmiss{f' version {version}' if version else ''}."


# In the order of the paragraph. No sentence starts with a user's word, so any may take a prefix.
_PARTS: tuple[Callable[[Analysis], Iterator[Sentence]], ...] = (
    methods_model.model,
    methods_gaps.rows,
    methods_gaps.treatment,
    methods_gaps.pooling,
    methods_model.errors,
    methods_gaps.checks,
    methods_model.afterwards,
    _warnings,
    _program,
)


def _merged(said: Sequence[list[str]]) -> list[str]:
    """Each sentence once, in an order that keeps that of each analysis."""
    merged: list[str] = []
    for sentences in said:
        for position, sentence in enumerate(sentences):
            if sentence not in merged:
                later = (merged.index(s) for s in sentences[position:] if s in merged)
                merged.insert(next(later, len(merged)), sentence)
    return merged


def _whose(numbers: Sequence[int]) -> str:
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"analyses {numbers[0]} to {numbers[-1]}"
    return f"{'analyses' if numbers[1:] else 'analysis'} {listed(map(str, numbers), len(numbers))}"


def _endings(sentences: Iterable[Sentence]) -> dict[str, str]:
    """By their leads. A plain sentence is all lead."""
    return dict((each, "") if isinstance(each, str) else each for each in sentences)


def _in_turn(ends: Mapping[str, Sequence[int]]) -> str:
    *others, last = named = [f"{end} in {_whose(numbers)}" for end, numbers in ends.items()]
    holds_lists = any(", " in text or " and " in text for text in named)
    return f"{'; '.join(others)}; and {last}" if holds_lists else listed(named, len(named))


def _paragraph(numbered: dict[int, Analysis], is_one_of_several: bool) -> str:
    """Wherever the sentences turn to other analyses, they say which."""
    peers, everyone, sentences = list(numbered.values()), list(numbered), []
    current = [] if is_one_of_several else everyone
    for part in _PARTS:
        said = {n: _endings(part(replace(each, peers=peers))) for n, each in numbered.items()}
        for lead in _merged([list(own) for own in said.values()]):
            owners = [number for number, own in said.items() if lead in own]
            ends = {
                end: [number for number in owners if said[number][lead] == end]
                for end in (said[number][lead] for number in owners)
            }
            if len(ends) > 1:
                sentences.append(f"{lead} {_in_turn(ends)}.")
                current = everyone if owners == everyone else []
                continue
            text = f"{lead} {end}." if (end := next(iter(ends))) else lead
            if owners != current and not (part is _program and owners == everyone):
                is_all = owners == everyone and not is_one_of_several
                whose = "every analysis" if is_all else _whose(owners)
                text, current = f"In {whose}, {text[0].lower()}{text[1:]}", owners
            sentences.append(text)
    return " ".join(sentences)


def variables_named(results: Sequence[Result]) -> list[str]:
    """Those that --rename can reach."""
    names: list[str] = []
    for analysis in analyses_in(results, Style()):
        first = analysis.first
        names += [name for record in analysis.records for name in record.variables]
        names += [name for record in analysis.records for name, _ in record.at]
        names += [first.depvar, *(axis["name"] for axis in first.details.get("grid", ()))]
        names += first.imputation["imputed"] if first.imputation else ()
        names += [name for option in _OF_COLUMNS for name in analysis.terms(option)]
    return list(dict.fromkeys(filter(None, names)))


def methods_section(results: Sequence[Result], style: Style) -> Document:
    """A paragraph for each set of data and way of treating its gaps, and then the references."""
    alike: dict[object, dict[int, Analysis]] = {}
    for number, analysis in enumerate(analyses_in(results, style), 1):
        data = str(analysis.first.provenance.get("data_sha256") or number)
        alike.setdefault((data, analysis.treatment), {})[number] = analysis
    texts = [_paragraph(numbered, len(alike) > 1) for numbered in alike.values()]
    references = [Paragraph(reference) for reference in cited_in(" ".join(texts))]
    heading = [Paragraph("References", style="strong")] * bool(references)
    return [*map(Paragraph, texts), *heading, *references]
