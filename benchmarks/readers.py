"""Loading ten million rows, beside pandas.read_csv alone."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from sklearn_dynsbm import read_edgelist

from ._harness import main, report, timed

N_ROWS = 10_000_000


def ten_million_rows() -> None:
    """Time both on 20 days of contacts among 10,000 nodes, in three spellings."""
    rng = np.random.default_rng(0)
    source = rng.integers(10_000, size=N_ROWS)
    target = (source + rng.integers(1, 10_000, size=N_ROWS)) % 10_000
    ticks = np.sort(rng.integers(20 * 4320, size=N_ROWS))
    seconds = 1_700_006_400 + 20 * np.arange(20 * 4320)
    dates = pd.to_datetime(seconds, unit="s").astype(str).to_numpy(dtype=object)
    names = np.array([f"user{k}" for k in range(10_000)], dtype=object)
    spellings = {
        "Unix seconds, integer ids": (seconds[ticks], source, target),
        "Unix seconds, names": (seconds[ticks], names[source], names[target]),
        "ISO dates, names": (dates[ticks], names[source], names[target]),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        for name, columns in spellings.items():
            table = dict(zip(("time", "source", "target"), columns, strict=True))
            pd.DataFrame(table).to_csv(path, index=False)
            theirs = min(timed(pd.read_csv, path)[1] for _ in range(2))
            ours = min(timed(read_edgelist, path, bin_width="1D")[1] for _ in range(2))
            rows.append(
                {"file": name, "read_csv": theirs, "ours": ours, "ratio": ours / theirs}
            )
    report("CPU seconds to load ten million rows (target: a ratio up to 3)", rows)


if __name__ == "__main__":
    main(ten_million_rows)
