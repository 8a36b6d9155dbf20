"""Gaussian maximum likelihood for the linear model."""

import numpy as np

from ...inference.fit import Fit
from ...inference.sandwich import sandwich
from ...numerics import linalg
from ...numerics.arrays import Array
from ...numerics.newton import maximise, with_differenced_hessian
from ...numerics.normal import LOG_ROOT_TWO_PI
from ...request.records import Variance
from ...sample.blocks import Rows, Sample
from .least_squares import FirstStep, complete_case, or_ols, outcome_estimates


def normal_terms(residuals: Array, variance: float, unit: float = 1.0) -> tuple[Array, Array]:
    """A normal log density and its derivative in the variance. `unit` weights the constants."""
    ratio = residuals**2 / variance
    log_density = -0.5 * ratio - unit * (LOG_ROOT_TWO_PI + 0.5 * np.log(variance))
    return log_density, 0.5 * (ratio - unit) / variance


class _Likelihood:
    """Equation 4 of docs/linear.md. Parameters: b, C by W, the Cholesky factor of Sig, log s2.

    The factor is relative to that of the first step, so differences suit any size of Sig.
    """

    def __init__(self, sample: Sample, first: FirstStep) -> None:
        self.design, self.first = sample.design, first
        n_w = len(self.design.w)
        self.c = slice(self.design.R.stop, self.design.R.stop + first.c.size)
        self.sigma = slice(self.c.stop, -1)
        factor = np.linalg.cholesky(first.sigma)
        self.unit_of_factor = linalg.vech(np.tile(np.diag(factor)[:, None], n_w))
        self.start = np.concatenate(
            [
                first.ols.b,
                first.c.T.ravel(),
                linalg.vech(factor) / self.unit_of_factor,
                [np.log(first.ols.s2)],
            ]
        )
        # The log likelihood is quadratic in the data, so a few artificial rows with the same
        # cross products stand in for each group, however many rows it has.
        self.groups = []
        for rows in (Rows.COMPLETE, Rows.INCOMPLETE):
            sizes, directions = np.linalg.eigh(sample.cross(rows))
            lines = directions * np.sqrt(np.maximum(sizes, 0))
            self.groups.append((lines, rows is Rows.COMPLETE, sample.size(rows) / len(sizes)))

    def rows(self, point: Array, data: Array, complete: bool, unit: float) -> tuple[Array, Array]:
        """Each row's log likelihood and scores."""
        design, n_w = self.design, len(self.design.w)
        b, c, s2 = point[design.R], point[self.c].reshape(n_w, -1).T, np.exp(point[-1])
        lower, chain = linalg.cholesky_chain(point[self.sigma] * self.unit_of_factor, n_w)
        sigma, bw, s = linalg.symmetric(lower, n_w), b[design.W], data[design.S]
        r = data[design.R] if complete else self.first.predicted(c).T @ s
        variance = s2 if complete else s2 + bw @ sigma @ bw
        e = data[-1] - b @ r
        value, in_variance = normal_terms(e, variance, unit)
        in_b = r * (e / variance)
        if complete:
            root = linalg.whitener(sigma)
            u = root @ (data[design.W] - c.T @ s)
            in_mean = root.T @ u
            value += (
                -0.5 * (u * u).sum(axis=0) + unit * (np.log(np.diag(root)) - LOG_ROOT_TWO_PI).sum()
            )
            trace = linalg.symmetric_products(root.T, root.T).sum(axis=1, keepdims=True)
            in_sigma = 0.5 * (linalg.symmetric_products(in_mean, in_mean) - unit * trace)
        else:
            in_b[design.W] += 2 * np.outer(sigma @ bw, in_variance)
            in_mean = np.outer(bw, e / variance)
            in_sigma = linalg.symmetric_products(bw[:, None], bw[:, None]) * in_variance
        in_factor = (chain * self.unit_of_factor).T @ in_sigma
        return value, np.vstack(
            [in_b, linalg.row_products(in_mean, s), in_factor, s2 * in_variance]
        )

    def sums(self, point: Array) -> tuple[float, Array]:
        values, scores = zip(*(self.rows(point, *group) for group in self.groups), strict=True)
        return float(np.sum(values)), np.sum(scores, axis=(0, 2))


@or_ols
def gaussian(sample: Sample, errors: Variance, *, iterate: int | None = None) -> Fit:
    design, first = sample.design, FirstStep(sample)
    likelihood = _Likelihood(sample, first)
    objective = with_differenced_hessian(likelihood.sums)
    maximum = maximise(objective, likelihood.start, sample.size(), iterate).require("ML")
    bread = maximum.variance()[design.R]
    variance = bread[:, design.R]
    if errors.robust:
        variance = sandwich(
            sample,
            lambda rows: bread @ likelihood.rows(maximum.point, rows.data, rows.complete, 1.0)[1],
            small_sample=False,
        )
    rescaling = sample.size() * np.log(design.y.scale)
    rescaling += sample.size(Rows.COMPLETE) * sum(np.log(w.scale) for w in design.w)
    return Fit(
        outcome_estimates(sample, maximum.point[design.R], variance),
        {"complete_case": complete_case(sample, errors, first.ols)},
        log_likelihood=maximum.value - rescaling,
        convergence=maximum.report(),
    )
