"""Simulated files for the benchmark, made once and kept in build/bench."""

from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

FOLDER = Path(__file__).parent.parent / "build" / "bench"
PART_ROWS = 250_000


def x_names(count: int = 10) -> list[str]:
    return [f"x{i}" for i in range(1, count + 1)]


def simulated(rows: int, seed: int, n_x: int = 10, unused: int = 0) -> pa.Table:
    """Binary y and continuous c, one half-missing w, and x1...; all with six decimals."""
    random = np.random.default_rng(seed)
    x = random.standard_normal((n_x, rows))
    w = 0.5 * x[0] + random.standard_normal(rows)
    latent = 0.5 * w + x.sum(axis=0) / np.sqrt(2 * n_x) + random.standard_normal(rows)
    columns = {
        "y": (latent > 0).astype(int),
        "c": latent.round(6),
        "w": pa.array(w.round(6), mask=random.random(rows) < 0.5),
        **dict(zip(x_names(n_x), x.round(6), strict=True)),
        **{f"other{i}": random.integers(100, size=rows) for i in range(unused)},
    }
    return pa.table(columns)


def csv_file(rows: int, n_x: int = 10, unused: int = 0) -> Path:
    path = FOLDER / f"rows{rows}-x{n_x}-unused{unused}.csv"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".tmp")
        with draft.open("wb") as file:
            for start in range(0, rows, PART_ROWS):
                table = simulated(min(PART_ROWS, rows - start), start, n_x, unused)
                csv.write_csv(table, file, csv.WriteOptions(include_header=not start))
        draft.replace(path)
    return path


def parquet_parts(count: int) -> Path:
    folder = FOLDER / f"parts{count}"
    folder.mkdir(parents=True, exist_ok=True)
    for part in range(count):
        if not (path := folder / f"part-{part:04}.parquet").exists():
            table = simulated(PART_ROWS, part).drop_columns("c")
            parquet.write_table(table, path.with_suffix(".tmp"), use_dictionary=False)
            path.with_suffix(".tmp").replace(path)
    return folder


def irregular_csv(rows: int, every: int, kind: str) -> Path:
    """`csv_file` with a remark in each row. Every so often a row is "blank" or its remark is
    "broken" over two lines; "plain" has neither."""
    path = FOLDER / f"rows{rows}-{kind}{every}.csv"
    if not path.exists():
        odd = {"plain": b",ok\n", "blank": b",ok\n\n", "broken": b',"two\nlines"\n'}[kind]
        with csv_file(rows).open("rb") as source, path.with_suffix(".tmp").open("wb") as file:
            file.write(source.readline().rstrip() + b",remark\n")
            for number, line in enumerate(source, 1):
                file.write(line.rstrip() + (b",ok\n" if number % every else odd))
        path.with_suffix(".tmp").replace(path)
    return path


def spss_file(rows: int) -> Path:
    """The numbers of `csv_file`, compressed by rows as SPSS saves them."""
    import pyreadstat

    path = FOLDER / f"rows{rows}.sav"
    if not path.exists():
        frame = csv.read_csv(csv_file(rows)).to_pandas()
        pyreadstat.write_sav(frame, path.with_suffix(".tmp"), row_compress=True)
        path.with_suffix(".tmp").replace(path)
    return path
