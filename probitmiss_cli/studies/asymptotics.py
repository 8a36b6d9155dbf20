"""n Var(bw) in Nijman and Palm's designs, in which bw and the variance of W are 1.

The proxy estimators' variances come from the product's own formula, given population moments.
"""

import math

import numpy as np

from ..estimators.linear.proxy import proxy_fit
from ..numerics.arrays import Array


def _proxy_variances(
    complete: float, incomplete: Array, s2: float, tau: float, f: Array
) -> dict[str, float]:
    """`complete` and `incomplete` are E[W^2] and E[(Wh, D)(Wh, D)'], times their shares of rows."""
    moments = (np.diag([complete, 0.0]), np.pad(incomplete, (0, 1)))
    methods = {"p": "impute", "d": "dagenais", "g": "gls"}
    return {key: proxy_fit(m, *moments, s2, tau, f).variance.item() for key, m in methods.items()}


def static_ratios(
    rx: float, ry: float, rho: float = 0.0, kurtosis: float = 3.0
) -> dict[str, float]:
    """Variances over that of ML for half-missing W (rho = 0), or sums over two periods.

    "ols" is instead the plain OLS formula after imputation over the true variance of p.
    """
    s2, tau = (1 - ry) / ry, 1 - rx
    seen, unseen = rx * (1 + rho) / 2, rx * (1 - rho) / 2
    complete = seen + tau / 2
    # Z is scaled so that its coefficient is 1, which makes the derivative D equal to Wh.
    variances = _proxy_variances(
        complete, np.full((2, 2), unseen), s2, tau, np.array([[tau / seen]])
    )
    spread = (s2 + tau) ** 2 + s2**2 + tau**2
    from_variances, total = tau**2 / spread, 1 / variances["g"] + tau**2 / spread
    ml = (total + from_variances * (kurtosis - 3) * (s2**2 + tau**2) / spread) / total**2
    ratios = {
        key: value / ml for key, value in (variances | {"c": s2 / complete, "full": s2}).items()
    }
    return ratios | {"ols": (s2 + tau / 2) / (complete + unseen) / variances["p"]}


def stock_ratios(gam: float, rho: float, rx: float, ry: float) -> dict[str, float]:
    """The same for an AR(1) stock seen every second period, with Z an AR(1) of variance 1."""
    s2, sv, w = (1 - ry) / ry, (1 - rx) * (1 - gam**2), 1 + gam**2
    a = math.sqrt(rx * (1 - gam**2) * (1 - gam * rho) / (1 + gam * rho))
    # The second moments of (W two periods ago, Z now, Z one period ago, u), as in equation 5.
    wz = a / (1 - gam * rho)
    base = np.diag([1.0, 1.0, 1.0, sv * w])
    base[0, 1:3] = base[1:3, 0] = wz * rho**2, wz * rho
    base[1, 2] = base[2, 1] = rho
    earlier, z_now, z_between, u = np.eye(4)
    later = gam**2 * earlier + a * (z_now + gam * z_between) + u
    expected = (gam * (earlier + later) + a * (z_between - gam * z_now)) / w
    d = np.array([earlier + later - a * z_now - 2 * gam * expected, z_between - gam * z_now]) / w
    j = np.array([2 * gam * earlier + a * z_between, z_now + gam * z_between])
    lines = np.vstack([expected, d])
    odd, tau = lines @ base @ lines.T / 2, sv / w
    unrestricted = sv * w * np.linalg.inv(base[:3, :3] / 2)
    slopes = {"M3": np.array([[0, -gam / a, 1 / a], [0, 1, 0]])}
    if gam:
        slopes["M2"] = np.array([[0.5 / gam, 0, 0], [0, 1, 0]])
    of_theta = {name: slope @ unrestricted @ slope.T for name, slope in slopes.items()}
    of_theta["M1"] = sv * w * np.linalg.inv(j @ base @ j.T / 2)
    variances = {
        name + key: value
        for name, f in of_theta.items()
        for key, value in _proxy_variances(0.5, odd, s2, tau, f).items()
    }
    # ML's information in (bw, gam, a, s2, sv): from the three means, then the three variances.
    information = np.zeros((5, 5))
    information[:3, :3] = odd / (s2 + tau)
    information[0, 0] += 0.5 / s2
    information[1:3, 1:3] += np.linalg.inv(of_theta["M1"])
    for variance, gradient in (
        (s2, [0, 0, 0, 1, 0]),
        (sv * w, [0, 2 * gam * sv, 0, 0, w]),
        (s2 + tau, [2 * tau, -2 * gam * tau / w, 0, 1, 1 / w]),
    ):
        information += np.outer(gradient, gradient) / (4 * variance**2)
    ml = np.linalg.inv(information)[0, 0]
    ratios = {key: float(value / ml) for key, value in (variances | {"c": 2 * s2}).items()}
    return ratios | {"SE": math.sqrt((s2 + tau / 2) / (0.5 + odd[0, 0]) / variances["M1p"])}
