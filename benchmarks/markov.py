"""MarkovSBM's edge distributions, and what it shares with TransitionSBM."""

from functools import partial

import numpy as np
import pandas as pd

from sklearn_dynsbm import MarkovSBM, TransitionSBM
from sklearn_dynsbm.datasets import make_community_sbm, make_markov_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score, align_labels

from ._harness import main, report, timed
from ._networks import hubs, overlapping, planted, valued


def settings() -> None:
    """Five networks for each setting, with the plain model beside it."""
    corrected = {"emission": "poisson", "degree_corrected": True}
    absent = {"inactive": "absent"}
    idle = partial(make_community_sbm, n_clusters=6, repeat_proba=0)
    cases = {
        "plain": (lambda seed: make_markov_sbm(random_state=seed), {}, {}),
        "gaussian": (partial(valued, "gaussian"), {"emission": "gaussian"}, {}),
        "categorical": (
            partial(valued, "categorical"),
            {"emission": "categorical"},
            {},
        ),
        "hubs": (hubs, corrected, {}),
        "idle": (lambda seed: idle(random_state=seed), corrected | absent, absent),
    }
    rows = []
    for name, (draw, params, plain) in cases.items():
        for seed in range(5):
            net, truth = draw(seed)
            labels, seconds = timed(
                MarkovSBM(random_state=0, **params).fit_predict, net
            )
            others = MarkovSBM(random_state=0, **plain).fit_predict(net)
            ari = (adjusted_rand_score(truth, each) for each in (labels, others))
            rows.append((name, labels.max() == truth.max(), *ari, seconds))
    columns = ["case", "right K", "ARI", "ARI of the plain model", "seconds"]
    table = pd.DataFrame(rows, columns=columns)
    report("Means", table.groupby("case", as_index=False, sort=False).mean())


def faint_groups() -> None:
    """Does "auto" reach the best ICL of any fixed number of clusters?"""
    rows = []
    for cls in (MarkovSBM, TransitionSBM):
        found = near = 0
        for seed in range(20):
            net, _ = overlapping(seed, lasting=cls is TransitionSBM)
            auto, *fixed = (
                cls(n_clusters=k, random_state=seed).fit(net) for k in ("auto", 2, 3, 4)
            )
            found += auto.n_clusters_ == 3
            near += auto.icl_ > max(model.icl_ for model in fixed) - 10
        rows.append({"model": cls.__name__, "K = 3": found, "within 10": near})
    report("Networks out of 20 (target: 19 within 10)", rows)


def restless() -> None:
    """Sparse groups, over a third of whose members move at each step."""
    rows = []
    for seed in range(20):
        net, truth = make_markov_sbm(
            512,
            20,
            4,
            block_means=(0.043, 0.0065),
            transition_proba=0.625,
            random_state=seed,
        )
        labels = MarkovSBM(random_state=seed).fit_predict(net)
        ari = adjusted_rand_score(truth, labels, per_snapshot=True).mean()
        rows.append({"K = 4": float(labels.max() == 3), "ARI by snapshot": ari})
    table = pd.DataFrame(rows).agg(["mean", "min"])
    report("Twenty networks (target: 0.8)", table.reset_index())


def calibration() -> None:
    """How often the likeliest cluster is the true one, by its probability."""
    parts = []
    for cls in (MarkovSBM, TransitionSBM):
        for seed in range(20):
            net, truth = overlapping(seed, cls is TransitionSBM, n_snapshots=20)
            model = cls(n_clusters=3, random_state=seed).fit(net[:12])
            unseen = np.full((8, 60), -1)
            truth = align_labels(np.vstack([model.labels_, unseen]), truth)
            for data, span in [("fitted", slice(12)), ("later", slice(12, None))]:
                proba = model.predict_proba(net[span]).reshape(-1, 3)
                right = proba.argmax(axis=1) == truth[span].ravel()
                columns = {"said": proba.max(axis=1), "right": right}
                parts.append(
                    pd.DataFrame(columns).assign(model=cls.__name__, data=data)
                )
    table = pd.concat(parts)
    table["bin"] = pd.cut(table["said"], [0, 0.7, 0.85, 0.95, 1.01])
    groups = table.groupby(["model", "data", "bin"], as_index=False, observed=True)
    report("Target: right within 0.05 of said", groups.mean())


def clusters() -> None:
    """The cost of ten times the clusters, on 4,000 nodes and 20 snapshots."""
    rows = []
    for cls, deletion in [(MarkovSBM, 1.0), (TransitionSBM, 0.5)]:
        for choice in ("given", "auto"):
            row = {"model": cls.__name__, "n_clusters": choice}
            for k in (20, 200):
                net, truth = planted(4000, deletion=deletion, n_clusters=k)
                asked = k if choice == "given" else "auto"
                model = cls(n_clusters=asked, max_clusters=400, random_state=0)
                labels, row[f"seconds, {k}"] = timed(model.fit_predict, net)
                row[f"K, {k}"] = model.n_clusters_
                row[f"ARI, {k}"] = adjusted_rand_score(truth, labels)
            rows.append(row | {"ratio": row["seconds, 200"] / row["seconds, 20"]})
    report("Target: a ratio of at most 15", rows)


if __name__ == "__main__":
    main(settings, faint_groups, restless, calibration, clusters)
