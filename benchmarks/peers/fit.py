"""Usage: python fit.py FOLDER PACKAGE T N SETTING. Reads and writes as fit.R does.

The setting is graph-tool's degree correction, 1 or 0, or leidenalg's coupling.
It imports nothing of ours, so that the Python that has graph-tool can run it.
"""

import os
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np


def graph_tool(
    edges: np.ndarray, n_times: int, n_nodes: int, corrected: float
) -> tuple[Any, float]:
    from graph_tool import Graph, inference, seed_rng

    seed_rng(1)
    np.random.seed(0)  # noqa: NPY002 (graph-tool draws from NumPy's global state)
    graph = Graph(directed=False)
    graph.add_vertex(n_nodes)
    layer = graph.new_edge_property("int")
    graph.add_edge_list(edges[:, [1, 2, 0]], eprops=[layer])
    start = time.process_time()
    state = inference.minimize_blockmodel_dl(
        graph,
        state=inference.LayeredBlockState,
        state_args={"ec": layer, "layers": True, "deg_corr": bool(corrected)},
    )
    return np.tile(state.get_blocks().a, (n_times, 1)), time.process_time() - start


def leidenalg(
    edges: np.ndarray, n_times: int, n_nodes: int, coupling: float
) -> tuple[Any, float]:
    import igraph
    import leidenalg

    graphs = [
        igraph.Graph(n_nodes, edges[edges[:, 0] == t, 1:].tolist())
        for t in range(n_times)
    ]
    for graph in graphs:
        graph.vs["id"] = range(n_nodes)
    # This is modularity counted in edges, as the coupling is. ModularityVertexPartition
    # divides by the edges, so that any usual coupling forbids every move.
    quality = leidenalg.RBConfigurationVertexPartition
    start = time.process_time()
    labels, _ = leidenalg.find_partition_temporal(
        graphs, quality, interslice_weight=coupling, seed=0
    )
    return labels, time.process_time() - start


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    edges = np.loadtxt("edges.csv", delimiter=",", dtype=int)
    fit = {"graph_tool": graph_tool, "leidenalg": leidenalg}[sys.argv[2]]
    labels, seconds = fit(edges, *map(int, sys.argv[3:5]), float(sys.argv[5]))
    np.savetxt("labels.csv", labels, "%d", ",")
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    Path("cost.csv").write_text(f"{seconds},{peak}")
