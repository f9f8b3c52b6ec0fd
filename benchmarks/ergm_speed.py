"""Time and memory of TemporalERGMMixture.

python -m benchmarks.ergm_speed [small large covariates]
"""

import numpy as np
import pandas as pd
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


if __name__ == "__main__":
    main(small, large, covariates)
