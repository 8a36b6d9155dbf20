"""Nijman and Palm's proxy estimators, and Conniffe's."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...diagnostics.complete_rows import Refit, of_two_groups
from ...errors import EstimationError
from ...inference.fit import Fit
from ...inference.sandwich import sandwich, wald
from ...numerics.arrays import Array
from ...numerics.linalg import block, block_diagonal, independent_columns, inverse
from ...request.records import Variance
from ...results.records import Test
from ...sample.blocks import Block, Rows, Sample
from .least_squares import FirstStep, Ols, of_plain_errors, or_ols
from .two_groups import two_group_fit


@dataclass(frozen=True)
class ProxyFit:
    """b = A H'y. H is `weight` times R on complete rows, and (Rh, D) `mix` on the others."""

    b: Array
    variance: Array
    bread: Array
    weight: float
    mix: Array
    hd: Array


def proxy_fit(
    method: str, complete: Array, incomplete: Array, s2: float, tau: float, f: Array
) -> ProxyFit:
    """Equation 1 of docs/models/linear.md, from the cross products of (R, y) and of (Rh, D, y)."""
    k, omega = len(complete) - 1, s2 + tau
    weight, other = (1.0, 1.0) if method == "impute" else (1 / s2, 1 / omega)
    mix = other * np.eye(len(incomplete) - 1, k)
    if method == "gls":
        dd, dr = incomplete[k:-1, k:-1], incomplete[k:-1, :k]
        mix[k:] = -np.linalg.solve(omega * np.eye(len(f)) + f @ dd, f @ dr) / omega
    products = mix.T @ incomplete[:-1]
    bread = np.linalg.inv(weight * complete[:k, :k] + products[:, :k])
    hd = products[:, k:-1]
    meat = weight**2 * s2 * complete[:k, :k] + omega * products[:, :-1] @ mix + hd @ f @ hd.T
    b = bread @ (weight * complete[:k, -1] + products[:, -1])
    return ProxyFit(b, bread @ meat @ bread.T, bread, weight, mix, hd)


def _disagreement(sample: Sample) -> Test:
    """Whether the complete rows' regression of y on S fits the others."""
    columns, others = sample.design.S, sample.cross(Rows.INCOMPLETE)
    ols = Ols(sample, Rows.COMPLETE, columns)
    kept = np.array(independent_columns(others, np.r_[columns])[0], dtype=int)
    slope = block(others, kept, columns)

    def influence(rows: Block) -> Array:
        return (
            -slope @ ols.influence(rows) if rows.complete else rows.data[kept] * ols.residuals(rows)
        )

    score = others[kept, -1] - slope @ ols.b
    return wald(sample, score, sandwich(sample, influence), block(others, kept))


def _with_doubts(fit: Fit, sample: Sample, errors: Variance, ols: Ols, refit: Refit) -> Fit:
    warnings = of_two_groups(sample, fit.estimates, refit, _disagreement(sample))
    return replace(fit, warnings=[*warnings, *of_plain_errors(sample, errors, ols)])


def _proxy(method: str, sample: Sample, errors: Variance, *, flow: int | None = None) -> Fit:
    design, first = sample.design, FirstStep(sample)
    to_proxy = first.predicted(first.c)
    lines = np.hstack([to_proxy, np.eye(len(to_proxy))])
    with_y = block_diagonal(lines, np.eye(1))
    fit = proxy_fit(
        method,
        block(sample.cross(Rows.COMPLETE), np.r_[design.R, -1]),
        with_y.T @ block(sample.cross(Rows.INCOMPLETE), np.r_[design.S, -1]) @ with_y,
        first.ols.s2,
        first.tau,
        first.tau * first.q,
    )

    def influence(rows: Block) -> Array:
        r, s = rows.data[design.R], rows.data[design.S]
        if not rows.complete:
            return fit.bread @ fit.mix.T @ lines.T @ (s * (rows.y - to_proxy @ fit.b @ s))
        first_step = fit.hd @ first.q @ (s * (fit.b[design.W] @ first.w_residuals(rows)))
        return fit.bread @ (fit.weight * r * (rows.y - fit.b @ r) - first_step)

    variance = sandwich(sample, influence, small_sample=False) if errors.robust else fit.variance
    result = two_group_fit(sample, errors, first, fit.b, variance, influence)
    if flow or errors.point_only:
        # The rotated rows of a flow have neither the outcome's mean nor its variance.
        return replace(result, r2=None)
    return _with_doubts(result, sample, errors, first.ols, partial(_proxy, method, errors=errors))


gls, dagenais, impute = (or_ols(partial(_proxy, name)) for name in ("gls", "dagenais", "impute"))


@or_ols
def conniffe(sample: Sample, errors: Variance) -> Fit:
    """Equation 2 of docs/models/linear.md."""
    design, first = sample.design, FirstStep(sample)
    dependent = independent_columns(sample.cross(Rows.INCOMPLETE), np.r_[design.X])[1]
    if dependent or sample.count(Rows.INCOMPLETE) <= len(design.x):
        raise EstimationError(
            "Conniffe's estimator needs a regression on the incomplete rows, but they are too few "
            "or a term is constant on them. Use --method gls, which needs none."
        )
    on_complete, on_others = (Ols(sample, g, design.X) for g in (Rows.COMPLETE, Rows.INCOMPLETE))
    difference = on_complete.b - on_others.b
    plain = of_difference = on_complete.variance + on_others.variance
    covariance = np.vstack([np.zeros((len(design.w), len(design.x))), first.ols.s2 * first.q])
    gain = covariance @ inverse(plain)
    variance = first.ols.variance - gain @ covariance.T

    def influence(rows: Block) -> Array:
        on_difference = on_complete.influence(rows) if rows.complete else -on_others.influence(rows)
        on_b = (first.ols.influence(rows) if rows.complete else 0) - gain @ on_difference
        return np.vstack([on_b, on_difference])

    if errors.robust:
        joint = sandwich(sample, influence, small_sample=False)
        variance, of_difference = block(joint, design.R), block(joint, slice(design.R.stop, None))
    b = first.ols.b - gain @ difference
    fit = two_group_fit(sample, errors, first, b, variance, lambda rows: influence(rows)[design.R])
    if errors.point_only:
        return fit
    fit = replace(fit, tests={"hausman": wald(sample, difference, of_difference, plain)})
    return _with_doubts(fit, sample, errors, first.ols, partial(conniffe, errors=errors))
