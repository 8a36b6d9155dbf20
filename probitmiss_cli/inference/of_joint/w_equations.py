"""The W equations in the data's units, from the parameters of the covariate model."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.linalg import block_diagonal, symmetric
from ...results.records import Estimates, estimates_from
from ...results.terms import CONSTANT, TermRecord
from ...sample.columns.design_matrix import Regressor, unscaling
from .fitted import FittedModel


def _spreads(packed: Array, scales: Array) -> tuple[Array, Array]:
    """A variance's standard deviations and correlations, and their derivatives in its elements."""
    sigma, (rows, columns) = symmetric(packed, len(scales)), np.tril_indices(len(scales), -1)
    sd = np.sqrt(np.diag(sigma))
    products = sd[rows] * sd[columns]
    rho = sigma[rows, columns] / products
    unit = np.eye(len(packed))
    place = symmetric(np.arange(len(packed), dtype=float), len(scales)).astype(int)
    of_log_sd = unit[:, np.diag(place)] / (2 * sd**2)
    of_rho = unit[:, place[rows, columns]] / products
    of_rho -= rho * (of_log_sd[:, rows] + of_log_sd[:, columns])
    return np.r_[sd * scales, rho], np.c_[of_log_sd * sd * scales, of_rho].T


def first_equations(fitted: FittedModel) -> Estimates:
    """Terms are named `w:educ`, with `/w:sigma` and `/rho:w1:w2` for the residuals."""
    model, theta, undefined = fitted.model, fitted.theta, fitted.undefined
    outcomes = [(w, len(model.predictors)) for w in model.continuous]
    for variable, (_, width) in zip(model.discrete, model.equations, strict=True):
        names = [f"{level}.{variable.name}" for level in variable.factor.names[1:]]
        plain = variable.name in model.design.two_valued
        outcomes += [(Regressor(variable.name if plain else name), width) for name in names]
    terms, matrices, shifts = [], [], []
    for outcome, width in outcomes:
        predictors = model.predictors[:width]
        order = sorted(range(width), key=lambda i: predictors[i].name == CONSTANT)
        matrix, shift = unscaling(predictors, outcome)
        terms += [predictors[i].record.within(outcome.name) for i in order]
        matrices.append(matrix[order])
        shifts.append(shift[order])
    linear = block_diagonal(*matrices)
    coefficients = np.r_[model.c, model.sigma.stop : model.size]
    names = [w.name for w in model.continuous]
    rows, columns = np.tril_indices(len(names), -1)
    terms += [TermRecord(f"/{name}:sigma", "spread") for name in names]
    terms += [
        TermRecord(f"/rho:{names[j]}:{names[i]}", "correlation")
        for i, j in zip(rows, columns, strict=True)
    ]
    slope = np.zeros((len(terms), model.size))
    slope[: len(linear), coefficients] = linear
    values = linear @ theta[coefficients] + np.concatenate(shifts)
    if names:
        scales = np.array([w.scale for w in model.continuous])
        spreads, slope[len(linear) :, model.sigma] = _spreads(theta[model.sigma], scales)
        values = np.concatenate([values, spreads])
    vcov = slope @ fitted.variance @ slope.T
    if undefined is not None:
        lost = slope[:, undefined].any(axis=1)
        values[lost] = vcov[lost] = vcov[:, lost] = np.nan
    return estimates_from(terms, values, vcov)
