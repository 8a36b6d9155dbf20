"""Nijman and Palm's estimators for a stock variable that is seen every second period."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import EstimationError
from ...inference.fit import Fit
from ...numerics.arrays import Array
from ...numerics.linalg import block
from ...numerics.newton import maximise, with_differenced_hessian
from ...numerics.normal import LOG_ROOT_TWO_PI
from ...request.options import Proxy, Sign
from ...request.records import Variance
from ...results.records import Test, chi_squared
from ...sample.blocks import Rows, Sample
from ...sample.columns.design_matrix import Design
from .autoregression import Series, fit_autoregression, least_squares_minima
from .least_squares import Ols, complete_case, outcome_estimates
from .proxy import proxy_fit


def _white_noise_test(z: Array) -> Test:
    """M4 leaves Z in the error term, which is valid only if Z has no autocorrelation."""
    centred = z - z.mean(axis=1, keepdims=True)
    lagged = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / (centred**2).sum(axis=1)
    return chi_squared(z.shape[1] * float(lagged @ lagged), len(z))


def _stock_proxy(
    method: str, sample: Sample, errors: Variance, *, proxy: Proxy = "m1", sign: Sign | None = None
) -> Fit:
    design, data = sample.design, sample.gathered().data
    ols = Ols(sample, Rows.COMPLETE, design.R)
    equation = fit_autoregression(design, Series(data[0, ::2], data[design.S]), proxy, sign)
    expected, derivative = equation.series.interpolated(equation.theta)
    lines = np.vstack([expected, data[design.X, 1::2], derivative, data[-1, 1::2]])
    gam, bw = float(equation.theta[0]), ols.b[0]
    fit = proxy_fit(
        method,
        block(sample.cross(Rows.COMPLETE), np.r_[design.R, -1]),
        lines @ lines.T,
        ols.s2,
        bw**2 * equation.su / (1 + gam**2) ** 2,
        bw**2 * equation.variance,
    )
    notes, tests = [], {}
    if abs(gam) >= 1:
        notes.append(f"W's autoregressive coefficient is {gam:.3g}, outside (-1, 1): prefer m1.")
    if proxy == "m4" and sign is None:
        notes.append("--proxy m4 takes W's autocorrelation to be positive; see --sign.")
    if proxy == "m4" and design.z:
        tests["white_noise"] = _white_noise_test(data[design.X.stop : -1])
    return Fit(
        outcome_estimates(sample, fit.b, fit.variance),
        {"complete_case": complete_case(sample, errors, ols)},
        tests,
        details={"gamma": gam, "proxy": proxy},
        notes=notes,
    )


gls, dagenais, impute = (partial(_stock_proxy, method) for method in ("gls", "dagenais", "impute"))


def _normal_terms(residuals: Array, variance: float) -> tuple[Array, Array]:
    """A normal log density and its derivative in the variance."""
    ratio = residuals**2 / variance
    return -0.5 * (ratio + np.log(variance)) - LOG_ROOT_TWO_PI, 0.5 * (ratio - 1) / variance


@dataclass(frozen=True)
class _Likelihood:
    """Equation 6 of docs/models/linear.md. Parameters: b, gam, a, log s2, log sv."""

    design: Design
    data: Array
    series: Series

    def sums(self, point: Array) -> tuple[float, Array]:
        design, data = self.design, self.data
        b, theta, (s2, sv) = point[design.R], point[design.R.stop : -2], np.exp(point[-2:])
        gam, bw, w = theta[0], b[0], 1 + theta[0] ** 2
        u, slope = self.series.two_step(theta)
        expected, derivative = self.series.interpolated(theta)
        even, odd = data[design.R, ::2], np.vstack([expected, data[design.X, 1::2]])
        e_even, e_odd = data[-1, ::2] - b @ even, data[-1, 1::2] - b @ odd
        tau = bw**2 * sv / w
        pieces = [_normal_terms(*pair) for pair in ((e_even, s2), (u, sv * w), (e_odd, s2 + tau))]
        in_s2, in_u, in_odd = (float(piece[1].sum()) for piece in pieces)
        in_b = even @ e_even / s2 + odd @ e_odd / (s2 + tau)
        in_b[0] += 2 * in_odd * bw * sv / w
        in_theta = slope @ u / (sv * w) + bw * derivative @ e_odd / (s2 + tau)
        in_theta[0] += 2 * gam * (in_u * sv - in_odd * tau / w)
        gradient = np.r_[in_b, in_theta, (in_s2 + in_odd) * s2, in_u * sv * w + in_odd * tau]
        return float(sum(piece[0].sum() for piece in pieces)), gradient


def stock_ml(sample: Sample, errors: Variance, *, iterate: int | None = None) -> Fit:
    design, data = sample.design, sample.gathered().data
    ols, series = Ols(sample, Rows.COMPLETE, design.R), Series(data[0, ::2], data[design.S])
    objective = with_differenced_hessian(_Likelihood(design, data, series).sums)
    starts = (
        np.r_[ols.b, start.theta, np.log([ols.s2, start.su / (1 + start.theta[0] ** 2)])]
        for start in least_squares_minima(series)
    )
    maxima = [maximise(objective, start, sample.size(), iterate) for start in starts]
    best = max(maxima, key=lambda maximum: maximum.value).require("ML")
    gam = float(best.point[design.R.stop])
    if abs(gam) >= 1:
        raise EstimationError(
            f"ML puts W's autoregressive coefficient at {gam:.3g}, so W does not look stationary. "
            "Remove its trend, or use --method complete."
        )
    rescaling = sample.size() * np.log(design.y.scale) + (len(series.w) - 1) * np.log(
        design.w[0].scale
    )
    return Fit(
        outcome_estimates(sample, best.point[design.R], block(best.variance(), design.R)),
        {"complete_case": complete_case(sample, errors, ols)},
        log_likelihood=best.value - rescaling,
        convergence=best.report(),
        details={"gamma": gam},
    )
