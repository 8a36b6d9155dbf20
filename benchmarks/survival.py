"""The Cox model. Our time includes the test of proportional hazards, and R's does not."""

import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from datasets import FOLDER
from measure import Cost, alternate, goal, of_call, show

import probitmiss_cli

ROWS, TERMS = 100_000, 10
SHAPES = {"plain": {}, "late": {"entry": "entry", "baseline_by": "group"}}


def _spells(rows: int, in_days: bool) -> pd.DataFrame:
    """About 60% fail."""
    random = np.random.default_rng(0)
    x = random.standard_normal((rows, TERMS))
    fails, leaves = (
        random.exponential(size=rows) / np.exp(0.2 * x.sum(axis=1)),
        2 * random.random(rows),
    )
    entry, length = 365 * random.random(rows), 365 * np.minimum(fails, leaves)
    if in_days:
        entry, length = np.floor(entry), np.ceil(length)
    columns = {"entry": entry, "time": entry + length, "died": (fails < leaves) * 1}
    return pd.DataFrame(x).add_prefix("x").assign(**columns, group=random.integers(20, size=rows))


def cox() -> None:
    for shape, ties in (("plain", "breslow"), ("plain", "efron"), ("late", "efron")):
        options = {"depvar": "time", "observed": "x*", "failure": "died", "ties": ties}
        fit = partial(probitmiss_cli.stcox, **options, **SHAPES[shape])
        small, large = (_spells(rows, ties == "efron") for rows in (ROWS, 10 * ROWS))
        frames = {"probitmiss": small, "probitmiss, ten times the rows": large}
        costs = alternate({name: of_call(partial(fit, f)) for name, f in frames.items()}, 9)
        ours, larger = (cost.seconds for cost in costs.values())
        if shutil.which("Rscript"):
            FOLDER.mkdir(parents=True, exist_ok=True)
            small.to_csv(path := FOLDER / "spells.csv", index=False)
            peer = ["Rscript", Path(__file__).parent / "peers" / "coxph.R", path, ties, shape]
            costs["R coxph"] = Cost(float(subprocess.check_output(peer)))
        title = f"A Cox model on {ROWS:,} rows and {TERMS} terms, with {ties.title()}'s ties"
        show(title + ", late entry and 20 baselines" * (shape == "late"), costs, "probitmiss")
        if "R coxph" in costs:
            goal("the ratio to R", ours / costs["R coxph"].seconds, 1)
        goal("the growth in time", larger / ours, 12)
