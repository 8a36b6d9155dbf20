"""LaTeX that needs only booktabs."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal

from .table import Cell, Document, Number, Paragraph, Row, Table, printable

Extent = Literal["fragment", "document"] | None

_ESCAPES = {
    **{character: f"\\{character}" for character in "_%&$#{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "×": r"$\times$",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
}
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()
_PREAMBLE = [
    r"\documentclass{article}",
    r"\usepackage[margin=2cm]{geometry}",
    r"\usepackage{booktabs}",
    r"\pagestyle{empty}",
    r"\begin{document}",
]


def _character(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek and greek[2] != "OMICRON":
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL" or name.title() in _GREEK_CAPITALS:
            return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
    return character


def escape(text: str) -> str:
    escaped = "".join(map(_character, unicodedata.normalize("NFC", printable(text))))
    return re.sub("-(?=-)", "-{}", escaped)


def _cell(cell: Cell, longest_tail: str) -> str:
    if isinstance(cell, str):
        return r"\quad " * cell.startswith("  ") + escape(cell.strip())
    text = cell.text.replace("<", "$<$").replace("%", r"\%").replace("[", "{[}")
    text = text.replace("-", "$-$") + (rf"\rlap{{$^{{{cell.stars}}}$}}" if cell.stars else "")
    # Invisible digits and a bracket line the decimal points up, with no package to load.
    lacking = "0" * (_digits(longest_tail) - _digits(cell.tail))
    lacking += ")" * (longest_tail.endswith(")") and not cell.tail.endswith(")"))
    return text + (rf"\hphantom{{{lacking}}}" if cell.tail and lacking else "")


def _digits(tail: str) -> int:
    return sum(map(str.isdigit, tail))


def _tabular(table: Table) -> Iterator[str]:
    numbers = [[c for c in table.column(i) if isinstance(c, Number)] for i in range(table.width)]
    tails = [max((number.tail for number in column), key=len, default="") for column in numbers]
    starred = any(number.stars for column in numbers for number in column)
    room = r"@{\hspace{1.6em}}" if starred else ""
    intervals = any(number.text.startswith("[") for column in numbers for number in column)
    kinds = ("l" if table.is_text(i) else "rc"[intervals] + room for i in range(table.width))

    def line(row: Row) -> str:
        if len(row) == 1:
            return rf"\multicolumn{{{table.width}}}{{l}}{{\textit{{{escape(str(row[0]))}}}}} \\"
        return " & ".join(map(_cell, row, tails)) + r" \\"

    yield rf"\begin{{tabular}}{{{''.join(kinds)}}}"
    yield r"\toprule"
    yield from map(line, table.header)
    for section in table.sections:
        yield r"\midrule"
        yield from map(line, section)
    yield r"\bottomrule"
    yield r"\end{tabular}"


def _table(table: Table, extent: Extent) -> Iterator[str]:
    floats = extent != "fragment"
    yield r"\begin{table}[htbp]" if floats else r"\begingroup"
    if floats:
        yield r"\centering"
        if table.caption or table.label:
            yield rf"\caption{{{escape(table.caption)}}}"
            yield from [rf"\label{{{table.label}}}"] * bool(table.label)
            yield r"\smallskip"
    if table.width > 5:
        yield r"\footnotesize\setlength{\tabcolsep}{3pt}"
    if not table.note:
        yield from _tabular(table)
    else:
        # The table is measured in a box, so that the note is exactly as wide. One that is
        # wider than the text overhangs both margins equally.
        yield r"\sbox0{%"
        *rows, last = _tabular(table)
        yield from (*rows, last + "}%")
        yield r"\noindent\makebox[\linewidth]{\begin{minipage}{\wd0}"
        yield r"\usebox0\par\smallskip\footnotesize\raggedright"
        yield re.sub(r"\} p (\S+) ", r"}~p~\1~", escape(table.note))  # keeps "* p < 0.1" on a line
        yield r"\end{minipage}}"
    yield r"\end{table}" if floats else r"\endgroup"


def write_latex(document: Document, extent: Extent = None) -> str:
    lines = list(_PREAMBLE) if extent == "document" else [r"% Needs \usepackage{booktabs}."]
    for item in document:
        if isinstance(item, Paragraph):
            text = escape(item.inline)
            lines += [rf"\textbf{{{text}}}" if item.strong else text, ""]
        else:
            lines += _table(item, extent)
    return "\n".join(lines + [r"\end{document}"] * (extent == "document")) + "\n"
