"""Time and memory of TemporalERGMMixture.

python -m benchmarks.ergm_speed [small large]
"""

import numpy as np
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


if __name__ == "__main__":
    main(small, large)
