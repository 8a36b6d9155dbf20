"""The plain probit by any algorithm, and Chesher's probit with ancillary variates."""

from dataclasses import replace

import numpy as np

from ...errors import DataError
from ...inference.fit import Fit
from ...inference.fit_statistics import plain_r2
from ...inference.sandwich import sandwich
from ...numerics.arrays import Array
from ...numerics.linalg import block, block_diagonal, inverse, symmetric_products
from ...numerics.normal import LOG_ROOT_TWO_PI, probit_rows
from ...outcomes.binary import Probit
from ...request.options import Algorithm
from ...request.records import Variance
from ...results.records import estimates_from
from ...results.terms import TermRecord
from ...sample.blocks import Block, Rows, Sample
from ...sample.columns.design_matrix import unscaling
from ..complete import plain_estimates, reported
from ..plain import PlainFit, fit_probit, plain_scores
from ..probit.chesher import ReducedForm, direct_probit, normality_test
from .algorithms import IndexModel


class ProbitModel(IndexModel):
    def regressors(self, block: Block) -> list[Array]:
        return [block.data[self.sample.design.R]]

    def rows(self, indices: Array, block: Block) -> tuple[Array, Array]:
        value, slope, _ = probit_rows(indices[0], block.y)
        return value, slope[None]

    def em_step(self, point: Array) -> Array:
        columns, probit = self.sample.design.R, Probit(self.sample.design)
        surprise = self.sample.total(lambda b: b.sum(plain_scores(probit, b, columns, point)))
        return point + inverse(block(self.sample.cross(Rows.ALL), columns)) @ surprise


def _fit(sample: Sample, algorithm: Algorithm, iterate: int | None, notes: list[str]) -> PlainFit:
    by_newton = algorithm == "newton"
    columns = sample.design.R
    # Only this fit detects separation, on which EM would creep on for ever.
    probit = fit_probit(sample, Rows.ALL, columns, iterate=iterate if by_newton else None)
    if by_newton:
        return probit
    model, zeros = ProbitModel(sample), np.zeros(columns.stop)
    if algorithm == "em":
        maximum = model.em(zeros, iterate, notes)
    else:
        # A probit has no consistent start in closed form; within one standard error of ML is one.
        maximum = model.one_step(model.em_steps(zeros, 20_000, close=1.0).point)
    return replace(probit, maximum=maximum, variance=maximum.variance())


def plain_probit(
    sample: Sample, errors: Variance, *, iterate: int | None = None, algorithm: Algorithm = "newton"
) -> Fit:
    notes: list[str] = []
    probit = _fit(sample, algorithm, iterate, notes)
    fit = reported(sample, errors, probit, notes)
    return replace(fit, convergence=probit.maximum.report(algorithm))


def _structural(reduced: ReducedForm, sigma: Array) -> tuple[Array, Array]:
    """(p, rho), and its derivative in (b, C, vech(Sig))."""
    bw, v, k = reduced.bw, reduced.v, len(reduced.a)
    each, scale = np.eye(len(bw)), np.sqrt(v * np.diag(sigma))[:, None]
    rho = sigma @ bw[:, None] / scale
    values = np.r_[reduced.a, rho[:, 0]]
    rho_in_bw = sigma / scale - rho * (sigma @ bw) / v
    in_b = np.vstack([reduced.g, np.pad(rho_in_bw, ((0, 0), (0, k)))])
    in_c = np.pad(np.kron(bw, np.eye(k)) / np.sqrt(v), ((0, len(bw)), (0, 0)))
    in_sigma = -np.outer(values, symmetric_products(bw, bw)) / (2 * v)
    in_sigma[k:] += symmetric_products(each, bw[:, None]).T / scale
    in_sigma[k:] -= rho * symmetric_products(each, each).T / (2 * np.diag(sigma)[:, None])
    return values, np.hstack([in_b, in_c, in_sigma])


def ancillary_probit(
    sample: Sample, errors: Variance, *, iterate: int | None = None, algorithm: Algorithm = "newton"
) -> Fit:
    """Joint ML in two steps (equation 1 of docs/models/limited.md). The variates stand for W."""
    design, n, notes = sample.design, sample.size(), list[str]()
    if discrete := design.discrete_w:
        raise DataError(f"An ancillary variate must be continuous, and {discrete[0]} is discrete.")
    probit = _fit(sample, algorithm, iterate, notes)
    reduced = ReducedForm(sample, probit, df=n, joint=True)
    n_w = len(design.w)
    values, slope = _structural(reduced, reduced.uu / n)
    variance = reduced.variance
    if errors.robust:
        variance = sandwich(sample, lambda rows: reduced.influence(rows)[0])
    to_units = block_diagonal(unscaling(design.x, design.y)[0], np.eye(n_w))
    slope = to_units @ slope
    rhos = (TermRecord(f"/rho:{w.name}", "correlation") for w in design.w)
    plain = direct_probit(sample, reduced, Rows.COMPLETE)
    log_sd = 0.5 * np.linalg.slogdet(reduced.uu / n)[1] + sum(np.log(w.scale) for w in design.w)
    of_variates = -n * (n_w * (LOG_ROOT_TWO_PI + 0.5) + log_sd)
    return Fit(
        estimates_from(
            [*(x.record for x in design.x), *rhos], to_units @ values, slope @ variance @ slope.T
        ),
        {"complete_case": plain_estimates(sample, errors, plain)},
        {} if errors.point_only else {"normality": normality_test(sample, reduced, plain)},
        probit.maximum.value + of_variates,
        probit.maximum.report(algorithm, of_variates),
        notes=notes,
        r2=plain_r2(sample, probit.outcome, reduced.a, design.X),
        parameters=len(reduced.theta),
    )
