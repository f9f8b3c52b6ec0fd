"""Loading large inputs, beside pandas and networkx alone, and the memory it takes."""

import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from sklearn_dynsbm import read_edgelist

from ._harness import isolated, main, report, timed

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
    report("CPU seconds to load ten million rows (target: a ratio up to 2)", rows)


def many_graph_files() -> None:
    """Time a series of a thousand small GraphML files, beside networkx alone."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"day_{t}.graphml") for t in range(1000)]
        for t, path in enumerate(paths):
            graph = nx.gnm_random_graph(30, 60, seed=t)
            nx.set_edge_attributes(graph, 2.0, "weight")
            nx.set_node_attributes(graph, {node: node % 3 for node in graph}, "team")
            nx.write_graphml(graph, path)
        theirs = min(
            timed(lambda: list(map(nx.read_graphml, paths)))[1] for _ in range(3)
        )
        ours = min(timed(read_edgelist, paths)[1] for _ in range(3))
    row = {"networkx": theirs, "ours": ours, "ratio": ours / theirs}
    report("CPU seconds to load a thousand GraphML files", [row])


def _count_edges(path: Path | None) -> int:
    return 0 if path is None else read_edgelist(path, bin_width="1D").n_edges


def memory() -> None:
    """Measure the peak, above that of the imports, for a hundred rows per node."""
    rng, n_nodes = np.random.default_rng(0), N_ROWS // 100
    source = rng.integers(n_nodes, size=N_ROWS)
    target = (source + rng.integers(1, n_nodes, size=N_ROWS)) % n_nodes
    seconds = 1_700_006_400 + np.sort(rng.integers(10 * 86400, size=N_ROWS))
    table = pa.table({"time": seconds, "source": source, "target": target})
    dated = table.set_column(0, "time", table["time"].cast(pa.timestamp("s")))
    weighted = table.append_column("weight", [rng.integers(1, 9, size=N_ROWS)])
    plain = csv.WriteOptions(quoting_style="none")
    files = {
        "Parquet": lambda path: parquet.write_table(table, path),
        "Parquet, weights": lambda path: parquet.write_table(weighted, path),
        "CSV": lambda path: csv.write_csv(table, path, plain),
        "CSV, ISO dates": lambda path: csv.write_csv(dated, path, plain),
    }
    rows, imports = [], isolated(_count_edges, None)[2]
    with tempfile.TemporaryDirectory() as folder:
        for name, write in files.items():
            write(path := Path(folder, "edges"))
            _, time, peak = isolated(_count_edges, path)
            each = (peak - imports) * 1e6 / N_ROWS
            rows.append({"file": name, "seconds": time, "bytes per row": round(each)})
    report("Peak memory to load ten million rows", rows)


if __name__ == "__main__":
    main(ten_million_rows, many_graph_files, memory)
