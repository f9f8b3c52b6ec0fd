"""Whether TemporalSBM is right when it sounds sure, and with each edge distribution.

python -m benchmarks.temporal_checks [calibration search later variants]
"""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, MarkovSBM, TemporalSBM, TransitionSBM
from sklearn_dynsbm.datasets import make_temporal_sbm

from ._harness import main, report, timed


def _mirrored(X: np.ndarray) -> np.ndarray:
    return np.triu(X, 1) + np.triu(X, 1).swapaxes(1, 2)


def overlapping(
    seed: int, within: float, n_snapshots: int = 12, burst: float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return counts on 60 nodes in three groups, of mean 0.1 between them.

    Their variance is 1 + ``burst`` times their mean.
    """
    rng = np.random.default_rng(seed)
    labels = rng.integers(3, size=60)
    rates = np.tile(
        np.where(labels[:, None] == labels, within, 0.1), (n_snapshots, 1, 1)
    )
    rates = rng.gamma(rates / burst, burst) if burst else rates
    return _mirrored(rng.poisson(rates)), labels


def calibration() -> None:
    """How often the likeliest cluster is right, where it is given 0.8 to 0.97."""
    rows = []
    for within, burst in (0.155, 0), (0.17, 0), (0.185, 0), (0.23, 2):
        found: dict[str, list] = {"training": [], "later": []}
        for seed in range(40):
            X, labels = overlapping(seed, within, 24, burst)
            model = TemporalSBM(
                n_clusters=3, n_time_clusters=1, n_init=1, random_state=0
            )
            model.fit(X[:12])
            for name, part in ("training", X[:12]), ("later", X[12:]):
                proba = model.predict_proba(part)[0]
                shared = np.eye(3)[proba.argmax(axis=1)].T @ np.eye(3)[labels]
                names = linear_sum_assignment(shared, maximize=True)[1]
                found[name].append(
                    [proba.max(axis=1), names[proba.argmax(1)] == labels]
                )
        for name, parts in found.items():
            said, right = np.hstack(parts)
            band = (said >= 0.8) & (said <= 0.97)
            rows.append(
                {
                    "within": within,
                    "variance/mean": 1 + burst,
                    "snapshots": name,
                    "nodes in band": band.sum(),
                    "said": said[band].mean(),
                    "right": right[band].mean(),
                    "said, all": said.mean(),
                    "right, all": right.mean(),
                }
            )
    report("Probabilities of overlapping groups, 40 networks each", rows)


def search() -> None:
    """How far n_clusters="auto" ends below the best ICL of a fixed number."""
    rows = []
    for within in (0.16, 0.17, 0.18):
        gaps = []
        for seed in range(20):
            X = overlapping(seed, within)[0]
            auto, *fixed = (
                TemporalSBM(n_clusters=n_clusters, random_state=0).fit(X).icl_
                for n_clusters in ("auto", 1, 2, 3, 4)
            )
            gaps.append(max(fixed) - auto)
        close = np.sum(np.array(gaps) < 10)
        rows.append({"within": within, "within 10": close, "largest gap": max(gaps)})
    report("The automatic choice against a grid, 20 networks each", rows)


def later() -> None:
    """Fit 20 snapshots of the model's own, then predict and score 10 more."""
    rows = []
    for seed in range(10):
        net, labels, drawn = make_temporal_sbm(
            60, 30, rates=(0.15, 0.05), return_params=True, random_state=seed
        )
        model = TemporalSBM(random_state=0).fit(net[:20])
        # The next snapshot is equally likely to be in each time cluster.
        proba = -np.expm1(-drawn.rates).mean(axis=2)[labels[0]][:, labels[0]]
        outcomes = np.where(net[21:].toarray(), proba, 1 - proba)
        row = {
            "ARI": adjusted_rand_score(labels[0], model.predict(net[20:])[0]),
            "true parameters": np.log(outcomes[:, ~np.eye(60, dtype=bool)]).mean(),
            "TemporalSBM": model.score(net[20:]),
        }
        for other in (MarkovSBM, TransitionSBM):
            fitted = other(inactive="absent", random_state=0).fit(net[:20])
            row[other.__name__] = fitted.score(net[20:])
        rows.append(row)
    report("The ARI of the predicted nodes, and scores", rows)


def _variant(name: str, seed: int) -> tuple[DynamicNetwork, np.ndarray]:
    """Return 100 nodes in four groups, over 12 snapshots of two kinds."""
    rng = np.random.default_rng(seed)
    labels, times = rng.integers(4, size=100), np.arange(12)[:, None, None] % 2
    groups, options = labels, dict[str, Any]()
    if name == "bipartite":
        groups, options["sides"] = labels // 2, labels % 2
    inner = np.broadcast_to(groups[:, None] == groups, (12, 100, 100))
    edges = rng.random(inner.shape) < 0.1 * (1 + times)
    rates = np.where(inner, 0.12, 0.04) * (1 + times)
    if name == "means":
        X = edges * rng.normal(1.0 * inner)
    elif name == "variances":
        X = edges * rng.normal(0, 1 + inner)
    elif name == "signs":
        X = edges * np.where(rng.random(inner.shape) < 0.3 + 0.4 * inner, 1, -1)
    elif name == "hubs":
        activity = rng.lognormal(size=100)
        X = rng.poisson(rates * np.outer(activity, activity))
    elif name == "absences":
        # Each node comes to its own share of the snapshots.
        active = rng.random((12, 100)) < rng.uniform(0.3, 1, 100)
        X = rng.poisson(2 * rates) * active[:, None] * active[:, :, None]
        options["active"] = active
    else:
        X = rng.poisson(rates) * (labels[:, None] % 2 != labels % 2)
    return DynamicNetwork.from_snapshots(_mirrored(X), signed=True, **options), labels


def variants() -> None:
    """Each addition to the model, against the same network fitted without it."""
    rows = []
    for name, params in {
        "means": {"emission": "gaussian"},
        "variances": {"emission": "gaussian"},
        "signs": {"emission": "categorical"},
        "hubs": {"degree_corrected": True},
        "absences": {},
        "bipartite": {},
    }.items():
        results = []
        for seed in range(10):
            net, labels = _variant(name, seed)
            model, seconds = timed(TemporalSBM(random_state=0, **params).fit, net)
            X = net.toarray()
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The number of clusters reached")
                plain = TemporalSBM(random_state=0).fit(X != 0 if X.min() < 0 else X)
            scores = [
                adjusted_rand_score(labels, m.node_labels_) for m in (model, plain)
            ]
            right = (model.n_clusters_, model.n_time_clusters_) == (4, 2)
            results.append([*scores, right, seconds])
        columns = ("ARI", "ARI without", "right K and D", "seconds")
        rows.append(
            {"data": name} | dict(zip(columns, np.mean(results, 0), strict=True))
        )
    report("Means over 10 networks", rows)


if __name__ == "__main__":
    main(calibration, search, later, variants)
