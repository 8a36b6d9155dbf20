"""What the user asked for, as frozen records. Importing this costs nothing."""

from dataclasses import dataclass
from typing import Literal

from ..errors import UsageError

DEFAULT_SEED = 12345
DEFAULT_BOOTSTRAP_REPS = 200
DEFAULT_IMPUTATIONS = 20
DEFAULT_STARS = (0.1, 0.05, 0.01)

FitMethod = Literal["efficient", "ml", "rao", "complete", "dummy", "mi"]
LinearMethod = Literal["gmm", "gls", "dagenais", "impute", "conniffe", "ml", "complete", "dummy"]
Vce = Literal["oim", "robust", "cluster", "bootstrap"]
Algorithm = Literal["newton", "em", "one-step"]
Proxy = Literal["m1", "m2", "m3", "m4"]
Sign = Literal["positive", "negative"]
SelectModel = Literal["probit", "tobit"]


def check_level(level: float) -> None:
    if not 10 <= level <= 99.99:
        raise UsageError("--level is a percentage from 10 to 99.99, such as 95.")


def check_minimums(options: object, **minimums: int) -> None:
    for name, least in minimums.items():
        if (value := getattr(options, name)) is not None and value < least:
            raise UsageError(f"--{name} must be at least {least}.")


@dataclass(frozen=True)
class Model:
    """The columns and rows of a model, as typed."""

    depvar: str
    missing: tuple[str, ...] = ()
    observed: tuple[str, ...] = ()
    aux: tuple[str, ...] = ()
    # Stata's order: the first `numw` terms of `observed` are the partially missing ones.
    numw: int | None = None
    ancillary: tuple[str, ...] = ()
    select: str | None = None
    select_x: tuple[str, ...] = ()
    constant: bool = True
    event: str | None = None
    where: str | None = None
    rows: str | None = None
    fweight: str | None = None
    pweight: str | None = None
    cluster: str | None = None
    time: str | None = None


@dataclass(frozen=True)
class Settings:
    """How to estimate. None stands for an option that was not given."""

    command: str = "fit"
    method: str = "efficient"
    vce: Vce | None = None
    level: float = 95.0
    reps: int | None = None
    seed: int | None = None
    iterate: int | None = None
    first: bool = False
    margins: bool = False
    imputations: int | None = None
    algorithm: Algorithm | None = None
    ll: float | None = None
    ul: float | None = None
    select_model: SelectModel | None = None
    flow: int | None = None
    stock: bool = False
    proxy: Proxy | None = None
    sign: Sign | None = None
    # Bootstrap draws need the point estimates alone.
    point_only: bool = False

    @property
    def robust(self) -> bool:
        """Whether variances come from the sandwich. The bootstrap's tests do too."""
        return self.vce not in (None, "oim")

    @property
    def has_gaps(self) -> bool:
        """Whether the command is one for partially missing covariates."""
        return self.command in ("fit", "regress")

    @property
    def seed_or_default(self) -> int:
        return DEFAULT_SEED if self.seed is None else self.seed
