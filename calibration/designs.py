"""The designs: a world, how it is fitted, and the warnings that would fit it."""

from dataclasses import dataclass, field

from worlds import OneW, Ragged, TwoW

OUTCOMES = ("probit", "logit", "oprobit", "ologit", "linear", "tobit")


@dataclass(frozen=True)
class Design:
    group: str
    name: str
    world: object
    method: str
    options: dict = field(default_factory=dict)
    # Warnings that name the trouble. With none the model is right: it must cover, and be quiet.
    fitting: tuple[str, ...] = ()
    draws: int = 600
    # A low ceiling on the exact sum, so that a small sample has its cases sampled.
    first_sample: int | None = None


def _for(methods, group, name, world, *fitting, draws=600, **options):
    """`methods` are like 'efficient logit:ml linear:gmm'; the outcome is a probit by default."""
    for text in methods.split():
        kind, _, method = text.rpartition(":")
        own = type(world)(**vars(world) | {"kind": kind or "probit"})
        count = draws // 4 if method == "mi" else draws
        yield Design(group, name, own, method, options, fitting, count)


def _outcomes():
    group = "Every outcome"
    for kind in OUTCOMES:
        yield Design(group, "ragged W, gaps by y", Ragged(kind), "ml", draws=500)
        many = Ragged(kind, factors=4, share=0.35)
        yield Design(group, "the same, cases sampled", many, "ml", draws=120, first_sample=8)
    for kind in ("probit", "linear"):
        yield Design(group, "the same, a square of W", Ragged(kind, square=0.2), "ml", draws=200)


def _after_the_fit():
    group = "After the fit"
    asked = {"predictions": True, "at": ["x1=-1,1"], "test": ["w = x1"], "lincom": ["w + x1"]}
    every = "efficient rao mi linear:gmm linear:gls " + " ".join(f"{kind}:ml" for kind in OUTCOMES)
    yield from _for(every, group, "gaps by x1", OneW(gaps="x1"), draws=1000, **asked)
    world = OneW(gaps="y")
    yield from _for(
        "ml ologit:ml linear:ml", group, "gaps by y", world, draws=1000, given_outcome=True, **asked
    )


def _right_models():
    group, every = "Right models", "efficient rao ml mi linear:gmm linear:gls linear:ml tobit:ml"
    yield from _for(every, group, "gaps by x1", OneW(gaps="x1"))
    yield from _for(
        "efficient ml linear:gmm linear:ml", group, "with --aux", OneW(z_effect=0), aux=["z"]
    )
    yield from _for("efficient ml linear:gmm", group, "15 X", OneW(k=15, n=2000))
    yield from _for("efficient ml", group, "50,000 rows, bw = 1", OneW(n=50_000, bw=1), draws=200)
    yield from _for(
        "ml", group, "50,000 rows, bw = 1, gaps by y", OneW(n=50_000, bw=1, gaps="y"), draws=200
    )
    weak = OneW(n=17_000, bw=0.06, u="lognormal")
    yield from _for("efficient ml", group, "17,000 rows, a weak lognormal W", weak, draws=400)
    weighted = "efficient ml linear:gmm linear:gls linear:ml"
    yield from _for(weighted, group, "lognormal weights", OneW(weight="varied"), pweight="p")
    survey = OneW(n=2400, clusters=60, strata=20, weight="varied")
    design = {"pweight": "p", "strata": "h", "cluster": "id"}
    yield from _for(
        f"{weighted} ologit:ml", group, "20 strata of 3 clusters", survey, draws=1500, **design
    )


def _weights_and_clusters():
    group, linear = "Weights and clusters", "linear:gls linear:conniffe linear:gmm linear:ml"
    for weight in (50, 100):
        world = OneW(n=1200, k=10, bw=1, weight=weight)
        name = f"incomplete rows weigh {weight}"
        yield from _for(f"efficient rao ml {linear}", group, name, world, pweight="p")
    for clusters, k in ((30, 10), (50, 20)):
        world, name = (
            OneW(n=40 * clusters + 600, k=k, clusters=clusters),
            f"{clusters} clusters, {k} X",
        )
        yield from _for(
            f"efficient ml logit:ml {linear}",
            group,
            name,
            world,
            "clusters_few_for_terms",
            cluster="id",
        )
    yield from _for(
        "efficient",
        group,
        f"{name}, bootstrap",
        world,
        "clusters_few_for_terms",
        cluster="id",
        vce="bootstrap",
        reps=40,
        draws=100,
    )
    world = OneW(n=2400, k=5, clusters=60)
    yield from _for("efficient ml linear:gmm", group, "60 clusters, 5 X", world, cluster="id")
    for seen in (5, 25):
        world = OneW(n=2000, clusters=50, gaps="cluster", share=1 - seen / 50)
        name, fitting = f"W seen in {seen} of 50 clusters", ("few_clusters",) * (seen < 25)
        yield from _for(
            "efficient ml linear:gmm linear:gls", group, name, world, *fitting, cluster="id"
        )


def _small_samples():
    group = "Small samples"
    for name, world in (
        ("100 complete rows, 20 X", OneW(n=500, k=20, share=0.8)),
        ("20 incomplete rows, 10 X", OneW(n=500, k=10, share=0.04)),
        ("300 complete rows, 10 X", OneW(n=600, k=10)),
    ):
        yield from _for("linear:gmm", group, name, world, "gmm_few_rows")
        yield from _for("linear:gls", group, name, world)
    yield from _for("linear:ml", group, "25 rows, 2 incomplete", OneW(n=25, share=0.08), "few_rows")
    together = TwoW(together=50)
    yield from _for(
        "mi",
        group,
        "two W seen together on 50 rows",
        together,
        "chains_not_mixed",
        "imputation_biased",
    )
    yield from _for("linear:ml ml", "Right models", "one W's gaps by the other W", TwoW())


def _wrong_models():
    group, shape, spread = "Wrong models", "w_not_normal", "w_unequal_variance"
    world = OneW(e_spread=0.3, gaps="x1", bw=1, n=2000)
    yield from _for("linear:ml tobit:ml", group, "error sd exp(0.3 x1)", world, "unequal_variance")
    yield from _for(
        "linear:gls linear:complete", group, "error sd exp(0.3 x1)", world, "needs_robust"
    )
    few = OneW(e_spread=0.3, bw=1, n=4000, share=0.03)
    name = "the same, 3% incomplete"
    yield from _for("linear:ml", group, name, few, "needs_robust", "unequal_variance", draws=500)
    yield from _for("linear:gmm", "Right models", "error sd exp(0.3 x1)", world)
    for bw in (0.25, 0.5, 1):
        world = OneW(u="lognormal", bw=bw, gaps="y", n=2000)
        yield from _for(
            "ml logit:ml linear:ml",
            group,
            f"lognormal u, bw = {bw}, gaps by y",
            world,
            shape,
            draws=500,
        )
        world = OneW(u="lognormal", bw=bw, k=15, n=2000)
        yield from _for(
            "efficient rao", group, f"lognormal u, bw = {bw}, 15 X", world, shape, draws=500
        )
    yield from _for(
        "mi", group, "lognormal u, bw = 1, gaps by y", OneW(u="lognormal", bw=1, gaps="y"), shape
    )
    for u in ("uniform", "binary"):
        world = OneW(u=u, bw=1, gaps="x1", share=0.75, n=2000)
        yield from _for(
            "efficient", group, f"{u} W, bw = 1", world, shape, spread, "rows_disagree", draws=500
        )
    every, world = "efficient ml mi linear:gmm linear:gls linear:ml", OneW(z_effect=0.2, n=2000)
    yield from _for(
        every, group, "--aux with an effect of 0.2", world, "aux_has_effect", aux=["z"], draws=500
    )
    for bw in (0.25, 1):
        world, name = OneW(u_spread=0.5, gaps="x1", bw=bw, n=2000), f"u sd exp(0.5 x1), bw = {bw}"
        yield from _for("efficient ml mi linear:ml", group, name, world, spread, draws=500)
    world = OneW(square=0.5, gaps="x1", bw=1, n=2000)
    yield from _for(
        "efficient ml linear:gls",
        group,
        "a neglected square in W",
        world,
        "rows_disagree",
        "w_not_linear",
        draws=500,
    )
    world = OneW(gaps="y", bw=1)
    yield from _for(
        "efficient linear:gmm linear:impute", group, "gaps by y", world, "rows_disagree", draws=500
    )
    yield from _for("mi", group, "a strong W, bw = 1", OneW(bw=1, gaps="x1"), "imputation_biased")
    yield from _for("dummy", group, "gaps at random", OneW(), "inconsistent", draws=200)
    yield from _for("complete", "Right models", "gaps by W itself", OneW(gaps="w"))


DESIGNS = sorted(
    (
        *_outcomes(),
        *_after_the_fit(),
        *_right_models(),
        *_weights_and_clusters(),
        *_small_samples(),
        *_wrong_models(),
    ),
    key=lambda d: ("Every", "After", "Right", "Weigh", "Small", "Wrong").index(d.group[:5]),
)
