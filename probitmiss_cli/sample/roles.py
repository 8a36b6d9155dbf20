"""A typed model checked against a file's header: which columns it needs, in which roles."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ..errors import UsageError
from ..language.expressions import (
    Node,
    columns_in,
    compared_with_text,
    parse_definition,
    parse_filter,
)
from ..language.names import Names
from ..language.terms import Atom, Term, parse_terms, variables_of
from ..phrases import counted
from ..request.options import flag_of
from ..request.records import Line, LineKind, Model, OutcomeKind, SeesW
from .columns.design_matrix import Spline

# The column of ones that stands for the outcome where there is none. No file can have its name.
NO_OUTCOME = " none"


@dataclass(frozen=True)
class Roles:
    """In a selection model y is the selection variable, X its regressors, and W holds the
    outcome's regressors and last the outcome, as all these matter only on selected rows."""

    model: Model
    depvar: str
    outcome: str
    kind: OutcomeKind
    w: tuple[Term, ...]
    x: tuple[Term, ...]
    z: tuple[Term, ...]
    # Every variable that may be missing. One that only shares a term with a W may prove not to be.
    w_variables: tuple[str, ...]
    where: Node | None
    weight: str | None
    cluster: str | None
    time: str | None
    strata: str | None
    fpc: str | None
    subpop: Node | None
    generated: Mapping[str, Node]
    over: tuple[str, ...]
    # Each replicate weight is the product of its columns.
    replicates: tuple[tuple[str, ...], ...]
    # The columns of each of the model's lines, by its option.
    lines: Mapping[str, tuple[str, ...]]
    # The auxiliary variables whose gaps cost no row.
    aux_with_gaps: tuple[str, ...] = ()
    sees_w: SeesW = ""
    # Factors whose base level is already settled, and splines whose knots are.
    bases: Mapping[str, str] = field(default_factory=dict)
    # The column of --by, and the value whose rows are kept.
    by: str | None = None
    group: float | None = None
    splines: Mapping[str, Spline] = field(default_factory=dict)

    @property
    def selection(self) -> bool:
        return bool(self.model.select_x)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.w + self.x + self.z

    @property
    def variables(self) -> tuple[str, ...]:
        return variables_of(self.terms)

    @property
    def aux_that_may_lack(self) -> tuple[str, ...]:
        """Those that stand alone, and so could be modelled as W."""
        elsewhere = variables_of([*self.w, *self.x, *(term for term in self.z if len(term) > 1)])
        return tuple(name for name in variables_of(self.z) if name not in elsewhere)

    def inputs_of(self, names: Iterable[str]) -> list[str]:
        """The names, and all that any generated one among them is made from."""
        found = dict.fromkeys(names)
        for name, tree in reversed(list(self.generated.items())):
            found |= dict.fromkeys(columns_in(tree)) if name in found else {}
        return list(found)

    def in_lines(self, *kinds: LineKind) -> tuple[str, ...]:
        """The columns of the lines of these kinds, or of all."""
        options = (line.option for line in self.model.lines if line.kind in kinds or not kinds)
        return tuple(dict.fromkeys(name for option in options for name in self.lines[option]))

    @property
    def may_lack(self) -> tuple[str, ...]:
        return self.w_variables + self.aux_with_gaps

    @property
    def categorical(self) -> frozenset[str]:
        """Columns that are never used as quantities."""
        atoms = [atom for term in self.terms for atom in term]
        names = {atom.variable for atom in atoms} | {self.cluster, self.strata, self.by, *self.over}
        names |= set(self.in_lines("groups", "clusters"))
        names = names.union(
            *(
                compared_with_text(f)
                for f in (self.where, self.subpop, *self.generated.values())
                if f
            )
        )
        names -= {atom.variable for atom in atoms if atom.kind != "i"}
        return frozenset(
            n
            for n in names - {self.outcome, self.weight, self.time, self.fpc, *self.generated}
            if n
        )


def _standing_alone(terms: list[Term]) -> set[str]:
    return {term[0].variable for term in terms if len(term) == 1}


def _covariates(model: Model, names: Names) -> tuple[list[Term], list[Term], tuple[str, ...]]:
    """The W terms, the X terms, and the variables that may be missing."""
    w = parse_terms(model.missing + model.ancillary, names)
    x = parse_terms(model.observed, names)
    if model.auto:
        return w + x, [], variables_of(w + x)
    if model.numw is not None:
        if not 0 < model.numw <= len(x):
            raise UsageError(
                f"--numw is {model.numw}, but the list has {counted(len(x), 'covariate')} after "
                "the outcome. The first --numw of them are the partially missing ones."
            )
        w, x = x[: model.numw], x[model.numw :]
    # The lower terms that ## adds are no sign that the user gave a variable both roles.
    interacted = set(variables_of(term for term in w + x if len(term) > 1))
    for name in sorted(_standing_alone(w) & _standing_alone(x) - interacted):
        raise UsageError(f"{name} is listed both as partially missing and as always observed.")
    only_shares = _standing_alone(x) & set(variables_of(term for term in w if len(term) > 1))
    return w, x, tuple(name for name in variables_of(w) if name not in only_shares)


def _replicates(model: Model, names: Names) -> tuple[tuple[str, ...], ...]:
    weights, times = (
        variables_of(parse_terms(texts, names))
        for texts in (model.replicates, model.replicate_times)
    )
    if len(weights) == 1:
        raise UsageError(f"--replicates names only {weights[0]}. List them all, as in 'repwt*'.")
    if len(times) not in (0, 1, len(weights)):
        raise UsageError(
            f"--replicate-times names {len(times):,} columns for {len(weights):,} replicates. "
            "Name one, or one for each."
        )
    if len(times) > 1:
        return tuple(zip(weights, times, strict=True))
    return tuple((name, *times) for name in weights)


def _columns_of(line: Line, names: Names, generated: dict[str, Node]) -> tuple[str, ...]:
    """An expression becomes a generated column, under a name that no other can have."""
    flag = flag_of(line.option)
    if line.kind == "truth":
        generated[flag] = parse_filter(line.typed[0], names, flag)
        return (flag,)
    terms = parse_terms(line.typed, names)
    if line.kind == "terms" and not any(atom.knots for term in terms for atom in term):
        return variables_of(terms)
    if any(
        others or first.knots or (first.kind == "i" and line.kind == "number")
        for first, *others in terms
    ):
        hint = "" if line.kind in ("number", "terms") else ", as in --gen 'both = group(a, b)'"
        raise UsageError(f"{flag} takes plain columns. Make any other a column with --gen{hint}.")
    return variables_of(terms)


def assign_roles(model: Model, kind: OutcomeKind, names: Names) -> Roles:
    generated = dict(parse_definition(text, names) for text in model.gen)
    if kind == "none":
        # Each variable is described by the rows that have it, and no level is a base.
        depvar, outcome, generated[NO_OUTCOME] = "", NO_OUTCOME, Node("number", "1")
        terms = parse_terms(model.observed, names)
        w = [tuple(replace(atom, base="n") for atom in term) for term in terms]
        x, w_variables = list[Term](), variables_of(w)
    else:
        depvar = outcome = names.resolve(model.depvar)
        w, x, w_variables = _covariates(model, names)
    z = parse_terms(model.aux, names)
    for name in variables_of(z):
        if name in w_variables and not model.auto:
            raise UsageError(f"{name} is in -w, so it cannot also be in --aux.")
    for term in z:
        if term in x or (model.auto and term in w):
            raise UsageError(
                f"{term[0].variable} is in both --aux and -x. An auxiliary variable stays out of "
                "the outcome equation; every X already helps to predict W."
            )
    regressors = variables_of(w + x + z)
    if model.select_x:
        outcome = names.resolve(model.select) if model.select else depvar
        w, x = [*x, (Atom(depvar, "c"),)], parse_terms(model.select_x, names)
        w_variables = tuple(name for name in variables_of(w) if name not in variables_of(x))
        regressors += variables_of(x)
    for name in (depvar, outcome):
        if name in regressors:
            raise UsageError(f"{name} is the outcome, so it cannot also be a covariate.")
    weight, cluster, time, strata, fpc = (
        None if name is None else names.resolve(name)
        for name in (
            model.fweight or model.pweight,
            model.cluster,
            model.time,
            model.strata,
            model.fpc,
        )
    )
    lines = {line.option: _columns_of(line, names, generated) for line in model.lines}
    where = None if model.where is None else parse_filter(model.where, names)
    return Roles(
        model,
        depvar,
        outcome,
        kind,
        tuple(w),
        tuple(x),
        tuple(z),
        w_variables,
        where,
        weight,
        cluster,
        time,
        strata,
        fpc,
        None if model.subpop is None else parse_filter(model.subpop, names, "--subpop"),
        generated,
        variables_of(parse_terms(model.over, names)),
        _replicates(model, names),
        lines,
        by=None if model.by is None else names.resolve(model.by.removeprefix("i.")),
    )
