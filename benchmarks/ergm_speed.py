"""Time and memory of TemporalERGMMixture.

python -m benchmarks.ergm_speed [small large sweeps growth interrupt]
"""

import _thread
import threading
import time
import tracemalloc

import numpy as np
from scipy.special import logit
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalERGMMixture
from sklearn_dynsbm.datasets import make_ergm_mixture

from ._harness import isolated, main, report, timed
from .ergm import sweep_seconds

LAGGED_TERMS = ("stability", "formation_persistence")


def sparse_network(
    n_nodes: int, n_snapshots: int, terms: str = "formation_persistence"
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw three clusters, with a mean degree of about 10 over the snapshots."""
    offsets = np.array([-1.0, 0.0, 1.0])
    # The mean of exp(offset + offset) over pairs, which multiplies the rate of ties.
    boost = np.exp(offsets).mean() ** 2
    if terms == "stability":
        # Ties then outlast any window, so the degree grows steadily from 0 to 20.
        rate = 20 / (n_snapshots - 1) / n_nodes / boost
        coef, initial = -logit(rate) / 2 + offsets, -20.0
    else:
        # Busier clusters have briefer ties; the degree starts and stays near 10.
        persistence = -offsets / 2
        pairs = np.add.outer(offsets, offsets)
        lasting = np.mean(np.exp(pairs) * (1 + np.exp(-pairs / 2)))
        formation = logit(10 / n_nodes / lasting) / 2 + offsets
        coef = np.column_stack([formation, persistence])
        initial = logit(10 / n_nodes / boost) / 2 + offsets
    return make_ergm_mixture(
        n_nodes,
        n_snapshots,
        terms=terms,
        coef=coef,
        initial_coef=initial,
        random_state=0,
    )


def small() -> None:
    """One fit of Model 2, the median over 20 networks."""
    nets = [make_ergm_mixture(model=2, random_state=seed)[0] for seed in range(20)]
    rows = []
    for params in ({"n_clusters": 3}, {}):
        model = TemporalERGMMixture(random_state=0, **params)
        seconds = [timed(model.fit, net)[1] for net in nets]
        rows.append({"parameters": params, "ms": 1000 * np.median(seconds)})
    report("Model 2", rows)


def _fit(net: DynamicNetwork, terms: str, n_clusters: int | str) -> np.ndarray:
    model = TemporalERGMMixture(terms=terms, n_clusters=n_clusters, random_state=0)
    return model.fit(net).node_labels_


def large() -> None:
    """50,000 nodes and 10 snapshots, each fit in a process of its own."""
    rows = []
    for terms in LAGGED_TERMS:
        net, truth = sparse_network(50_000, 10, terms)
        for n_clusters in (3, "auto"):
            labels, seconds, megabytes = isolated(_fit, net, terms, n_clusters)
            rows.append(
                {
                    "terms": terms,
                    "degree": 2 * net.n_edges / np.prod(net.shape[:2]),
                    "n_clusters": n_clusters,
                    "found": labels.max() + 1,
                    "ARI": adjusted_rand_score(truth[0], labels),
                    "seconds": seconds,
                    "peak MB": megabytes,
                }
            )
    report("50,000 nodes, 10 snapshots", rows)


def sweeps() -> None:
    """One iteration, in products of the stacked snapshots with an N x K array."""
    rows = []
    for n_nodes in (5_000, 50_000):
        net = sparse_network(n_nodes, 10)[0]
        stacked = net._stacked()
        for k in (3, 10):
            dense = np.random.default_rng(0).random((n_nodes, k))
            unit = np.median([timed(stacked.dot, dense)[1] for _ in range(5)])
            ratios = {t: sweep_seconds(net, k, t) / unit for t in LAGGED_TERMS}
            rows.append({"nodes": n_nodes, "K": k, "product ms": 1000 * unit} | ratios)
    report("One iteration, in sparse products", rows)


def growth() -> None:
    """Ten times the nodes, and ten times the snapshots, at the same degree."""
    rows = []
    for terms in LAGGED_TERMS:
        for shape in ((10_000, 10), (100_000, 10), (10_000, 100)):
            net = sparse_network(*shape, terms)[0]
            seconds = min(timed(_fit, net, terms, 3)[1] for _ in range(3))
            tracemalloc.start()
            _fit(net, terms, 3)
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            if shape == (10_000, 10):
                base = seconds, megabytes
            rows.append(
                {
                    "terms": terms,
                    "nodes, snapshots": shape,
                    "edges": net.n_edges,
                    "seconds": seconds,
                    "time ratio": seconds / base[0],
                    "MB allocated": megabytes,
                    "memory ratio": megabytes / base[1],
                }
            )
    report("Growth of a whole fit, K = 3", rows)


def interrupt() -> None:
    """Wall time from Ctrl-C to KeyboardInterrupt, on ten million edges."""
    net = sparse_network(100_000, 20)[0]
    rows = []
    for n_jobs in (1, 2):
        model = TemporalERGMMixture(
            terms="formation_persistence", n_clusters=10, n_jobs=n_jobs
        )
        waits = []
        for delay in (0.1, 0.5, 1, 2, 4):
            start = time.perf_counter()
            threading.Timer(delay, _thread.interrupt_main).start()
            try:
                model.fit(net)
            except KeyboardInterrupt:
                waits.append(time.perf_counter() - start - delay)
        rows.append({"n_jobs": n_jobs, "longest wait, s": max(waits)})
    report("Ctrl-C", rows)


if __name__ == "__main__":
    main(small, large, sweeps, growth, interrupt)
