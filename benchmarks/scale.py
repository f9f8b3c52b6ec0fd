"""CommunitySBM from a Parquet file of a hundred million edges, and from a tenth.

It needs pyarrow, 16 GB of memory, and about five minutes on an idle machine.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from sklearn_dynsbm import CommunitySBM, read_edgelist
from sklearn_dynsbm.datasets import make_community_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score

from ._harness import isolated, main, report


def write(folder: Path, n_nodes: int) -> None:
    """Draw groups of about 100 nodes, with 100 edges a node over 20 snapshots."""
    net, truth = make_community_sbm(
        n_nodes, 20, n_nodes // 100, contacts_per_node=6.6, random_state=0
    )
    np.save(folder / "truth.npy", truth.astype(np.int32))
    tables = (pa.table(net[t : t + 1].to_frame()) for t in range(len(net)))
    first = next(tables)
    with parquet.ParquetWriter(folder / "edges.parquet", first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def read_and_fit(folder: Path, workers: tuple[int, ...]) -> dict[str, Any]:
    """Return the seconds by the clock of reading and of each fit, and the accuracy."""
    start = time.perf_counter()
    net = read_edgelist(folder / "edges.parquet")
    row: dict[str, Any] = {"edges": net.n_edges, "read, s": time.perf_counter() - start}
    results = set()
    for n_jobs in workers:
        start = time.perf_counter()
        labels = CommunitySBM(n_jobs=n_jobs, random_state=0).fit_predict(net)
        row[f"fit with {n_jobs}, s"] = time.perf_counter() - start
        results.add(hash(labels.tobytes()))
    truth = np.load(folder / "truth.npy")[:, net.nodes]
    ari = adjusted_rand_score(truth, labels, per_snapshot=True).mean()
    return row | {"identical": len(results) == 1, "ARI": ari}


def _measure(n_nodes: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        isolated(write, Path(folder), n_nodes)
        row, _, megabytes = isolated(read_and_fit, Path(folder), (1, 2))
    return {"nodes": n_nodes} | row | {"peak MB": round(megabytes)}


def scale() -> None:
    """A hundred thousand nodes, and a million."""
    rows = [_measure(n_nodes) for n_nodes in (100_000, 1_000_000)]
    report("Scale (targets: 13 times; 12 GB; ARI 0.95; 1.5 with two workers)", rows)


if __name__ == "__main__":
    main(scale)
