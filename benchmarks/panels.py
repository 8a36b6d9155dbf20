"""Fixed effects, HC3 and a mixed model against R, in CPU seconds of the fit alone."""

import shutil
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from datasets import FOLDER
from measure import Cost, alternate, goal, show

import probitmiss_cli

ROWS, TERMS = 100_000, [f"x{number}" for number in range(10)]
FITS = {
    "absorb": partial(probitmiss_cli.regress, absorb="firm year", cluster="firm"),
    "hc3": partial(probitmiss_cli.regress, vce="hc3"),
    "mixed": partial(probitmiss_cli.mixed, group="firm", random="x0", reml=True),
}


def _firms(rows: int) -> pd.DataFrame:
    """About twenty rows of each, in no order, with its own intercept and slope of x0."""
    random = np.random.default_rng(0)
    firm, year = random.integers(rows // 20, size=rows), random.integers(20, size=rows)
    x, effects = random.standard_normal((len(TERMS), rows)), random.standard_normal((2, rows // 20))
    y = 0.2 * x.sum(axis=0) + effects[0, firm] + 0.5 * effects[1, firm] * x[0]
    y += random.standard_normal(rows)
    return pd.DataFrame(x.T, columns=TERMS).assign(y=y, firm=firm, year=year).round(4)


def _ours(name: str, frame: pd.DataFrame) -> Callable[[], Cost]:
    def run() -> Cost:
        start = time.process_time()
        FITS[name](frame, depvar="y", observed=TERMS)
        return Cost(time.process_time() - start)

    return run


def panels() -> None:
    small, large, path = _firms(ROWS), _firms(10 * ROWS), FOLDER / "firms.csv"
    FOLDER.mkdir(parents=True, exist_ok=True)
    small.to_csv(path, index=False)
    for name in FITS:
        costs = alternate({"ten times the rows": _ours(name, large), "ours": _ours(name, small)}, 9)
        if shutil.which("Rscript"):
            peer = ["Rscript", Path(__file__).parent / "peers" / "panels.R", path, name]
            costs["R"] = Cost(float(subprocess.check_output(peer)))
        show(f"{name}, on {ROWS:,} rows and {len(TERMS)} terms", costs, list(costs)[-1])
        if "R" in costs:
            goal("the ratio", costs["ours"].seconds / costs["R"].seconds, 1)
        goal("the growth in time", costs["ten times the rows"].seconds / costs["ours"].seconds, 12)
