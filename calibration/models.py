"""Coverage of a known truth by the models that take their gaps through chained imputation.

    python calibration/models.py [--draws 2000] [WORD]

In each design about a third of w is lost, the more often the higher the outcome.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import multiprocessing
import sys
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import probitmiss_cli
from probitmiss_cli.results.records import subset
from probitmiss_cli.studies.monte_carlo import generator

DRAWS, IMPUTATIONS = 2000, 5
LEAST_COVERAGE, MOST_COVERAGE = 0.93, 0.97


class World(NamedTuple):
    command: str
    columns: dict
    # What drives the gaps.
    outcome: np.ndarray
    truth: dict
    options: dict


def covariates(random, n):
    x = random.normal(size=n)
    return x, 0.5 * x + random.normal(size=n)


def counts(command, random):
    x, w = covariates(random, 600)
    exposure = np.exp(0.8 * random.normal(size=600))
    frailty = random.gamma(2, 0.5, 600) if command == "nbreg" else 1
    y = random.poisson(exposure * frailty * np.exp(0.3 + 0.4 * w - 0.3 * x))
    columns = {"y": y, "w": w, "x": x, "exposure": exposure}
    return World(command, columns, y, {"w": 0.4, "x": -0.3}, {"exposure": "exposure"})


def choices(random):
    x, w = covariates(random, 600)
    utilities = np.array([0 * x, 0.6 * w - 0.4 * x, 0.5 * x - 0.5 * w])
    y = (utilities + random.gumbel(size=(3, 600))).argmax(axis=0)
    truth = {"1:w": 0.6, "1:x": -0.4, "2:w": -0.5, "2:x": 0.5}
    return World("mlogit", {"y": y, "w": w, "x": x}, y, truth, {"baseoutcome": "0"})


def spells(random):
    x, w = covariates(random, 600)
    time = random.weibull(1.5, 600) * np.exp(-(0.6 * w + 0.7 * x) / 1.5)
    censoring = random.uniform(0, 3, 600)
    columns = {"y": np.minimum(time, censoring), "failed": 1 * (time < censoring), "w": w, "x": x}
    return World("stcox", columns, columns["failed"], {"w": 0.6, "x": 0.7}, {"failure": "failed"})


def panel(random):
    """Each unit's effect goes with its level of w, so only the variation within units serves."""
    unit = np.arange(750) // 5
    (x, w), effect = covariates(random, 750), random.normal(size=150)[unit]
    w = w + 0.7 * effect
    y = effect + 0.5 * w + 0.3 * x + random.normal(size=750)
    columns, options = {"y": y, "w": w, "x": x, "unit": unit}, {"absorb": "unit", "cluster": "unit"}
    return World("regress", columns, y, {"w": 0.5, "x": 0.3}, options)


def random_slope(random):
    group = np.arange(900) // 15
    (x, w), (level, slope) = covariates(random, 900), random.normal(size=(2, 60))[:, group]
    y = 0.7 * level + (0.5 + 0.5 * slope) * w + 0.3 * x + random.normal(size=900)
    columns, options = {"y": y, "w": w, "x": x, "group": group}, {"group": "group", "random": "w"}
    return World("mixed", columns, y, {"w": 0.5, "x": 0.3}, options)


WORLDS = {
    "`poisson` with an exposure": partial(counts, "poisson"),
    "`nbreg` with an exposure": partial(counts, "nbreg"),
    "`mlogit`": choices,
    "`stcox`": spells,
    "`regress --absorb`, 150 units of 5": panel,
    "`mixed` with a random slope of w, 60 groups of 15": random_slope,
}


def one_draw(make, number):
    """With gaps and without: each term's error, its standard error, and whether it is covered."""
    random = generator(1, number)
    world = make(random)
    full = pd.DataFrame(world.columns)
    chance = special.expit(0.6 * stats.zscore(stats.rankdata(world.outcome)) - 0.8)
    gapped = full.assign(w=full.w.mask(random.random(len(full)) < chance))
    fit = partial(getattr(probitmiss_cli, world.command), depvar="y", observed="w x")
    chained = {"method": "chained", "imputations": IMPUTATIONS, "seed": number}
    truth, found = np.array(list(world.truth.values())), []
    for result in (fit(gapped, **world.options, **chained), fit(full, **world.options)):
        own = subset(result.estimates, world.truth)
        low, high = own.interval()
        found.append([own.coef - truth, own.se, (low <= truth) & (truth <= high)])
    return found


def run(only="", draws=DRAWS):
    """Print a Markdown table. Returns how many designs miss the goal."""
    chosen = [name for name in WORLDS if only in f"models with gaps {name}"]
    if not chosen:
        return None
    print(f"\n### Models with gaps, {draws:,} draws\n")
    print("| Design | Lowest term | Highest | Lowest without gaps | Worst bias |\n|---|", end="")
    print("--:|" * 4)
    failures = 0
    with multiprocessing.Pool() as pool:
        for name in chosen:
            means = np.mean(pool.map(partial(one_draw, WORLDS[name]), range(draws), 20), axis=0)
            (error, se, covered), (own_error, _, without_gaps) = means
            bias = np.abs((error - own_error) / se).max()
            shares = (f"{share:.1%}" for share in (min(covered), max(covered), min(without_gaps)))
            print(f"| {name} | {' | '.join(shares)} | {bias:.2f} |", flush=True)
            failures += not LEAST_COVERAGE <= min(covered) <= max(covered) <= MOST_COVERAGE
    return failures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="")
    parser.add_argument("--draws", type=int, default=DRAWS)
    arguments = parser.parse_args()
    sys.exit(run(arguments.only, arguments.draws))
