"""What a table knows of its gaps."""

import numpy as np

from probitmiss_cli.readers.table import Column, Table


def test_removing_a_summary_row_keeps_the_reasons_for_the_other_gaps_apart():
    column = Column(np.array([np.nan, np.nan, 1.0, np.nan]), gaps={"--na -9": 1, "blank": 2})
    kept = Table({"w": column}, 4).without([3])
    assert (kept.n_rows, dict(kept.columns["w"].gaps)) == (3, {"--na -9": 1, "blank": 1})
