"""The outcome's index on each case: normal, with mean t and variance s2 (equation 3 of
docs/models/likelihood.md). Shapes are as in covariates.py."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import UsageError
from ..numerics.arrays import Array
from ..phrases import listed
from ..sample.columns.design_matrix import Change, Part, Regressor
from .covariates import Covariates


@dataclass(frozen=True)
class Loading:
    """The outcome's term number `term` holds `factor` times the standardised continuous W `w`."""

    term: int
    w: int
    factor: Array | float


def _products(
    covariates: Covariates, column: Regressor, changes: Mapping[str, Change]
) -> list[tuple[tuple[Part, ...], Array | float]]:
    """The column as a sum of known factors, each times some parts that are averaged over."""
    products: list[tuple[tuple[Part, ...], Array | float]] = [((), 1.0)]
    for position, part in enumerate(column.parts):
        change = changes.get(part.variable) or Change()
        if change.level is None and part.variable in covariates.model.integrated_variables:
            shifted = [(parts, f * change.shift) for parts, f in products if change.shift]
            products = [((*parts, part), f) for parts, f in products] + shifted
            continue
        value = covariates.values(part.variable) if change.level is None else change.level
        value = value + change.shift if change.shift else value
        known = part.of(np.asarray(value)) if part.level is None else (value == part.level) * 1.0
        products = [(parts, f * known if position else known) for parts, f in products]
    return products


class Index:
    """Under `changes`, the unseen W keep the distribution that the row's own values give."""

    def __init__(
        self,
        covariates: Covariates,
        changes: Mapping[str, Change] | None = None,
        unchanged: "Index | None" = None,
    ) -> None:
        """`changes` come with the index that is `unchanged` by any, whose other terms serve."""
        self.covariates, model, theta = covariates, covariates.model, covariates.theta
        design, changes = model.design, changes or {}
        self.loadings: list[Loading] = []
        # (terms,): R, with each continuous W at its expectation.
        self.r: Array
        if unchanged is None:
            self.r = np.empty((len(model.terms), covariates.cases.count))
            lines = {column.name: line for line, column in enumerate(design.x + design.z)}
            rebuilt = [term for term, column in enumerate(model.terms) if column.name not in lines]
            for term, column in enumerate(model.terms):
                if column.name in lines:
                    self.r[term] = covariates.x[lines[column.name]]
        else:
            self.r = unchanged.r.copy()
            rebuilt = [
                t for t, c in enumerate(model.terms) if any(p.variable in changes for p in c.parts)
            ]
            self.loadings += (item for item in unchanged.loadings if item.term not in rebuilt)
        for term in rebuilt:
            self._rebuild(term, model.terms[term], changes)
        b = theta[design.R]
        self.t = np.dot(b, self.r[design.R])
        # (K,): h = T gamma and Sig h, for gamma the derivative of the index in the continuous W.
        self.h = self.spread = np.zeros_like(covariates.a)
        self.s2: Array | None = None
        if self.loadings and not covariates.all_known:
            gamma = np.zeros_like(covariates.a)
            for loading in (loading for loading in self.loadings if loading.term < len(b)):
                gamma[loading.w] += loading.factor * b[loading.term]
            self.h = covariates.cases.patterns.apply(covariates.passage, gamma)
            self.spread = np.dot(covariates.sigma, self.h)
            self.s2 = np.maximum(np.einsum("kc,kc->c", gamma, self.spread), 0)

    def _rebuild(self, term: int, column: Regressor, changes: Mapping[str, Change]) -> None:
        covariates, model = self.covariates, self.covariates.model
        total: Array | float = -column.centre
        for parts, factor in _products(covariates, column, changes):
            if not parts:
                total = total + factor
                continue
            position = model.integrated.get(frozenset(Counter(parts).items()))
            if position is None:
                raise UsageError(
                    f"Margins and --at need the lower terms of {column.name} in the model, here "
                    f"one in {listed(dict.fromkeys(p.variable for p in parts))} alone. "
                    "Write ## for #."
                )
            w = model.continuous[position]
            self.loadings.append(Loading(term, position, factor * (w.scale / column.scale)))
            # The centres cancel first, so that a far origin costs no digits.
            total = total + factor * w.centre + factor * w.scale * covariates.expected[position]
        np.divide(total, column.scale, out=self.r[term])

    def s2_in_b(self) -> tuple[list[int], Array]:
        """The terms that move s2, and its derivative in their coefficients: 2 (Sig h)'d gamma."""
        terms = sorted({loading.term for loading in self.loadings})
        lines = np.zeros((len(terms), len(self.t)))
        for loading in self.loadings:
            lines[terms.index(loading.term)] += 2 * loading.factor * self.spread[loading.w]
        return terms, lines

    def pulled_back(self, in_t: Array, in_s2: Array | None) -> tuple[Array, Array, Array]:
        """From the derivatives of a sum in each case's t and s2 (equation 4) to those in b,
        (terms,); in the means of the continuous W, (K, cases); and in Sig, (K, K)."""
        in_b, size = np.dot(self.r, in_t), len(self.h)
        if self.s2 is None or in_s2 is None:
            return in_b, self.h, np.zeros((size, size))
        terms, lines = self.s2_in_b()
        in_b[terms] += np.dot(lines, in_s2)
        return in_b, self.h * in_t, np.inner(self.h, self.covariates.a * in_t + self.h * in_s2)
