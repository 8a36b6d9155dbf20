"""Linear regression, for cross-sections and for series in which W is a flow or a stock."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from ..phrases import counted
from ..request.options import Given, Option, Proxy, Sign, Terms, refuse
from ..request.records import OF_LEAST_SQUARES, SURVEY_OPTIONS
from . import likelihood
from .command import DISAGREE, GAPS, PREDICTS, Command, Description, Method, Steps, TestWords

if TYPE_CHECKING:
    from ..inference.fit import Fit
    from ..outcomes.base import Outcome
    from ..request.records import Variance
    from ..results.records import Result
    from ..sample.blocks import Sample

_SERIES = "Time series"
_OPTIONS = {
    "absorb": Option(
        Terms,
        "COLS",
        "A fixed effect for each value of these columns.",
        "Model",
        line="clusters",
        shortest=1,
    ),
    "flow": Option(
        int,
        "H",
        "W holds the sum over each block of H periods, in the block's last row.",
        _SERIES,
        least=2,
    ),
    "stock": Option(bool, "", "W is seen every second period.", _SERIES),
    "proxy": Option(
        Proxy, "NAME", "How --stock estimates W's equation: m1 (default), m2, m3 or m4.", _SERIES
    ),
    "sign": Option(
        Sign,
        "SIGN",
        "The sign of W's autocorrelation for m4: positive (default) or negative.",
        _SERIES,
    ),
    "time": Option(str, "COL", "Order the rows by this column.", _SERIES),
}
_SERIAL = dict.fromkeys(
    ("robust", "cluster", "bootstrap", "fweight", "pweight", *SURVEY_OPTIONS),
    "the estimator combines neighbouring periods and needs homoskedastic, uncorrelated errors",
)
_WHITE_NOISE = TestWords(
    "White noise test of Z",
    "The auxiliary variables are autocorrelated, so m4 is inconsistent. Use --proxy m1.",
)
_PROXIES = (
    Method("gls", "GLS", "Optimal GLS regression (Nijman and Palm)", ("aux", *PREDICTS)),
    Method("dagenais", "Dagenais", "Weighted regression (Dagenais)", ("aux", *PREDICTS)),
    Method("impute", "Imputed", "Regression imputation", ("aux", *PREDICTS)),
)
_ML = likelihood.ml("regression")
_OLS = replace(likelihood.complete("regression", "absorb"), claims=("absorb", *OF_LEAST_SQUARES))


def _series(variant: str, method: Method, *more: str) -> Method:
    kept = (name for name in method.takes if name in ("aux", "iterate"))
    return replace(
        method,
        takes=(*kept, variant, "time", *more),
        refuses=_SERIAL,
        claims=(),
        variant=variant,
        needs_values=False,
        models_aux=False,
        tests={"white_noise": _WHITE_NOISE},
    )


def _for_ols(sample: "Sample", notes: list[str], *, outcome: "Outcome") -> "Sample":
    if "absorb" in sample.design.lines:
        from ..estimators.linear import absorbed

        return absorbed.check(sample, notes)
    from ..estimators.checks import for_complete_rows

    return for_complete_rows(sample, notes, outcome=outcome)


def _ols(
    sample: "Sample", errors: "Variance", *, predictions: bool = False, predict: object = None
) -> "Fit":
    if "absorb" in sample.design.lines:
        from ..estimators.linear import absorbed

        return absorbed.fit(sample, errors, bool(predictions or predict))
    from ..estimators.linear.least_squares import complete

    return complete(sample, errors)


def _steps() -> dict[str, Steps]:
    from ..estimators.checks import for_any_pattern, for_two_groups
    from ..estimators.linear import gaussian, gmm, least_squares, proxy, stock
    from ..estimators.linear.series import for_flow, for_stock
    from ..outcomes.linear import Linear

    return {
        "gmm": Steps(for_two_groups, gmm.gmm, Linear),
        "gls": Steps(for_two_groups, proxy.gls, Linear),
        "dagenais": Steps(for_two_groups, proxy.dagenais, Linear),
        "impute": Steps(for_two_groups, proxy.impute, Linear),
        "conniffe": Steps(for_two_groups, proxy.conniffe, Linear),
        "ml": Steps(for_any_pattern, gaussian.gaussian, Linear),
        "complete": Steps(_for_ols, _ols, Linear),
        "dummy": Steps(for_two_groups, least_squares.dummy, Linear),
        "flow gls": Steps(for_flow, proxy.gls),
        "flow dagenais": Steps(for_flow, proxy.dagenais),
        "flow impute": Steps(for_flow, proxy.impute),
        "flow ml": Steps(for_flow, gaussian.of_flow, Linear),
        "flow complete": Steps(for_flow, least_squares.complete),
        "stock gls": Steps(for_stock, stock.gls),
        "stock dagenais": Steps(for_stock, stock.dagenais),
        "stock impute": Steps(for_stock, stock.impute),
        "stock ml": Steps(for_stock, stock.stock_ml),
        "stock complete": Steps(for_stock, least_squares.complete),
    }


def _check(given: Given) -> None:
    flow, stock = "flow" in given, "stock" in given
    refuse(flow and stock, "Give --flow or --stock, not both.")
    refuse("time" in given and not (flow or stock), "--time goes with --flow or --stock.")
    refuse("proxy" in given and not stock, "--proxy goes with --stock.")
    refuse("sign" in given and given.get("proxy") != "m4", "--sign goes with --stock --proxy m4.")
    if "absorb" in given:
        refuse("noconstant" in given, "--absorb holds a constant. Leave out --noconstant.")
        refuse(
            "scheduler" in given and given.get("method") != "chained",
            "--absorb needs all rows in one place, so --scheduler goes only with --method chained.",
        )


def _of_stata(line: str) -> tuple[str, Given]:
    """The line may be that of a command that absorbs. Their robust errors count the effects,
    except that reghdfe passes over those inside its clusters."""
    if not (absorbing := re.match(r"\s*(areg|reghdfe)\s(?=.*,)", line)):
        return line, {}
    from ..language.stata_line import parse_line

    line = "regress " + line[absorbing.end() :]
    typed = parse_line(line, "regress", _OPTIONS)
    if "cluster" in typed:
        counts_effects = absorbing[1] == "areg" and not typed.get("vce")
    else:
        counts_effects = typed.get("vce") == "robust"
    return line, {"vce": "hc1"} if counts_effects else {}


def _describe(result: "Result") -> Description:
    if levels := result.details.get("counts"):
        sets = (f"{name} ({counted(count, 'level')})" for name, count in levels.items())
        return Description(
            facts={"Absorbed": ", ".join(sets)},
            counts={f"Effects of {name}": count for name, count in levels.items()},
        )
    gamma = result.details.get("gamma")
    return Description(
        facts={} if gamma is None else {"W": f"autoregressive coefficient {gamma:.4f}"}
    )


COMMAND = Command(
    "regress",
    "Linear regression",
    "continuous",
    """\b
    Examples:
      probitmiss regress sample_data/card.csv -y lwage -w IQ -x educ,exper,black
      probitmiss regress sample_data/card.csv lwage IQ educ --aux nearc4 --method ml
      probitmiss regress sample_data/wagepan.csv lwage union married --absorb nr,year --cluster nr
      probitmiss regress sample_data/series.csv y w_sum --aux z --flow 4 --time t
    """,
    (
        Method(
            "gmm",
            "GMM",
            "GMM regression (Abrevaya and Donald)",
            ("aux", *PREDICTS, "iterate"),
            is_robust=True,
        ),
        *_PROXIES,
        Method(
            "conniffe",
            "Conniffe",
            "Efficient regression (Conniffe)",
            PREDICTS,
            tests={"hausman": TestWords("Hausman test", DISAGREE)},
        ),
        _ML,
        _OLS,
        Method("dummy", "Dummy", "Dummy variable regression"),
        *(_series("flow", method) for method in (*_PROXIES, _ML, _OLS)),
        *(_series("stock", method, "proxy", "sign") for method in _PROXIES),
        *(_series("stock", method) for method in (_ML, _OLS)),
    ),
    _steps,
    (*GAPS, "auto"),
    _OPTIONS,
    check=_check,
    of_stata=_of_stata,
    describe=_describe,
    predicted="Mean",
    r2="R-squared",
)
