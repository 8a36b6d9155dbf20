"""Every fit must be right or warned. `make calibrate ONLY=cluster` runs the designs so named.

It prints a Markdown table for each group, and exits with 1 if a design fails.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import multiprocessing
import sys
from functools import cache
from itertools import groupby
from unittest import mock

import models
import numpy as np
import rivals
import yardstick
from designs import DESIGNS

from probitmiss_cli import ProbitmissError
from probitmiss_cli.analysis.pipeline import estimate
from probitmiss_cli.analysis.resolution import resolve
from probitmiss_cli.joint import search
from probitmiss_cli.joint.enumeration import Rule
from probitmiss_cli.models.catalogue import MODELS
from probitmiss_cli.results.records import subset
from probitmiss_cli.studies.monte_carlo import generator, loaded_from

TESTS = (
    "hausman",
    "hausman_all",
    "normality",
    "overid",
    "linearity",
    "exclusion",
    "wald1",
)


@cache
def targets(world, with_predictions):
    """The true values, by block and term. Those of predictions are the population's."""
    if not with_predictions:
        return {"estimates": world.truth}
    means = {
        f"{prefix}x1={x1}": mean for x1 in (-1, 1) for prefix, mean in world.population(x1).items()
    }
    return {"predictions": means, "lincom": {"w + x1": world.truth["w"] + world.truth["x1"]}}


def one_draw(design, random):
    """Which intervals cover, which tests reject, and the warnings; None if the fit is refused."""
    data = design.world(random)
    w = [f"i.{n}" if n[0] == "f" else n for n, values in data.items() if np.isnan(values).any()]
    w.sort(key=lambda name: name in "ab")
    w += [term for term in design.world.truth if "#" in term]
    options = {"depvar": "y", "missing": w, "observed": ["x*"], "method": design.method}
    request = resolve(MODELS[design.world.kind], options | design.options)
    rule = (lambda *_: Rule(design.first_sample)) if design.first_sample else search.affordable_rule
    try:
        with mock.patch.object(search, "affordable_rule", rule):
            result = estimate(loaded_from(data, [request]), request)
    except ProbitmissError:
        return None
    blocks = targets(design.world, "predictions" in design.options)
    truth = np.array([value for terms in blocks.values() for value in terms.values()])
    low, high = np.hstack(
        [subset(getattr(result, b), terms).interval() for b, terms in blocks.items()]
    )
    p_values = [getattr(result.tests.get(key), "p_value", None) for key in TESTS]
    rejected = [p is not None and p < 0.05 for p in p_values]
    return (low <= truth) & (truth <= high), rejected, {doubt.key for doubt in result.warnings}


def judged(design):
    """The design's row of the table, and whether it passes."""
    draws = [one_draw(design, generator(1, number)) for number in range(design.draws)]
    fits = [draw for draw in draws if draw]
    coverage, size = (np.mean([fit[i] for fit in fits], axis=0) for i in (0, 1))
    warned = np.mean([bool(set(design.fitting or keys) & keys) for *_, keys in fits])
    clusters = getattr(design.world, "clusters", 0)
    informative = (
        clusters * (1 - design.world.share)
        if getattr(design.world, "gaps", "") == "cluster"
        else clusters
    )
    bound = 0.90 if 0 < informative < 50 else 0.92
    # A design with few draws is judged on all its terms together.
    lowest = coverage.min() if len(draws) >= 500 else coverage.mean()
    holds = lowest >= bound and (size.max() <= 0.10 or design.group == "Wrong models")
    if design.group in ("Every outcome", "After the fit"):
        holds &= 0.93 <= coverage.mean() <= 0.97
    passes = (holds or warned >= 0.9) if design.fitting else holds and warned <= 0.05
    passes &= len(fits) >= 0.98 * len(draws)
    verdict = "FAILS" if not passes else "holds" if holds else "warns"
    cells = [design.name, f"{design.world.kind} `{design.method}`", f"{len(fits):,}"]
    shares = (coverage.min(), coverage.mean(), size.max(), warned)
    return (
        f"| {' | '.join([*cells, *(f'{100 * share:.1f}' for share in shares), verdict])} |",
        passes,
    )


def main(only):
    failures = 0
    chosen = [d for d in DESIGNS if only in f"{d.group} {d.name} {d.world.kind}:{d.method}"]
    with multiprocessing.Pool() as pool:
        rows = zip(chosen, pool.imap(judged, chosen), strict=True)
        for group, members in groupby(rows, lambda pair: pair[0].group):
            print(f"\n### {group}\n")
            print("| Design | Fit | Draws | Lowest | Mean | Rejects | Warned | Verdict |")
            print("|---|---|--:|--:|--:|--:|--:|---|")
            for _, (row, passes) in members:
                print(row, flush=True)
                failures += not passes
    if chosen:
        print(f"\n{len(chosen) - failures} passed, {failures} failed")
    # Each gives its failures, or None if `only` picks nothing of it.
    others = [
        found
        for found in (rivals.run(only), models.run(only), yardstick.run(only))
        if found is not None
    ]
    return int(failures + sum(others) > 0 or not (chosen or others))


if __name__ == "__main__":
    sys.exit(main(" ".join(sys.argv[1:])))
