"""Missing-value codes: those the user declares, and those that look undeclared."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import DataError, UsageError
from ..language.names import Names
from ..numerics.arrays import Mask
from ..phrases import listed, plain_number, quoted
from .table import Column

_NONRESPONSE = re.compile(
    r"\b(refus\w*|do ?n[o'’]?t know|dk|no (answer|response)|not (applicable|asked|stated|"
    r"ascertained|answered)|inapplicable|iap|nap|n/?a|missing|declined|prefer not)\b",
    re.IGNORECASE,
)
_SENTINELS = sorted(
    {float(-code) for code in range(1, 10)}
    | {
        float(sign * code)
        for digits in range(2, 10)
        for code in (
            *(10**digits - k for k in (1, 2, 3)),
            int("8" * digits),
            int("7" * digits),
        )
        for sign in (1, -1)
    }
)


@dataclass(frozen=True)
class Codes:
    """The values given to --na or --not-na, for all columns and for single ones."""

    everywhere: tuple[str, ...] = ()
    by_column: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def of(self, name: str) -> tuple[str, ...]:
        return self.everywhere + self.by_column.get(name, ())


def parse_codes(specs: Iterable[str], names: Names, flag: str) -> tuple[Codes, list[str]]:
    """Read '-9' and 'income=99,98'. Also gives notes on columns that the command does not use."""
    everywhere: tuple[str, ...] = ()
    by_column: dict[str, tuple[str, ...]] = {}
    notes = []
    for spec in specs:
        column, equals, values = spec.partition("=") if "=" in spec else ("", "", spec)
        codes = tuple(code.strip() for code in values.split(",") if code.strip())
        if not codes or (equals and not column.strip()):
            raise UsageError(f"{flag} {quoted(spec)} is not of the form -9 or income=99,98.")
        if not equals:
            everywhere += codes
        elif names.position(column.strip()) in names.used.values():
            name = names.resolve(column)
            by_column[name] = by_column.get(name, ()) + codes
        else:
            notes.append(f"{flag} names {column.strip()}, which this command does not use.")
    return Codes(everywhere, by_column), notes


def as_number(text: str) -> float | None:
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


def apply_codes(name: str, column: Column, codes: Iterable[str]) -> Column:
    """Blank the cells that equal a code or carry it as their label, and refuse infinities."""
    for code in codes:
        number = as_number(code)
        if column.categories is not None:
            hits = [
                float(i)
                for i, text in enumerate(column.categories)
                if text == code or (number is not None and as_number(text) == number)
            ]
        elif number is not None:
            hits = [column.stored(number)]
        else:
            hits = [value for value, label in column.value_labels.items() if label == code]
        column = column.blanked(np.isin(column.values, hits), f"--na {code}")
    infinite = np.isinf(column.values)
    if infinite.any():
        row = int(infinite.argmax())
        text = "Inf" if column.values[row] > 0 else "-Inf"
        raise DataError(
            f"Column {quoted(name)}, row {row + 1}: {text} is not a finite number. "
            f"Correct the cell, or declare it missing with --na {name}={text}."
        )
    return column


def undeclared_codes(name: str, column: Column, rows: Mask) -> list[str]:
    """Warnings about values that are used as data but look like nonresponse."""
    if column.categories is not None:
        labels = {float(i): text for i, text in enumerate(column.categories)}
    else:
        labels = dict(column.value_labels)
    suspects = [
        value
        for value, label in labels.items()
        if (_NONRESPONSE.search(label) or label.casefold() in ("nan", "null"))
        and ((column.values == value) & rows).any()
    ]
    if column.categories is None:
        suspects += [value for value in _outlying_sentinels(column, rows) if value not in suspects]
    if not suspects:
        return []
    shown = [
        quoted(labels[value])
        if column.categories is not None
        else plain_number(value) + (f" ({quoted(labels[value])})" if value in labels else "")
        for value in suspects
    ]
    codes = ",".join(column.text_of(value) for value in suspects[:8])
    return [
        f"{name} holds {listed(shown)}, used here as data. If that stands for a missing "
        f"answer, add --na {shlex.quote(f'{name}={codes}')}."
    ]


def _outlying_sentinels(column: Column, rows: Mask) -> list[float]:
    """Customary codes such as -9 and 999 that lie well outside the other values."""
    values = column.values
    if not len(values):
        return []
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if low not in _SENTINELS and high not in _SENTINELS:
        return []
    distinct = np.unique(values[rows & ~np.isnan(values)])
    customary = np.isin(distinct, _SENTINELS)
    others = distinct[~customary]
    if not len(others):
        return []
    margin = (others[-1] - others[0]) / 4
    # A scale such as -3..3 has negative values that are no codes.
    centred = low >= -9 and high == -low and len(distinct) >= -2 * low
    below = distinct < (0 if others[0] >= 0 and not centred else others[0] - margin)
    outside = (below & (not centred)) | (distinct > others[-1] + margin)
    return [float(value) for value in distinct[customary & outside]]
