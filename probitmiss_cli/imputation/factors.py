"""The columns of one variable in one form. Every predictor is a product of such factors."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from ..language.terms import Atom
from ..numerics.arrays import Array
from ..numerics.splines import bend, knot_shares, quantiles

Form = Literal["value", "levels", "log1p", "hazard", "rank", "heap", "seen", "bends"]
_RANK_KNOTS = 64
# A lowest or highest value with this share of the rows is a state of its own.
_HEAP = 0.1


class Factor(NamedTuple):
    name: str
    form: Form
    # Of "bends", which are the columns of a spline beside the value itself.
    knots: tuple[float, ...] = ()


@dataclass(frozen=True)
class Basis:
    """What is fixed once about a factor: its levels, or the points of a curve."""

    knots: Array
    heights: Array | None = None
    # Turns the columns of a spline into those that are used.
    mixing: Array | None = None
    # For ranks: their normal scores.
    scores: Array | None = None


def form_of(atom: Atom, is_text: bool) -> Form:
    return "levels" if atom.kind == "i" or is_text else "value"


def bends_of(atom: Atom, values: Array) -> list[Factor]:
    """What a spline adds to the value, given the seen `values`. Tied knots count once."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if not len(levels):
        return []
    knots = np.unique(quantiles(levels, 1.0 * counts, knot_shares(atom.knots)))
    return [Factor(atom.variable, "bends", tuple(knots.tolist()))] * (len(knots) > 2)


def _spline(values: Array, knots: Array) -> Array:
    bends = (bend(values, knots.tolist(), column) for column in range(2, len(knots)))
    return np.array([values - knots[0], *bends]) / (knots[-1] - knots[0])


def _uncorrelated_bends(values: Array, knots: Array) -> Basis:
    """A spline's own columns are nearly collinear, so a prior would flatten their curve."""
    lines = _spline(values[np.isfinite(values)], knots)
    if lines.shape[1] < 2:
        return Basis(knots, mixing=np.zeros((0, len(lines))))
    covariance, found = np.cov(lines), list[Array]()
    for own in np.eye(len(lines)):
        rest = own - sum(earlier * (earlier @ covariance @ own) for earlier in found)
        if (variance := rest @ covariance @ rest) > 1e-11 * (own @ covariance @ own) + 1e-24:
            found.append(rest / np.sqrt(variance))
    return Basis(knots, mixing=np.reshape(found[1:], (-1, len(lines))))


def factor_columns(form: Form, values: Array, basis: Basis) -> Array:
    """A line for each column, with NaN where the value is blank."""
    if form == "value":
        return values[None]
    if form == "seen":
        return 1.0 * np.isnan(values)[None]
    if form == "log1p":
        return np.log1p(np.maximum(values, 0))[None]
    if basis.mixing is not None:
        return basis.mixing @ _spline(values, basis.knots)
    if basis.heights is None:
        return np.where(np.isnan(values), np.nan, values == basis.knots[:, None])
    if basis.scores is None:
        return np.interp(values, basis.knots, basis.heights)[None]
    # As one complex curve, the two share the search among the knots.
    curves = np.interp(values, basis.knots, basis.heights + 1j * basis.scores)
    # The score's square goes on bending in the tails, as the rank's does not, yet has no outliers.
    return np.where(np.isnan(values), np.nan, [curves.real, curves.imag**2])


def width_of(form: Form, basis: Basis) -> int:
    return len(factor_columns(form, np.zeros(0), basis))


def basis_of(factor: Factor, values: Array) -> Basis:
    form = factor.form
    if form == "bends":
        return _uncorrelated_bends(values, np.array(factor.knots))
    if form not in ("levels", "heap", "rank"):
        return Basis(np.zeros(0))
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if not len(levels):
        return Basis(levels)
    if form == "levels":
        return Basis(np.delete(levels, counts.argmax()))
    if form == "heap":
        return Basis(levels[[0, -1]][counts[[0, -1]] >= _HEAP * counts.sum()])
    below = np.cumsum(counts) / counts.sum()
    at = np.unique(np.searchsorted(below, np.linspace(0, 1, _RANK_KNOTS)))
    at = at if len(levels) > _RANK_KNOTS else np.arange(len(levels))
    middles = (below - counts / counts.sum() / 2)[at]
    return Basis(
        levels[at], 2 * middles - 1, scores=np.array([*map(NormalDist().inv_cdf, middles)])
    )


def hazard_basis(time: Array, failed: Array, entry: Array, risk: Array | None = None) -> Basis:
    """The Nelson-Aalen cumulative hazard; or Breslow's baseline, given each row's relative risk."""
    usable = (entry < time) & ~np.isnan(failed)
    risk = np.ones(np.count_nonzero(usable)) if risk is None else risk[usable]
    time, failed, entry = time[usable], failed[usable] != 0, entry[usable]
    if not len(time):
        return Basis(np.zeros(0))
    times, at = np.unique(time, return_inverse=True)
    joins = np.bincount(np.searchsorted(times, entry, "right"), risk, len(times))
    # Summed from the end, where few are left and a difference of large sums would be rounding.
    at_risk = np.cumsum((np.bincount(at, risk) - np.append(joins[1:], 0))[::-1])[::-1]
    hazard = np.cumsum(np.bincount(at, failed) / np.maximum(at_risk, np.bincount(at, risk)))
    start = max(entry.min(), min(0.0, times[0] - 1))
    return Basis(np.append(start, times), np.append(0.0, hazard))
