"""Dates from any source, as days since 1 January 1960, which is how Stata and SAS count them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from ..numerics.arrays import Array
from .table import Column

DAY = 86_400
# The seconds from the start of each program's calendar to 1960.
UNIX_EPOCH = -3_653 * DAY
SPSS_EPOCH = 137_775 * DAY
_EPOCH = datetime(1960, 1, 1)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_DATE = re.compile(
    rf"""(?:(?P<a>\d{{1,4}})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{{1,4}})
    |(?P<day>\d\d?)[- ]?(?P<month>{"|".join(_MONTHS)})[- ]?(?P<year>\d{{4}}|\d\d))
    (?:[T\s]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?
    \s?(?P<half>[AP]M)?\s?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?)?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


def looks_like_date(text: str) -> bool:
    match = _DATE.fullmatch(text)
    if not match or match["month"]:
        return bool(match)
    # Codes such as 1.2.3 and 10-20-30 are no dates.
    return 4 in (len(match["a"]), len(match["c"])) or (match["mark"], len(match["c"])) == ("/", 2)


def _days(text: str, day_first: bool) -> float | None:
    match = _DATE.fullmatch(text)
    if not match:
        return None
    if match["month"]:
        year, month, day = match["year"], _MONTHS.index(match["month"].lower()) + 1, match["day"]
    elif len(match["a"]) == 4:
        year, month, day = match["a"], int(match["b"]), match["c"]
    elif day_first or match["mark"] == ".":
        year, month, day = match["c"], int(match["b"]), match["a"]
    else:
        year, month, day = match["c"], int(match["a"]), match["b"]
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    try:
        moment = datetime(int(year), month, int(day), hour, int(match["minute"] or 0))
    except ValueError:
        return None
    seconds = (moment - _EPOCH) / timedelta(seconds=1) + float(match["second"] or 0)
    return seconds / DAY if len(year) == 4 else None


def days_of(texts: Sequence[str]) -> list[float] | None:
    """The dates that these texts stand for, if all are dates and only one reading fits them."""
    readings: list[list[float]] = []
    for day_first in (True, False):
        days = [day for text in texts if (day := _days(text, day_first)) is not None]
        if len(days) == len(texts) and days not in readings:
            readings.append(days)
    return readings[0] if len(readings) == 1 else None


def _spelled(days: Array) -> list[str]:
    moments = np.datetime64("1960", "us") + np.round(days * DAY * 1e3).astype("timedelta64[ms]")
    texts = np.datetime_as_string(moments, "ms").tolist()
    return [text.removesuffix(".000").removesuffix("T00:00:00").replace("T", " ") for text in texts]


def date_column(name: str, days: Column, as_categories: bool, notes: list[str]) -> Column:
    """A column of days. As categories they are spelled 2020-01-31, which sorts as they do."""
    seen = ~np.isnan(days.values)
    if not as_categories or (np.abs(days.values[seen]) > 700_000).any():
        notes.append(f"{name} is a date, and is used as the number of days since 1 January 1960.")
        return replace(days, dated=True)
    distinct, positions = np.unique(days.values[seen], return_inverse=True)
    categories, merged = np.unique(np.array(_spelled(distinct), str), return_inverse=True)
    values = np.full(len(seen), np.nan)
    values[seen] = merged[positions]
    return Column(values, tuple(categories.tolist()), gaps=days.gaps, dated=True)


def from_seconds(seconds: Column, epoch: int = 0, per_second: float = 1) -> Column:
    days = (seconds.values / per_second - epoch) / DAY
    return replace(seconds, values=days, value_labels={}, single_precision=False)


def duration_note(name: str) -> str:
    return f"{name} is a time of day or a duration, and is used as a number of seconds."
