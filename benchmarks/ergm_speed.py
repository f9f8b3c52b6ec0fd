"""Time and memory of TemporalERGMMixture.

python -m benchmarks.ergm_speed [small large covariates sparse_pairs dense_pairs]
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalERGMMixture
from sklearn_dynsbm.datasets import make_ergm_mixture

from ._harness import isolated, main, report, timed
from ._networks import turnover

LAGGED_TERMS = ("stability", "formation_persistence")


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
        net, truth = turnover(50_000, 10, terms)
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


def covariates() -> None:
    """The time of a fit with a covariate, over that of the same fit without."""
    rng, rows = np.random.default_rng(0), []
    for n_nodes, name, values in [
        (20_000, "2 categories", lambda n: rng.integers(2, size=n).astype(str)),
        (20_000, "5,000 categories", lambda n: rng.integers(5000, size=n).astype(str)),
        (20_000, "60 distinct numbers", lambda n: rng.integers(60, size=n)),
        (1000, "1,000 distinct numbers", rng.random),
    ]:
        net = turnover(n_nodes, 10, LAGGED_TERMS[1])[0]
        net = net.with_node_attributes(pd.DataFrame({"x": values(n_nodes)}))
        model = TemporalERGMMixture(n_clusters=3, terms=LAGGED_TERMS[1], random_state=0)
        plain = timed(model.fit, net)[1]
        seconds = timed(model.set_params(covariates=["x"]).fit, net)[1]
        rows.append({"nodes": n_nodes, "covariate": name, "ratio": seconds / plain})
    report("Three clusters, 10 snapshots", rows)


def _fit_pairs(net: DynamicNetwork, values: Any) -> None:
    TemporalERGMMixture(
        n_clusters=3,
        terms=LAGGED_TERMS[1],
        edge_covariates=None if values is None else {"x": values},
        random_state=0,
    ).fit(net)


def _report_pairs(cases: list[tuple[DynamicNetwork, str, Any]]) -> None:
    rows = []
    for net, name, values in cases:
        _, seconds, megabytes = isolated(_fit_pairs, net, values)
        rows.append(
            {
                "nodes": net.shape[1],
                "edges": net.n_edges,
                "covariate": name,
                "values": 0 if values is None else values.n_edges,
                "seconds": seconds,
                "peak MB": megabytes,
            }
        )
    report("Three clusters, 10 snapshots, each fit in a process of its own", rows)


def sparse_pairs() -> None:
    """An edge covariate that is another network as sparse, on the same nodes."""
    net = turnover(20_000, 10, LAGGED_TERMS[1])[0]
    order = np.random.default_rng(0).permutation(net.shape[1])
    other = DynamicNetwork.from_snapshots([each[order][:, order] for each in net])
    _report_pairs(
        [(net, "none", None), (net, "fixed", other[:1]), (net, "changing", other)]
    )


def dense_pairs() -> None:
    """An edge covariate that is the distance between random points."""
    rng, cases = np.random.default_rng(0), []
    for n_nodes, n_times in [(1000, 0), (1000, 1), (2000, 1), (500, 10)]:
        points = rng.random((n_times, n_nodes, 2))
        distances = [squareform(pdist(each)) for each in points]
        values = DynamicNetwork.from_snapshots(distances) if n_times else None
        name = {0: "none", 1: "fixed", 10: "changing"}[n_times]
        cases.append((turnover(n_nodes, 10, LAGGED_TERMS[1])[0], name, values))
    _report_pairs(cases)


if __name__ == "__main__":
    main(small, large, covariates, sparse_pairs, dense_pairs)
