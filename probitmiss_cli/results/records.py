"""Frozen results: what estimators return and reports consume."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ..errors import Doubt
from ..numerics.arrays import Array
from .facts import Details, Imputation, SampleFacts
from .terms import TermRecord

if TYPE_CHECKING:
    import pandas as pd

# Why a test of the incomplete rows has no statistic.
NOTHING_MISSING = "no row is incomplete"
# Why the reader left a row out.
NO_OBSERVATION = "read as totals or notes"
# The optional lists of a block.
BY_TERM = ("df", "fmi", "mc_error")
OPTIONAL_BLOCKS = ("complete_case", "chesher", "first", "margins", "predictions", "lincom", "crude")


@dataclass(frozen=True, eq=False)
class Estimates:
    """Named coefficients with their standard errors and variance. NaN marks the undefined.

    `df` holds each term's degrees of freedom where inference uses Student's t. `records` say
    what each term is of. Pooled estimates also have each term's fraction of missing information,
    `fmi`, and its Monte Carlo error.
    """

    terms: tuple[str, ...]
    coef: Array
    se: Array
    vcov: Array
    df: Array | None = None
    records: tuple[TermRecord, ...] = field(default=(), repr=False)
    fmi: Array | None = None
    mc_error: Array | None = None

    def __post_init__(self) -> None:
        if not self.records:
            object.__setattr__(self, "records", tuple(map(TermRecord, self.terms)))

    @property
    def statistic(self) -> Array:
        """z, or t where `df` is set."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.se > 0, self.coef / self.se, np.nan)

    @property
    def p_value(self) -> Array:
        tail = -np.abs(self.statistic)
        return 2 * (special.ndtr(tail) if self.df is None else special.stdtr(self.df, tail))

    def interval(self, level: float = 95.0) -> tuple[Array, Array]:
        """Lower and upper confidence limits, with `level` in percent."""
        upper = 0.5 + level / 200
        critical = special.ndtri(upper) if self.df is None else special.stdtrit(self.df, upper)
        ends = self.coef + np.outer([-1, 1], critical * self.se)
        is_probability = np.array([record.kind == "probability" for record in self.records], bool)
        # That of a probability is taken on the logit scale, so it stays inside 0 and 1.
        if (at := is_probability & (self.coef > 0) & (self.coef < 1)).any():
            p = self.coef[at]
            ends[:, at] = special.expit(special.logit(p) + (ends[:, at] - p) / (p * (1 - p)))
        ends[:, is_probability] = ends[:, is_probability].clip(0, 1)
        kinds = np.array([record.kind for record in self.records], dtype=str)
        at = (kinds == "group_correlation") & (np.abs(self.coef) < 1)
        r = self.coef[at]
        ends[:, at] = np.tanh(np.arctanh(r) + (ends[:, at] - r) / (1 - r**2))
        at = np.isin(kinds, ["scale", "group_spread"]) & (self.coef > 0)
        with np.errstate(over="ignore"):
            ends[:, at] = self.coef[at] * np.exp(ends[:, at] / self.coef[at] - 1)
        return ends[0], ends[1]

    def to_frame(self, level: float = 95.0) -> "pd.DataFrame":
        """A row for each term, with the columns of the CSV export."""
        import pandas as pd

        pooled = {} if self.fmi is None else {name: getattr(self, name) for name in BY_TERM}
        return pd.DataFrame(
            tidy_columns(self, level) | pooled, index=pd.Index(self.terms, name="term")
        )


def tidy_columns(estimates: Estimates, level: float) -> dict[str, Array]:
    low, high = estimates.interval(level)
    return {
        "estimate": estimates.coef,
        "std.error": estimates.se,
        "statistic": estimates.statistic,
        "p.value": estimates.p_value,
        "conf.low": low,
        "conf.high": high,
    }


def estimates_from(
    records: Iterable[TermRecord], coef: Array, vcov: Array, df: Array | None = None
) -> Estimates:
    vcov = (vcov + vcov.T) / 2
    variances = np.diag(vcov)
    se = np.sqrt(np.where(variances >= 0, variances, np.nan))
    return renamed(Estimates((), coef, se, vcov, df), records)


def renamed(estimates: Estimates, records: Iterable[TermRecord]) -> Estimates:
    records = tuple(records)
    return replace(estimates, terms=tuple(record.name for record in records), records=records)


def subset(estimates: Estimates, terms: Iterable[str]) -> Estimates:
    """The estimates of those `terms` that are present, in the order given."""
    position = {term: i for i, term in enumerate(estimates.terms)}
    at = np.array([position[term] for term in terms if term in position], dtype=int)
    lists = {name: own[at] for name in BY_TERM if (own := getattr(estimates, name)) is not None}
    kept = Estimates((), estimates.coef[at], estimates.se[at], estimates.vcov[at][:, at], **lists)
    return renamed(kept, (estimates.records[i] for i in at))


@dataclass(frozen=True)
class Test:
    """A chi-squared test. One that cannot be computed has no statistic, and a reason.

    Under clusters, a survey design or imputation, `p_value` is that of `f_statistic`.
    """

    statistic: float | None = None
    df: float | None = None
    p_value: float | None = None
    reason: str | None = None
    f_statistic: float | None = None
    df_denominator: float | None = None


def chi_squared(statistic: float, df: int) -> Test:
    return Test(float(statistic), int(df), float(special.chdtrc(df, statistic)))


@dataclass(frozen=True, eq=False)
class Result:
    """One fitted model. The fields are those of docs/reference/results.md."""

    command: str
    method: str
    depvar: str
    vce: str
    n: int
    n_complete: int
    n_dropped: int
    log_likelihood: float | None
    estimates: Estimates
    complete_case: Estimates | None = None
    chesher: Estimates | None = None
    first: Estimates | None = None
    margins: Estimates | None = None
    tests: Mapping[str, Test] = field(default_factory=dict)
    level: float = 95.0
    sample: SampleFacts = field(default_factory=SampleFacts)
    details: Details = field(default_factory=Details)
    convergence: Mapping[str, Any] | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    variable_labels: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)
    # These two are None in a result that release 1 saved.
    warnings: tuple[Doubt, ...] | None = None
    fit_statistics: Mapping[str, float | None] | None = None
    predictions: Estimates | None = None
    lincom: Estimates | None = None
    imputation: Imputation | None = None
    crude: Estimates | None = None


def se_ratio(result: Result, term: str) -> float | None:
    """A standard error over the complete-case one, both with the same kind of divisor."""
    own, baseline = result.estimates, result.complete_case
    if baseline is None or term not in baseline.terms or term not in own.terms:
        return None
    ratio = own.se[own.terms.index(term)] / baseline.se[baseline.terms.index(term)]
    beside_ols = own.df is None and baseline.df is not None
    if beside_ols and (result.method, result.vce) == ("ml", "oim"):
        # ML divides by n and OLS by n - k, which is no gain in precision.
        ratio *= np.sqrt(result.n_complete / (result.n_complete - len(baseline.terms)))
    return float(ratio)
