"""Sections of the benchmark on reading: irregular text, and the memory that SPSS files take."""

import sys
from pathlib import Path

import datasets
from measure import Cost, alternate, goal, of_command, show

ROWS = 1_000_000
COLUMNS = ["y", "w", *datasets.x_names()]


def _fits(paths: dict[str, Path], rounds: int) -> dict[str, Cost]:
    ours = Path(sys.executable).with_name("probitmiss")
    rivals = {name: of_command([ours, path, *COLUMNS]) for name, path in paths.items()}
    return alternate(rivals, rounds)


def irregular() -> None:
    paths = {
        "regular": datasets.irregular_csv(ROWS, ROWS, "plain"),
        "one blank row": datasets.irregular_csv(ROWS, ROWS // 2 + 1, "blank"),
        "a quoted line break in every 100th row": datasets.irregular_csv(ROWS, 100, "broken"),
    }
    costs = _fits(paths, 3)
    show("Whole process, 1,000,000 rows of irregular text", costs, "regular")
    regular, *others = (cost.seconds for cost in costs.values())
    goal("the slowest over the regular file", max(others) / regular, 1.3)


def spss() -> None:
    costs = _fits({"CSV": datasets.csv_file(ROWS), "SPSS": datasets.spss_file(ROWS)}, 3)
    show("Whole process, 1,000,000 rows by format", costs, "CSV")
    goal("peak MB for SPSS", costs["SPSS"].megabytes, 2.5 * ROWS * len(COLUMNS) * 8 / 1e6 + 200)
