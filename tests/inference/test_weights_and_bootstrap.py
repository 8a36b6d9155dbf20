import numpy as np
import pytest
import statsmodels.api as sm
from helpers import assert_same_numbers, estimate, simulated
from numpy.testing import assert_allclose

PROBITS = [f"fit DATA y w x i.g --method {m}" for m in "efficient ml rao complete dummy mi".split()]
LINEAR = "gmm gls dagenais impute conniffe ml complete dummy".split()
OTHERS = [
    *(f"regress DATA c w x i.g --method {method}" for method in LINEAR),
    "probit DATA y x z",
    "probit DATA y x --ancillary z",
    "probit DATA y x z --algorithm one-step",
    "tobit DATA c x z --ul 2 --ll 0",
    "tobit DATA c x z --algorithm one-step",
    "heckman DATA w z --select-x x,z",
    "heckman DATA w z --select-x x,z --method twostep",
    "heckman DATA z x --select c --select-x x,i.g --select-model tobit --algorithm em",
]


def run(cli, command, frame, options=""):
    name, rest = command.split(" DATA ")
    return cli.json(name, frame, rest, options)


@pytest.fixture
def weighted():
    data = simulated(400)
    return data.assign(f=np.random.default_rng(1).integers(0, 4, 400), id=data.index // 5)


@pytest.mark.parametrize(
    "command",
    [
        *PROBITS,
        *OTHERS,
        PROBITS[0] + " --first --margins --aux z",
        PROBITS[1] + " --first --margins",
    ],
)
@pytest.mark.parametrize(
    "variance", ["", "--vce robust", "--cluster id", "--vce bootstrap --reps 4"]
)
def test_frequency_weights_equal_repeated_rows(cli, weighted, command, variance):
    if "--method mi" in command and "cluster" in variance:
        message = cli.fails(2, weighted, "y w x --method mi", variance)
        assert "Rubin's rules" in message
        return
    repeated = weighted.loc[weighted.index.repeat(weighted.f)]
    assert_same_numbers(
        run(cli, command, weighted, f"--fweight f {variance}"),
        run(cli, command, repeated, variance),
        1e-7,
    )


@pytest.mark.parametrize("command", [*PROBITS[:-1], *OTHERS])
def test_equal_sampling_weights_give_robust_errors(cli, weighted, command):
    result = run(cli, command, weighted.assign(f=7.5), "--pweight f")
    assert result["vce"] == "robust"
    assert_same_numbers(result, run(cli, command, weighted, "--vce robust"), 1e-7)


@pytest.mark.parametrize("command", [*PROBITS[:-1], *OTHERS])
def test_the_variance_type_never_changes_an_estimate(cli, weighted, command):
    plain, clustered = (run(cli, command, weighted, o)["estimates"] for o in ("", "--cluster id"))
    assert plain["coef"] == clustered["coef"]
    assert plain["se"] != clustered["se"]


@pytest.mark.parametrize(
    "options",
    [
        {"depvar": "y", "missing": "w", "observed": "x", "method": "rao", "aux": "z"},
        {"depvar": "y", "missing": "w", "observed": "x", "first": True},
        {
            "depvar": "c",
            "missing": "w",
            "observed": "x",
            "command": "regress",
            "method": "conniffe",
        },
        {"depvar": "c", "missing": "w", "observed": "x", "command": "regress", "method": "ml"},
        {
            "depvar": "y",
            "observed": "x",
            "ancillary": "z",
            "command": "probit",
            "method": "chesher",
        },
        {"depvar": "c", "observed": "x", "command": "tobit", "method": "ml"},
        {
            "depvar": "c",
            "observed": "z",
            "select": "s",
            "select_x": "x",
            "command": "heckman",
            "method": "twostep",
        },
    ],
)
def test_influence_functions_agree_with_the_jackknife(options):
    data = simulated(6000, seed=3).assign(id=lambda f: f.index % 60, p=lambda f: 1 + f.g)
    data["s"] = data.w.notna()
    clustered = estimate(data, **options, cluster="id", pweight="p")
    left_out = [estimate(data[data.id != i], **options, pweight="p") for i in range(60)]
    for block in ("estimates", "first") if options.get("first") else ("estimates",):
        jackknife = np.std([getattr(each, block).coef for each in left_out], axis=0) * np.sqrt(59)
        own = getattr(clustered, block).se
        assert_allclose(own[~np.isnan(own)], jackknife[~np.isnan(own)], rtol=0.05)


def test_clustered_probit_and_weighted_ols_match_statsmodels(weighted):
    x = sm.add_constant(weighted[["x", "z"]], prepend=False)
    groups = {"groups": weighted.id, "use_correction": False}
    theirs = sm.Probit(weighted.y, x).fit(disp=0, cov_type="cluster", cov_kwds=groups)
    ours = estimate(weighted, "y", "", "x z", command="probit", method="ml", cluster="id")
    assert_allclose(ours.estimates.vcov, theirs.cov_params() * 80 / 79, rtol=1e-7)
    theirs = sm.WLS(weighted.c, x, weighted.g).fit(cov_type="HC0")
    ours = estimate(weighted, "c", "", "x z", command="regress", method="complete", pweight="g")
    assert_allclose(
        [ours.estimates.coef, ours.estimates.se], [theirs.params, theirs.bse], rtol=1e-9
    )


def test_the_bootstrap_is_seeded_and_resamples_clusters(cli):
    data = simulated(200).assign(id=range(200))
    model = "y w x --vce bootstrap --reps 60"
    first, again, other = (cli.ok(data, model, seed).out for seed in ("", "", "--seed 2"))
    assert first == again != other
    copies = data.loc[data.index.repeat(9)]
    rows, clusters = (cli.json(copies, model, o)["estimates"]["se"] for o in ("", "--cluster id"))
    assert_allclose(np.divide(clusters, rows), 3, rtol=0.35)


def test_failed_draws_are_counted(cli):
    data = simulated(300).assign(rare=0)
    seen = data.dropna()
    data.loc[[*seen[seen.y == 1].index[:2], *seen[seen.y == 0].index[:2]], "rare"] = 1
    result = cli.json(data, "y w x rare --vce bootstrap --reps 50")
    failed = result["details"]["failed_reps"]
    assert 0 < failed < 25
    assert any(f"{failed} of 50 bootstrap draws failed" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("value", "flag", "problem"),
    [(-1, "--pweight", "-1 is a negative weight"), (1.5, "--fweight", "1.5 is not a whole number")],
)
def test_bad_weights_are_named(cli, weighted, value, flag, problem):
    data = weighted.astype({"f": float})
    data.loc[6, "f"] = value
    assert f"'f', row 7: {problem}" in cli.fails(3, data, "y w x", flag, "f")


def test_few_clusters(cli, weighted):
    assert "one cluster" in cli.fails(4, weighted.assign(id=1), "y w x --cluster id")
    result = cli.json(weighted, "y w x z --cluster g")
    assert "more clusters" in result["tests"]["hausman_all"]["reason"]
    assert "only 3 clusters" in result["notes"][-1]


def test_long_identifiers_stay_distinct_clusters(cli, weighted):
    expected = cli.json(weighted, "y w x --cluster id")
    result = cli.json(weighted.assign(id=weighted.id + 10**18), "y w x --cluster id")
    assert result["sample"]["n_clusters"] == 80
    assert_same_numbers(result, expected)
