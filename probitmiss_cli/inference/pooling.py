"""Pooling the fits of several imputations."""

from collections.abc import Sequence

import numpy as np

from ..results.records import Estimates, estimates_from


def rubins_rules(fits: Sequence[Estimates]) -> Estimates:
    count, coefficients = len(fits), np.array([fit.coef for fit in fits])
    within = np.mean([fit.vcov for fit in fits], axis=0)
    between = (1 + 1 / count) * np.atleast_2d(np.cov(coefficients.T))
    share = np.maximum(np.diag(between) / np.diag(within + between), 1e-8)
    df = (count - 1) / share**2
    return estimates_from(fits[0].terms, coefficients.mean(axis=0), within + between, df)


def pooled(fits: Sequence[Estimates]) -> Estimates:
    return fits[0] if len(fits) == 1 else rubins_rules(fits)
