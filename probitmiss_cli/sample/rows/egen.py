"""Stata's egen functions and xtile. NaN is a gap, and infinity marks what is undefined."""

from collections.abc import Sequence

import numpy as np

from ...errors import UsageError
from ...numerics.arrays import Array, Integers
from ...request import limits


def across_columns(name: str, items: Sequence[Array]) -> Array:
    """rowtotal counts a gap as 0, and rowmean passes over it."""
    total, seen = np.zeros(len(items[0])), np.zeros(len(items[0]))
    for item in items:
        total += np.where(np.isnan(item), 0, item)
        seen += ~np.isnan(item)
    return total if name == "rowtotal" else total / seen


def cut(values: Array, breaks: Sequence[Array]) -> Array:
    """The lower end of each value's interval. Outside the breaks Stata gives a missing value,
    which here would pass for an answer that was not given."""
    if any(np.ndim(each) for each in breaks) or not (np.diff(breaks) > 0).all():
        raise UsageError("cut() takes breaks that are rising numbers, as in cut(age, 0, 18, 65).")
    lower_ends = np.array([np.inf, *breaks[:-1], np.inf])
    found = lower_ends[np.searchsorted(breaks, values, side="right")]
    return np.where(np.isnan(values), np.nan, found)


def _numbered(groups: Sequence[Array], n_rows: int) -> Integers:
    """A number for each combination of the groups' values."""
    numbers = np.zeros(n_rows, dtype=np.intp)
    for group in groups:
        distinct, own = np.unique(group, return_inverse=True)
        numbers = np.unique(numbers * len(distinct) + own, return_inverse=True)[1]
    return numbers


def _in_known_groups(result: Array, groups: Sequence[Array]) -> Array:
    """Rows whose group is missing are no group of their own."""
    return np.where(np.isnan(groups).any(axis=0), np.nan, result)


def combination(groups: Sequence[Array]) -> Array:
    """From 1, a number for each combination of seen values."""
    result, known = np.full(len(groups[0]), np.nan), ~np.isnan(groups).any(axis=0)
    result[known] = 1 + _numbered([each[known] for each in groups], int(known.sum()))
    return result


def summary(name: str, values: Array, groups: Sequence[Array]) -> Array:
    """mean, sd or std, from the seen values of each row's group."""
    group, seen = _numbered(groups, len(values)), ~np.isnan(values)

    def total(terms: Array) -> Array:
        return np.bincount(group, np.where(seen, terms, 0)).astype(float)[group]

    # Measured from one of its own values, a constant group has a spread of exactly 0.
    origin = np.full(len(values), np.nan)
    np.fmin.at(origin, group, values)
    count, shifted = total(np.ones(len(values))), values - origin[group]
    mean = total(shifted) / count
    sd = np.sqrt(total((shifted - mean) ** 2) / (count - 1))
    result = {"mean": origin[group] + mean, "sd": sd, "std": (shifted - mean) / sd}[name]
    is_gap = ~seen if name == "std" else count == 0
    result = np.where(is_gap, np.nan, np.where(np.isfinite(result), result, np.inf))
    return _in_known_groups(result, groups)


def xtile(values: Array, parts: Array, groups: Sequence[Array]) -> Array:
    """1 to `parts`. A value that equals a quantile goes below it, so ties stay together."""
    if np.ndim(parts) or float(parts) not in range(2, limits.QUANTILES + 1):
        raise UsageError(
            f"xtile() takes a whole number of parts from 2 to {limits.QUANTILES:,}, as in "
            "xtile(income, 4)."
        )
    seen = ~np.isnan(values)
    group = _numbered(groups, len(values))[seen]
    key = _numbered([group.astype(float), values[seen]], len(group))
    sizes = np.bincount(group)
    # Of the values in its group, so many are smaller.
    smaller = np.searchsorted(np.sort(key), key) - (np.cumsum(sizes) - sizes)[group]
    result = np.full(len(values), np.nan)
    result[seen] = 1 + smaller * int(parts) // sizes[group]
    return _in_known_groups(result, groups)
