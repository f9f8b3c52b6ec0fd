"""Usage: python fit.py FOLDER PACKAGE T N SETTINGS. Reads and writes as fit.R does.

The settings are graph-tool's degree correction, 1 or 0, or leidenalg's coupling and
resolution.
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
    edges: np.ndarray, n_times: int, n_nodes: int, coupling: float, resolution: float
) -> tuple[Any, float]:
    import igraph
    import leidenalg

    graphs = []
    for t in range(n_times):
        own = edges[edges[:, 0] == t]
        graph = igraph.Graph(n_nodes, own[:, 1:3].tolist())
        graph.vs["id"], graph.es["weight"] = range(n_nodes), own[:, 3].tolist()
        graphs.append(graph)
    # This is modularity counted in edges, as the coupling is. ModularityVertexPartition
    # divides by the edges, so that any usual coupling forbids every move.
    quality = leidenalg.RBConfigurationVertexPartition
    start = time.process_time()
    labels, _ = leidenalg.find_partition_temporal(
        graphs,
        quality,
        interslice_weight=coupling,
        seed=0,
        resolution_parameter=resolution,
    )
    return labels, time.process_time() - start


def infomap(edges: np.ndarray, n_times: int, n_nodes: int) -> tuple[Any, float]:
    from infomap import Infomap, Options

    options = Options(
        silent=True,
        two_level=True,
        multilayer_relax_rate=0.15,
        multilayer_relax_limit=1,
    )
    model = Infomap(options=options)
    model.add_multilayer_intra_links(edges.tolist())
    start = time.process_time()
    result = model.run()
    seconds = time.process_time() - start
    labels = np.full((n_times, n_nodes), -1)
    for node in result.nodes(states=True):
        labels[node.layer_id, node.node_id] = node.module_id
    return labels, seconds


def lago(edges: np.ndarray, n_times: int, n_nodes: int) -> tuple[Any, float]:
    from lago import LinkStream, lago_modules

    stream = LinkStream()
    stream.add_links(list(map(tuple, edges[:, [1, 2, 0, 3]].tolist())))
    start = time.process_time()
    modules = lago_modules(stream, seed=0)
    seconds = time.process_time() - start
    labels = np.full((n_times, n_nodes), -1)
    for t in range(n_times):
        found = modules.get_nodes_modules_membership_at_time(t)
        labels[t, list(found)] = list(found.values())
    return labels, seconds


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    edges = np.loadtxt("edges.csv", delimiter=",", dtype=int)
    fit = {f.__name__: f for f in (graph_tool, leidenalg, infomap, lago)}[sys.argv[2]]
    labels, seconds = fit(edges, *map(int, sys.argv[3:5]), *map(float, sys.argv[5:]))
    np.savetxt("labels.csv", labels, "%d", ",")
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    Path("cost.csv").write_text(f"{seconds},{peak}")
