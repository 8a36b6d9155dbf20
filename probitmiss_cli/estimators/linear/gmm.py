"""Abrevaya and Donald's two-step GMM estimator and its overidentification test."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...diagnostics.complete_rows import of_two_groups
from ...diagnostics.sample_sizes import of_moments
from ...errors import Doubt, EstimationError
from ...inference.fit import Fit
from ...inference.sandwich import sandwich, wald
from ...numerics import linalg
from ...numerics.arrays import Array
from ...numerics.newton import Evaluation, maximise
from ...request.records import Variance
from ...results.records import Test
from ...sample.blocks import Block, Rows, Sample
from .least_squares import FirstStep, Y, or_ols
from .two_groups import two_group_fit


class _Moments:
    """The moments in equation 3 of docs/models/linear.md. Parameters: b, then C by W."""

    def __init__(self, sample: Sample, first: FirstStep) -> None:
        self.design, self.first = sample.design, first
        self.complete, self.others = sample.cross(Rows.COMPLETE), sample.cross(Rows.INCOMPLETE)
        # A term that is constant on the incomplete rows adds no moment there.
        kept = linalg.independent_columns(self.others, np.r_[self.design.S])[0]
        self.instruments = np.array(kept, dtype=int)
        self.projection = linalg.regression(self.others, self.instruments, Y)[0][:, 0]

    def at_first_step(self, rows: Block) -> Array:
        design = self.design
        on_complete = len(rows.data) - 1 + self.first.c.size
        moments = np.zeros((on_complete + len(self.instruments), len(rows.y)))
        if rows.complete:
            moments[: len(rows.data) - 1] = rows.data[:-1] * self.first.ols.residuals(rows)
            products = linalg.row_products(self.first.w_residuals(rows), rows.data[design.S])
            moments[len(rows.data) - 1 : on_complete] = products
        else:
            s = rows.data[self.instruments]
            moments[on_complete:] = s * (rows.y - self.projection @ s)
        return moments

    def sums(self, point: Array) -> tuple[Array, Array]:
        """g, and B = -dg/dt."""
        design, n_w = self.design, len(self.design.w)
        b, c = point[design.R], point[design.R.stop :].reshape(n_w, -1).T
        ss, others = linalg.block(self.complete, design.S), self.others[self.instruments]
        in_b = others[:, design.S] @ self.first.predicted(c)
        moments = [
            self.complete[:-1, -1] - self.complete[:-1, design.R] @ b,
            (linalg.block(self.complete, design.S, design.W) - ss @ c).T.ravel(),
            others[:, -1] - in_b @ b,
        ]
        upper = linalg.block_diagonal(self.complete[:-1, design.R], np.kron(np.eye(n_w), ss))
        lower = np.hstack([in_b, np.kron(b[design.W], others[:, design.S])])
        return np.concatenate(moments), np.vstack([upper, lower])


@or_ols
def gmm(sample: Sample, errors: Variance, *, iterate: int | None = None) -> Fit:
    design, first = sample.design, FirstStep(sample)
    moments = _Moments(sample, first)
    spread = sandwich(sample, moments.at_first_step, small_sample=False, by_cluster=False)
    sizes = np.sqrt(np.diag(spread))
    few = sample.count(Rows.INCOMPLETE) <= len(moments.instruments)
    if few or linalg.independent_columns(spread, range(len(spread)))[1] or sizes.min() < 1e-9:
        raise EstimationError(
            "GMM has no weight matrix: the incomplete rows are too few, or a term fits some rows "
            "exactly, as a category with one row does. Use --method gls, which needs none."
        )
    root = linalg.whitener(spread)

    def whitened(point: Array) -> tuple[Array, Array]:
        g, slope = moments.sums(point)
        return root @ g, root @ slope

    def objective(point: Array) -> Evaluation:
        g, slope = whitened(point)
        return -0.5 * float(g @ g), slope.T @ g, -slope.T @ slope

    start = np.concatenate([first.ols.b, first.c.T.ravel()])
    maximum = maximise(objective, start, sample.size(), iterate).require("GMM")
    g, slope = whitened(maximum.point)
    spread = np.eye(len(g))
    if sample.df is not None and not errors.point_only:
        spread = root @ sandwich(sample, moments.at_first_step) @ root.T
    sensitivity = (maximum.variance() @ slope.T)[design.R]
    variance = sensitivity @ spread @ sensitivity.T
    # The directions in which the fit leaves the moments free; without clusters this gives J.
    free = np.linalg.qr(slope, mode="complete")[0][:, len(start) :].T
    test = wald(sample, free @ g, free @ spread @ free.T, np.eye(len(free)))
    on_moments = sensitivity @ root
    fit = two_group_fit(
        sample, errors, first, maximum.point[design.R], variance,
        lambda rows: on_moments @ moments.at_first_step(rows),
    )  # fmt: skip
    warnings: list[Doubt] = []
    if not errors.point_only:
        on_incomplete = len(moments.instruments)
        warnings += of_moments(sample, len(g) - on_incomplete, on_incomplete)
        # With too few rows, a rejection says nothing.
        telling = Test() if warnings else test
        warnings += of_two_groups(sample, fit.estimates, partial(gmm, errors=errors), telling)
    convergence = maximum.report("gauss-newton")
    return replace(fit, tests={"overid": test}, convergence=convergence, warnings=warnings)
