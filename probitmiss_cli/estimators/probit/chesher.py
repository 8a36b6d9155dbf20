"""Chesher's estimator A~ of the probit of y on X alone, from the complete rows, and his test."""

import numpy as np

from ...errors import EstimationError
from ...inference.sandwich import sandwich, wald
from ...numerics.arrays import Array
from ...numerics.linalg import block_diagonal, lower_triangle, regression, row_products, vech
from ...results.records import Test
from ...sample.blocks import Block, Rows, Sample
from ..plain import PlainFit, fit_probit


class ReducedForm:
    """A~ and its variance VA (equations 2 and 3 of docs/models/probit.md).

    `theta` is b~, followed if `joint` by C and vech(Sig); `variance` is its variance and
    `covariance` its covariance with A~. `df` divides the residuals' cross products, by
    default as in OLS.
    """

    def __init__(self, sample: Sample, probit: PlainFit, joint: bool, df: float = 0) -> None:
        self.design = design = sample.design
        df = df or sample.residual_size(Rows.COMPLETE, len(design.x) + len(design.z))
        self.probit, self.joint, self.r = probit, joint, sample.size(Rows.COMPLETE)
        self.c, self.q, self.uu = regression(sample.cross(Rows.COMPLETE), design.S, design.W)
        sigma, self.bw = self.uu / df, probit.b[design.W]
        pad = np.eye(len(self.q), len(design.x))
        sigma_bw = sigma @ self.bw
        s = float(self.bw @ sigma_bw)
        self.v = v = 1 + s
        self.a = (pad @ probit.b[design.X] + self.c @ self.bw) / np.sqrt(v)
        self.g = np.hstack([self.c, pad]) / np.sqrt(v)
        self.g[:, design.W] -= np.outer(self.a, sigma_bw) / v
        self.theta, self.variance = probit.b, probit.variance
        self.covariance = probit.variance @ self.g.T
        self.va = (
            self.g @ self.covariance
            + s / v * self.q
            + s**2 / (2 * v**2 * df) * np.outer(self.a, self.a)
        )
        if joint:
            i, j = lower_triangle(len(sigma))
            of_sigma = sigma[i][:, i] * sigma[j][:, j] + sigma[i][:, j] * sigma[j][:, i]
            self.theta = np.concatenate([probit.b, self.c.T.ravel(), vech(sigma)])
            self.variance = block_diagonal(probit.variance, np.kron(sigma, self.q), of_sigma / df)
            self.covariance = np.vstack(
                [
                    self.covariance,
                    np.kron(sigma_bw[:, None], self.q) / np.sqrt(v),
                    -np.outer(sigma_bw[i] * sigma_bw[j], self.a) / (v * df),
                ]
            )

    def _residuals(self, block: Block) -> Array:
        return block.data[self.design.W] - np.dot(self.c.T, block.data[self.design.S])

    def on_a(self, block: Block, scores: Array | None = None) -> Array:
        """Each complete row's influence on A~ (equation 7), as one product. `scores` are the
        probit's, if they are at hand."""
        s, e = block.data[self.design.S], np.dot(self.bw, self._residuals(block))
        lines = np.empty((len(self.probit.b) + len(s) + 1, len(e)))
        lines[: -len(s) - 1] = self.probit.scores(block) if scores is None else scores
        np.multiply(s, e, out=lines[-len(s) - 1 : -1])
        lines[-1] = e**2 - self.bw @ self.uu @ self.bw / self.r
        weights = np.c_[
            self.g @ self.probit.variance, self.q / np.sqrt(self.v), -self.a / (2 * self.v * self.r)
        ]
        return weights @ lines

    def influence(self, block: Block) -> tuple[Array, Array]:
        """Each complete row's influence on `theta` and on A~."""
        scores = self.probit.scores(block)
        on_b, on_a = self.probit.variance @ scores, self.on_a(block, scores)
        if not self.joint:
            return on_b, on_a
        u, qs = self._residuals(block), self.q @ block.data[self.design.S]
        on_sigma = (vech(u[:, None] * u) - vech(self.uu)[:, None] / self.r) / self.r
        return np.vstack([on_b, row_products(u, qs), on_sigma]), on_a


def direct_probit(sample: Sample, reduced: ReducedForm, rows: Rows) -> PlainFit:
    """The probit of y on X and Z alone: A* on the complete rows, A- on the others."""
    return fit_probit(sample, rows, sample.design.S, reduced.a)


def normality_test(sample: Sample, reduced: ReducedForm, direct: PlainFit | None = None) -> Test:
    """A* against A~, with the variance of their difference from influence functions."""
    try:
        direct = direct or direct_probit(sample, reduced, Rows.COMPLETE)
    except EstimationError:
        return Test(reason="the probit without W does not exist on the complete rows")
    on_direct = direct.influence
    variance = sandwich(
        sample, lambda b: on_direct(b) - reduced.on_a(b), Rows.COMPLETE, small_sample=False
    )
    return wald(sample, direct.b - reduced.a, variance, direct.variance)
