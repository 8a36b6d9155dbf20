"""Every estimator, with the sample check it needs and the options it takes or refuses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module

from ..errors import UsageError
from ..inference.fit import Fit
from ..phrases import listed
from ..request.records import Settings
from ..sample.assembly import Keep
from ..sample.blocks import Sample
from . import checks

Check = Callable[[Sample, Settings, list[str]], Sample]


@dataclass(frozen=True)
class Estimator:
    # "module:function", imported on use so that a command loads only its own family.
    target: str
    check: Check
    takes: tuple[str, ...] = ()
    # Variances and weights are open to all, except those named here with the reason.
    refuses: Mapping[str, str] = field(default_factory=dict)
    keep: Keep = "none"
    on_cluster: bool = False

    @property
    def run(self) -> Callable[[Sample, Settings], Fit]:
        module, function = self.target.split(":")
        return getattr(import_module(f"{__package__}.{module}"), function)


def _for_series(sample: Sample, settings: Settings, notes: list[str]) -> Sample:
    from .linear.series import as_flow_sample, as_stock_sample

    if settings.stock:
        return checks.for_two_groups(as_stock_sample(sample, notes), settings, notes)
    return checks.for_two_groups(as_flow_sample(sample, settings, notes), settings, notes)


_ONE, _TWO, _ANY = checks.for_complete_rows, checks.for_two_groups, checks.for_any_pattern
_JOINT = ("aux", "first", "margins", "iterate")
_RUBIN = "Rubin's rules hold only if the imputation model allows for the design; use --method ml"
_SERIAL = dict.fromkeys(
    ("robust", "cluster", "bootstrap", "fweight", "pweight"),
    "the estimator combines neighbouring periods and needs homoskedastic, uncorrelated errors",
)
_PROXY = Estimator("linear.proxy:proxy", _TWO, ("aux",))
_FLOW = Estimator("linear.proxy:proxy", _for_series, ("aux", "time"), _SERIAL)
_STOCK = Estimator(
    "linear.stock:stock_proxy", _for_series, ("aux", "time", "proxy", "sign"), _SERIAL
)
_SERIES_OLS = Estimator("linear.least_squares:complete", _for_series, ("time",), _SERIAL)
_CLIMB = ("algorithm", "iterate")

_FAMILIES: dict[str, dict[str, Estimator]] = {
    "fit": {
        "efficient": Estimator("probit.efficient:efficient", _TWO, _JOINT, on_cluster=True),
        "ml": Estimator("probit.ml:maximum_likelihood", _ANY, _JOINT, keep="w", on_cluster=True),
        "rao": Estimator("probit.efficient:efficient", _TWO, _JOINT),
        "complete": Estimator(
            "probit.complete:complete", _ONE, ("margins", "iterate"), on_cluster=True
        ),
        "dummy": Estimator("probit.complete:dummy", _TWO, ("iterate",)),
        "mi": Estimator(
            "probit.imputation:multiple_imputation",
            _ANY,
            ("aux", "margins", "iterate", "imputations", "seed"),
            {"cluster": _RUBIN, "pweight": _RUBIN},
            keep="w",
        ),
    },
    "regress": {
        "gmm": Estimator("linear.gmm:gmm", _TWO, ("aux", "iterate")),
        **dict.fromkeys(("gls", "dagenais", "impute"), _PROXY),
        "conniffe": Estimator("linear.proxy:conniffe", _TWO),
        "ml": Estimator("linear.gaussian:gaussian", _TWO, ("aux", "iterate")),
        "complete": Estimator("linear.least_squares:complete", _ONE),
        "dummy": Estimator("linear.least_squares:dummy", _TWO),
    },
    "--flow": {
        **dict.fromkeys(("gls", "dagenais", "impute"), _FLOW),
        "ml": replace(_FLOW, target="linear.gaussian:gaussian", takes=("aux", "time", "iterate")),
        "complete": _SERIES_OLS,
    },
    "--stock": {
        **dict.fromkeys(("gls", "dagenais", "impute"), _STOCK),
        "ml": replace(_STOCK, target="linear.stock:stock_ml", takes=("aux", "time", "iterate")),
        "complete": _SERIES_OLS,
    },
    "probit": {
        "ml": Estimator("limited.probit:plain_probit", _ONE, _CLIMB),
        "chesher": Estimator("limited.probit:ancillary_probit", _TWO, _CLIMB),
    },
    "tobit": {"ml": Estimator("limited.tobit:tobit", _ONE, _CLIMB)},
    "heckman": {
        "ml": Estimator("limited.heckman:selection_ml", checks.for_selection, _CLIMB),
        "twostep": Estimator(
            "limited.heckman:selection_two_step", checks.for_selection, ("iterate",)
        ),
    },
}


def family_of(settings: Settings) -> tuple[str, dict[str, Estimator]]:
    name = "--flow" if settings.flow else "--stock" if settings.stock else settings.command
    return name, _FAMILIES[name]


def estimator_for(settings: Settings) -> Estimator:
    name, family = family_of(settings)
    if settings.method not in family:
        raise UsageError(
            f"{name} has no method '{settings.method}'. Choose {listed(family, conjunction='or')}."
        )
    return family[settings.method]
